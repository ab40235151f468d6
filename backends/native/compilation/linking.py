"""Compiles a kernel and the functions that it calls as one piece of machine code.

Left alone, numba optimises each function with all that it calls, and makes machine code of it. A
function that lies five calls deep then goes through that five times.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_KNOWN_VERSIONS = {(0, 68)}
"""This reaches into numba, so other versions get numba's own compiler, which takes longer."""


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a function until a kernel links it in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        # numba still stores the function's environment in a global variable, so that must exist.
        names = (each.name for each in self._final_module.global_variables)
        text = "".join(
            f'@"{name}" = common global i8* null\n' for name in names if "NumbaEnv" in name
        )
        self._codegen._add_module(parse_assembly(text))
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Keeps its parts to itself, which lets LLVM inline them and drop what they do not use."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _WithLibrary(Compiler):  # type: ignore[misc]
    library_class: type

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _PartCompiler(_WithLibrary):
    library_class = _PartLibrary


class _KernelCompiler(_WithLibrary):
    library_class = _KernelLibrary


_is_known = numba.version_info.short in _KNOWN_VERSIONS
PartCompiler = _PartCompiler if _is_known else Compiler
KernelCompiler = _KernelCompiler if _is_known else Compiler
