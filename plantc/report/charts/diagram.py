"""The plant as two drawings: the flow of materials, and the equipment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Flow, Material, Plant, Process, Tank, Unit
from plantc.report.charts.axis import figure
from plantc.report.charts.colours import Look
from plantc.report.charts.graph_layout import Box, Link, arrange

_MOST_SHAPES = 120
_MOST_ARROWS = 200
_MOST_LINES = 8
_LONGEST_LINE = 30

# In pixels.
_PAGE_WIDTH = 1280
_LINE_HEIGHT = 14
_NAME_CHARACTER_WIDTH = 8.2
_FACT_CHARACTER_WIDTH = 6.0

_Id = tuple[str, str]
"""The kind and the name of a part of the plant."""


@dataclass(eq=False)
class Shape(Box):
    """The box of a material, a process, a unit, a tank, a junction or a utility."""

    kind: str
    lines: list[str]
    """Its name, then what there is room to say of it."""
    title: str
    colour: str


@dataclass(eq=False)
class Arrow(Link):
    """A flow, a pipe or the use of a utility, between two shapes."""

    kind: str
    label: str

    @property
    def path(self) -> str:
        """The SVG path: a curve across each gap, and a straight line through each column."""
        points = self.points[::-1] if self.runs_back else self.points
        parts = []
        for (x1, y1), (x2, y2) in zip(points[::2], points[1::2], strict=True):
            middle = f"{(x1 + x2) / 2:.0f}"
            parts.append(f"{x1:.0f} {y1:.0f}C{middle} {y1:.0f} {middle} {y2:.0f} {x2:.0f} {y2:.0f}")
        return "M" + "L".join(parts)

    @property
    def label_place(self) -> tuple[float, float, str]:
        """The position and the text anchor of the label, which stands at the process's end."""
        process_is_on_the_right = (self.kind == "takes") != self.runs_back
        if process_is_on_the_right:
            x, y = self.points[-1]
            return x - 8, y - 3, "end"
        x, y = self.points[0]
        return x + 3, y - 3, "start"


class Drawing(NamedTuple):
    """Shapes and arrows in their places. `omission` says what was too much to draw, if anything."""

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
    """Draw the plant's flow of materials and its equipment, leaving out an empty drawing."""
    found = (
        _drawing("Materials and processes", _flow_facts(plant), list(_flows(plant)), looks),
        _drawing("Equipment", _equipment_facts(plant), list(_connections(plant)), looks),
    )
    return [drawing for drawing in found if drawing.shapes]


def _drawing(
    title: str, facts: dict[_Id, list[str]], edges: list[_Edge], looks: Mapping[str, Look]
) -> Drawing:
    shapes: dict[_Id, Shape] = {}
    for (kind, name), lines in islice(facts.items(), _MOST_SHAPES):
        colour = looks[name].colour if kind == "process" else ""
        shapes[kind, name] = _shape(kind, name, lines, colour)
    drawable = (edge for edge in edges if edge.source in shapes and edge.target in shapes)
    arrows = [
        Arrow(shapes[edge.source], shapes[edge.target], edge.kind, edge.label)
        for edge in islice(drawable, _MOST_ARROWS)
    ]
    width, height = arrange(list(shapes.values()), arrows, _PAGE_WIDTH)
    omission = ""
    if len(shapes) < len(facts) or len(arrows) < len(edges):
        omission = (
            f"Too large to draw whole: this shows {len(shapes):,} of {len(facts):,} parts "
            f"and {len(arrows):,} of {len(edges):,} connections."
        )
    return Drawing(title, width, height, list(shapes.values()), arrows, omission)


def _shape(kind: str, name: str, facts: list[str], colour: str) -> Shape:
    facts = [fact for fact in facts if fact]
    lines = [name, *facts]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
    lines = [_cut(line) for line in lines]
    widths = [_NAME_CHARACTER_WIDTH * cell_len(lines[0])]
    widths += [_FACT_CHARACTER_WIDTH * cell_len(line) for line in lines[1:]]
    padding = 30 if kind in ("junction", "utility") else 18
    return Shape(
        width=round(max(widths) + padding),
        height=_LINE_HEIGHT * len(lines) + 12,
        kind=kind,
        lines=lines,
        title="\n".join([f"{kind} {name}", *facts]),
        colour=colour,
    )


def _cut(text: str) -> str:
    return text if cell_len(text) <= _LONGEST_LINE else set_cell_size(text, _LONGEST_LINE - 1) + "…"


def _flow_facts(plant: Plant) -> dict[_Id, list[str]]:
    """Return the lines of text for each process and material.

    Each process is listed beside its materials, so that the first few make sense alone.
    """
    materials = {name: _material_facts(plant, each) for name, each in plant.materials.items()}
    facts: dict[_Id, list[str]] = {}
    for name, process in plant.processes.items():
        facts["process", name] = _process_facts(process)
        for material in (*process.takes, *process.makes):
            facts["material", material] = materials[material]
    for material, lines in materials.items():
        facts.setdefault(("material", material), lines)
    return facts


