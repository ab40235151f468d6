"""The plant graph as Graphviz DOT."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from plantc.compiler.plant import text
from plantc.compiler.plant.graph import plant_graph
from plantc.compiler.plant.types import Node, Order, Plant, Range, Step
from plantc.grammar.diagnostics import printable

_SHAPES = {
    "material": "shape=ellipse",
    "process": "shape=box, style=bold",
    "step": "shape=box, style=rounded",
    "unit": "shape=cylinder",
    "tank": "shape=invhouse",
    "junction": "shape=diamond",
    "utility": "shape=hexagon",
    "order": "shape=note",
}
_STYLES = {
    "on": "dashed",
    "uses": "dashed",
    "has": "dotted",
    "pipe": "bold",
    "kept": "dotted",
    "reaches": "bold",
}


def to_dot(plant: Plant) -> str:
    """The text of a Graphviz drawing of the plant."""
    return "\n".join(_lines(plant)) + "\n"


def _lines(plant: Plant) -> Iterator[str]:
    """A process of one step is drawn as one box."""
    graph = plant_graph(plant)
    ids: dict[Node, str] = {}
    yield f"digraph plant {{\n  label={_quoted(plant.title)}; labelloc=t; rankdir=LR;"
    for node in graph:
        kind = graph.nodes[node]["kind"]
        if isinstance(node, Step) and len(plant.processes[node.process].steps) == 1:
            ids[node] = ids[plant.processes[node.process]]
        else:
            ids[node] = f"{kind}{len(ids)}"
            yield f"  {ids[node]} [label={_quoted(node.name)}, {_SHAPES[kind]}];"
    for source, target, data in graph.edges(data=True):
        if ids[source] != ids[target]:
            label = _quoted(_label(target, data))
            style = _STYLES.get(data["kind"], "solid")
            yield f"  {ids[source]} -> {ids[target]} [label={label}, style={style}];"
    yield "}"


def _label(target: Node, data: Mapping[str, Any]) -> str:
    if flow := data.get("flow"):
        return text.percent(flow.low) + ("" if flow.is_fixed else f"..{text.percent(flow.high)}")
    mode = data.get("mode")
    if mode and mode.load.high is not None:
        return text.interval(mode.load)
    if isinstance(target, Order):
        return text.interval(Range(target.least_quantity, target.quantity))
    return ""


def _quoted(label: str) -> str:
    """Graphviz reads backslashes and HTML entities within quotes."""
    escaped = printable(label).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'
