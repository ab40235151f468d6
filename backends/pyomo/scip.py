"""Sets up Pyomo's interface to the `pyscipopt` package."""

from __future__ import annotations

from typing import Any


def prepare(instance: Any, has_start: bool) -> None:
    """Pyomo's call of SCIP keeps the interpreter's lock, so it is given one that does not.

    No other thread could run meanwhile, and a worker would not notice the end of its parent.
    """
    create = instance._create_solver_model

    def create_unlocked(*arguments: Any) -> tuple[Any, ...]:
        model, *others = create(*arguments)
        model.setParam("display/verblevel", 0)
        model.setParam("misc/catchctrlc", False)  # Ctrl-C is for Python
        return (_Unlocked(model), *others)

    instance._create_solver_model = create_unlocked
    instance.config.warmstart_discrete_vars = has_start


class _Unlocked:
    def __init__(self, model: Any) -> None:
        self._model = model

    def optimize(self) -> None:
        self._model.optimizeNogil()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)
