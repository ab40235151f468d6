"""Lowers units, tanks and junctions, with their stops and cleanings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from plantc.compiler.lowering.materials import lower_opening_lot
from plantc.compiler.lowering.properties.values import given_once, read_properties, type_words
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.utilities import lower_fixed_uses
from plantc.compiler.lowering.windows import lower_stops, lower_window
from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.types import Cleaning, Junction, OpeningLot, Tank, Unit
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name

_Stoppable = TypeVar("_Stoppable", bound=Unit | Tank | Junction)


class Equipment(NamedTuple):
    """The units, tanks and junctions of a plant, and what the tanks hold at first."""

    units: dict[str, Unit]
    tanks: dict[str, Tank]
    junctions: dict[str, Junction]
    opening_lots: list[OpeningLot]


def lower_equipment(root: Clause, scope: Scope) -> Equipment:
    """All equipment, which shares one name space. The units and tanks are added to the scope."""
    declared: dict[str, list[tuple[Name, Clause]]] = defaultdict(list)
    for clause in root.all("unit", "tank", "junction"):
        declared[clause.kind] += scope.equipment.declare_all([clause], clause.kind)
    opening_lots = []
    for name, clause in declared["tank"]:
        scope.add_equipment(_tank(name, clause, scope))
        holds = clause.first("holds")
        if holds and scope.materials.use(holds.names[0], "material"):
            opening_lots.append(lower_opening_lot(holds, holds.names[0].text, name.text, scope))
    for name, clause in declared["unit"]:
        scope.add_equipment(_unit(name, clause, scope))
    junctions = {name.text: _junction(name, clause, scope) for name, clause in declared["junction"]}

    units = dict(scope.units)
    for unit, cleaning in _cleanings(root.all("cleaning"), scope).items():
        units[unit] = replace(units[unit], cleaning=cleaning)
    stops = _added_stops(root.all("stop"), scope)
    return Equipment(
        _with_stops(units, stops),
        _with_stops(scope.tanks, stops),
        _with_stops(junctions, stops),
        opening_lots,
    )


def _unit(name: Name, clause: Clause, scope: Scope) -> Unit:
    parts = given_once("unit", clause.clauses, scope)
    scope.place({rule: part for rule, part in parts.items() if rule != "capacity"}, name.text)
    return Unit(
        name.text,
        name.span,
        types=type_words(clause),
        down=lower_stops(clause, scope),
        shifts=scope.calendars.shifts(parts["works"].names[0]) if "works" in parts else (),
        tanks=frozenset(scope.select(parts["tanks"], "tank")) if "tanks" in parts else None,
        **read_properties("unit", parts, scope),
    )


def _tank(name: Name, clause: Clause, scope: Scope) -> Tank:
    parts = given_once("tank", clause.clauses, scope)
    # A material may bear the same name, and has a `capacity` too.
    places = {"tank capacity" if rule == "capacity" else rule: parts[rule] for rule in parts}
    scope.place(places, name.text)
    return Tank(
        name.text,
        name.span,
        types=type_words(clause),
        down=lower_stops(clause, scope),
        **read_properties("tank", parts, scope),
    )


def _junction(name: Name, clause: Clause, scope: Scope) -> Junction:
    parts = given_once("junction", clause.clauses, scope)
    units: dict[str, list[str]] = {"from": [], "to": []}
    for side in units:
        if side in parts:
            units[side] = _piped_units(parts[side], scope)
        else:
            hint = "as in `junction J: from M1 M2, to R1 R2, rate 200`"
            scope.report.error(f"junction `{name.text}` has no `{side}`", name.span, hint)
    return Junction(
        name.text,
        name.span,
        sources=tuple(units["from"]),
        targets=tuple(units["to"]),
        down=lower_stops(clause, scope),
        **read_properties("junction", parts, scope),
    )


def _piped_units(side: Clause, scope: Scope) -> list[str]:
    """The units of a junction's `from` or `to`. A unit named `any` wins over the keyword."""
    if wildcard := side.first("any_unit"):
        start = wildcard.span.start
        word = Span(wildcard.span.source, start, start + len("any"))
        if word.text in scope.units:
            side = replace(side, names=(Name(word.text, word), *wildcard.names), clauses=())
    scope.count_choices(len(side.names), side)
    return scope.select(side, "unit")


def _cleanings(clauses: Iterable[Clause], scope: Scope) -> dict[str, Cleaning]:
    """The `cleaning` statement of each unit that has one."""
    cleanings: dict[str, Cleaning] = {}
    for clause in clauses:
        selection, *properties = clause.clauses
        values = read_properties("cleaning", given_once("cleaning", properties, scope), scope)
        uses = lower_fixed_uses(clause, values["time"], scope)
        cleaning = Cleaning(uses=uses, span=clause.span, **values)
        for unit in scope.select(selection, "unit"):
            first = cleanings.setdefault(unit, cleaning)
            if first is not cleaning:
                message = f"`{unit}` has two `cleaning` statements"
                hint = "one statement may have both `after ... running` and `after ... idle`"
                scope.report.error(message, clause.span, hint, ("the first is here", first.span))
    return cleanings


def _added_stops(clauses: Iterable[Clause], scope: Scope) -> dict[str, list[Window]]:
    """The stops that `down` statements add, by the name of the equipment."""
    stops: dict[str, list[Window]] = defaultdict(list)
    for clause in clauses:
        selection, *stretches = clause.clauses
        windows = [lower_window(stretch, stretch.span, scope) for stretch in stretches]
        for name in scope.select(selection, "unit", "tank", "junction"):
            stops[name] += windows
    return stops


def _with_stops(
    equipment: Mapping[str, _Stoppable], stops: Mapping[str, list[Window]]
) -> dict[str, _Stoppable]:
    return {
        name: replace(each, down=(*each.down, *stops[name])) if name in stops else each
        for name, each in equipment.items()
    }
