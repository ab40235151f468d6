"""The plant as two drawings: the flow of materials, and the equipment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Flow, Material, Plant, Process, Unit
from plantc.report.axis import figure
from plantc.report.layers import Box, Link, arrange
from plantc.report.marks import Look

_ROOM = 1280
_MOST_SHAPES, _MOST_ARROWS = 120, 200
_MOST_LINES, _LONGEST_LINE = 8, 30
_LINE_HEIGHT = 14

_Id = tuple[str, str]
"""A kind and a name."""


@dataclass(eq=False)
class Shape(Box):
    kind: str
    lines: list[str]
    """Its name, then what there is room to say of it."""
    title: str
    colour: str


@dataclass(eq=False)
class Arrow(Link):
    kind: str
    label: str

    @property
    def path(self) -> str:
        points = self.points[::-1] if self.runs_back else self.points
        parts = []
        for (x1, y1), (x2, y2) in zip(points[::2], points[1::2], strict=True):
            middle = f"{(x1 + x2) / 2:.0f}"
            parts.append(f"{x1:.0f} {y1:.0f}C{middle} {y1:.0f} {middle} {y2:.0f} {x2:.0f} {y2:.0f}")
        return "M" + "L".join(parts)

    @property
    def label_place(self) -> tuple[float, float, str]:
        """At the process, with the text's anchor."""
        if (self.kind == "takes") != self.runs_back:
            return self.points[-1][0] - 8, self.points[-1][1] - 3, "end"
        return self.points[0][0] + 3, self.points[0][1] - 3, "start"


class Drawing(NamedTuple):
    title: str
    width: float
    height: float
    shapes: list[Shape]
    arrows: list[Arrow]
    omission: str


class _Edge(NamedTuple):
    source: _Id
    target: _Id
    kind: str
    label: str = ""


def drawings(plant: Plant, looks: Mapping[str, Look]) -> list[Drawing]:
    found = (
        _drawing("Materials and processes", _flow_facts(plant), list(_flows(plant)), looks),
        _drawing("Equipment", _equipment_facts(plant), list(_connections(plant)), looks),
    )
    return [drawing for drawing in found if drawing.shapes]


def _drawing(
    title: str, facts: dict[_Id, list[str]], edges: list[_Edge], looks: Mapping[str, Look]
) -> Drawing:
    shapes = {
        (kind, name): _shape(kind, name, lines, looks[name].colour if kind == "process" else "")
        for (kind, name), lines in islice(facts.items(), _MOST_SHAPES)
    }
    within = (edge for edge in edges if edge.source in shapes and edge.target in shapes)
    arrows = [
        Arrow(shapes[source], shapes[target], kind, label)
        for source, target, kind, label in islice(within, _MOST_ARROWS)
    ]
    size = arrange(list(shapes.values()), arrows, _ROOM)
    omission = (
        f"Too large to draw whole: this shows {len(shapes):,} of {len(facts):,} parts "
        f"and {len(arrows):,} of {len(edges):,} connections."
    )
    is_cut = len(shapes) < len(facts) or len(arrows) < len(edges)
    return Drawing(title, *size, list(shapes.values()), arrows, omission * is_cut)


def _shape(kind: str, name: str, facts: list[str], colour: str) -> Shape:
    lines = [name, *filter(None, facts)]
    title = "\n".join([f"{kind} {name}", *lines[1:]])
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
    lines = list(map(_cut, lines))
    text = max([8.2 * cell_len(lines[0]), *(6.0 * cell_len(line) for line in lines[1:])])
    padding = 30 if kind in ("junction", "utility") else 18
    return Shape(round(text + padding), _LINE_HEIGHT * len(lines) + 12, kind, lines, title, colour)


def _cut(text: str) -> str:
    return text if cell_len(text) <= _LONGEST_LINE else set_cell_size(text, _LONGEST_LINE - 1) + "…"


def _flow_facts(plant: Plant) -> dict[_Id, list[str]]:
    """Each process is beside its materials, so that the first few make sense alone."""
    materials = {name: _material_facts(plant, own) for name, own in plant.materials.items()}
    found: dict[_Id, list[str]] = {}
    for name, process in plant.processes.items():
        found["process", name] = _process_facts(process)
        found |= {("material", own): materials[own] for own in (*process.takes, *process.makes)}
    return found | {("material", name): facts for name, facts in materials.items()}


def _material_facts(plant: Plant, material: Material) -> list[str]:
    if material.stock is None:
        return ["unlimited"]
    return ["perishable" if material.capacity == 0 else _limit(plant, material)]


def _limit(plant: Plant, holder: Material | Unit) -> str:
    return f"≤ {figure(holder.capacity)} {plant.quantity_measure}" if holder.capacity else ""


def _process_facts(process: Process) -> list[str]:
    steps = process.steps.values()
    places = [f"{f'{s.name} ' * process.is_recipe}on {', '.join(s.modes)}" for s in steps]
    uses = _once(name for step in steps for mode in step.modes.values() for name in mode.uses)
    return [*places, f"uses {', '.join(uses)}" if uses else ""]


def _flows(plant: Plant) -> Iterator[_Edge]:
    for name, process in plant.processes.items():
        for material, flow in process.takes.items():
            yield _Edge(("material", material), ("process", name), "takes", _share(flow))
        for material, flow in process.makes.items():
            yield _Edge(("process", name), ("material", material), "makes", _share(flow))


def _share(flow: Flow) -> str:
    ends = _once(number(100 * part, 1) for part in (flow.low, flow.high))
    return "" if flow.low == 1 else "–".join(ends) + "%"


def _equipment_facts(plant: Plant) -> dict[_Id, list[str]]:
    found: dict[_Id, list[str]] = {}
    for name, utility in plant.utilities.items():
        found["utility", name] = [f"≤ {figure(utility.peak)}" if utility.peak else ""]
    for name, junction in plant.junctions.items():
        measure = f"{plant.quantity_measure}/{plant.time_measure}"
        found["junction", name] = [f"{figure(junction.rate)} {measure}" if junction.rate else ""]
    for name, unit in plant.units.items():
        found["unit", name] = [
            ", ".join(filter(None, (" ".join(sorted(unit.types)), _limit(plant, unit))))
        ]
    return found


def _connections(plant: Plant) -> Iterator[_Edge]:
    for name, junction in plant.junctions.items():
        yield from (_Edge(("unit", unit), ("junction", name), "pipe") for unit in junction.sources)
        yield from (_Edge(("junction", name), ("unit", unit), "pipe") for unit in junction.targets)
    users = [(name, mode.unit) for _, _, mode in plant.modes for name in mode.uses]
    rules = plant.changeover_rules.items()
    for name, unit in dict.fromkeys((n, key[0]) for key, (_, own) in rules for n, _ in own.uses):
        users += ((name, each) for each in ([unit] if unit else plant.units))
    for name, user in dict.fromkeys(users):
        yield _Edge(("utility", name), ("unit", user), "uses")


def _once(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
