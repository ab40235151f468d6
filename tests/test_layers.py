"""Imports point one way, and light commands stay light."""

import ast
import subprocess
import sys
from collections import Counter

import networkx as nx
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


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "plantc" else ("plantc", *parts)).removesuffix(".__init__")


def modules_imported(path, modules):
    """Also those that are imported within a function, or only for type checking.

    A bare `import plantc` is left out. Sweeps use it to read the version of a running process.
    """
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from {alias.name for alias in node.names} & modules.keys() - {"plantc"}
        elif isinstance(node, ast.ImportFrom) and node.module in modules:
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in modules else node.module


def test_no_imports_go_round_in_a_circle():
    paths = {module_name(path): path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    graph = nx.DiGraph(
        (name, imported)
        for name, path in paths.items()
        for imported in modules_imported(path, paths)
    )
    assert graph.has_edge("plantc.model", "plantc.compiled")
    assert [each for each in nx.strongly_connected_components(graph) if len(each) > 1] == []


def test_no_folder_holds_too_many_modules():
    paths = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    sizes = Counter(path.parent for path in paths if not path.name.startswith("__"))
    assert {folder: size for folder, size in sizes.items() if size > 16} == {}


def test_checking_a_model_loads_no_solver():
    script = (
        "import sys, plantc, plantc.cli; plantc.load(sys.argv[1]);"
        "heavy = {'pyomo', 'ortools', 'highspy', 'minizinc', 'networkx', 'starlette', 'uvicorn'};"
        "print(*heavy & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, MODELS / "headers.plant"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
