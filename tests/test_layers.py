"""Imports point one way, and light commands stay light."""

import ast
import subprocess
import sys

import pytest

from .support import MODELS, ROOT

LAYERS = ["grammar", "compiler", "schedule", "backends", "plantc"]


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for module in [node.module] if isinstance(node, ast.ImportFrom) else modules:
            package, _, rest = module.partition(".")
            if package == "plantc":
                yield rest.split(".")[0] if rest.split(".")[0] in LAYERS else "plantc"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    found = {name for path in (ROOT / layer).rglob("*.py") for name in layers_imported(path)}
    assert layer in found
    assert found <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_checking_a_model_loads_no_solver():
    script = (
        "import sys, plantc, plantc.cli; plantc.load(sys.argv[1]);"
        "print(*{'pyomo', 'ortools', 'highspy', 'minizinc', 'networkx'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, MODELS / "headers.plant"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