def _material_facts(plant: Plant, material: Material) -> list[str]:
    if material.stock is None:
        return ["unlimited"]
    facts = ["perishable" if material.capacity == 0 else _capacity(plant, material)]
    if material.tanks:
        facts = [f"in {', '.join(material.tanks)}"]
    for label, time in (("rest", material.rest), ("shelf life", material.shelf_life)):
        if time is not None:
            facts.append(f"{label} {figure(time)} {plant.time_measure}")
    return facts


def _capacity(plant: Plant, holder: Material | Unit | Tank) -> str:
    return f"≤ {figure(holder.capacity)} {plant.quantity_measure}" if holder.capacity else ""


def _process_facts(process: Process) -> list[str]:
    facts = []
    utilities: list[str] = []
    for step in process.steps.values():
        units = f"on {', '.join(step.modes)}"
        facts.append(f"{step.name} {units}" if process.is_recipe else units)
        for mode in step.modes.values():
            utilities += mode.uses
    if utilities:
        facts.append(f"uses {', '.join(_distinct(utilities))}")
    return facts


def _flows(plant: Plant) -> Iterator[_Edge]:
    for name, process in plant.processes.items():
        for material, flow in process.takes.items():
            yield _Edge(("material", material), ("process", name), "takes", _share(flow))
        for material, flow in process.makes.items():
            yield _Edge(("process", name), ("material", material), "makes", _share(flow))


def _share(flow: Flow) -> str:
    ends = _distinct(number(100 * part, 1) for part in (flow.low, flow.high))
    return "" if flow.low == 1 else "–".join(ends) + "%"


def _equipment_facts(plant: Plant) -> dict[_Id, list[str]]:
    found: dict[_Id, list[str]] = {}
    for name, utility in plant.utilities.items():
        found["utility", name] = [f"≤ {figure(utility.peak)}" if utility.peak else ""]
    for name, junction in plant.junctions.items():
        measure = f"{plant.quantity_measure}/{plant.time_measure}"
        found["junction", name] = [f"{figure(junction.rate)} {measure}" if junction.rate else ""]
    for kind, vessels in (("unit", plant.units), ("tank", plant.tanks)):
        for name, vessel in vessels.items():
            facts = [" ".join(sorted(vessel.types)), _capacity(plant, vessel)]
            found[kind, name] = [", ".join(fact for fact in facts if fact)]
    return found


def _connections(plant: Plant) -> Iterator[_Edge]:
    for name, junction in plant.junctions.items():
        for unit in junction.sources:
            yield _Edge(("unit", unit), ("junction", name), "pipe")
        for unit in junction.targets:
            yield _Edge(("junction", name), ("unit", unit), "pipe")
    for utility, unit in _utility_users(plant):
        yield _Edge(("utility", utility), ("unit", unit), "uses")
    rules = plant.tank_changeover_rules.items()
    pairs = ((name, tank) for (tank, _, _), (_, rule) in rules for name, _ in rule.uses if tank)
    for utility, tank in dict.fromkeys(pairs):
        yield _Edge(("utility", utility), ("tank", tank), "uses")
    yield from _tank_pipes(plant)


def _tank_pipes(plant: Plant) -> list[_Edge]:
    """Return the pipes of the units that reach only some tanks: those that they fill or draw."""
    pipes: list[_Edge] = []
    for process, step, mode in plant.modes:
        reached = plant.units[mode.unit].tanks or ()
        unit = "unit", mode.unit
        for name in () if step.predecessors else process.takes:
            tanks = (tank for tank in plant.materials[name].tanks if tank in reached)
            pipes += (_Edge(("tank", tank), unit, "pipe") for tank in tanks)
        for name in process.makes if step is process.last_step else ():
            tanks = (tank for tank in plant.materials[name].tanks if tank in reached)
            pipes += (_Edge(unit, ("tank", tank), "pipe") for tank in tanks)
    return list(dict.fromkeys(pipes))


def _utility_users(plant: Plant) -> list[tuple[str, str]]:
    """Return each pair of a utility and a unit on which work or cleaning uses it."""
    pairs = [(utility, mode.unit) for _, _, mode in plant.modes for utility in mode.uses]
    for name, each in plant.units.items():
        pairs += [(utility, name) for utility, _ in each.cleaning.uses] if each.cleaning else []
    in_changeovers = []
    for (unit, _, _), (_, rule) in plant.changeover_rules.items():
        in_changeovers += [(utility, unit) for utility, _ in rule.uses]
    for utility, unit in dict.fromkeys(in_changeovers):
        units = [unit] if unit else list(plant.units)  # a rule with no unit holds on all
        pairs += [(utility, name) for name in units]
    return list(dict.fromkeys(pairs))


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
