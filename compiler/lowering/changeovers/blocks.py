"""Lowers changeover blocks, in table form and in line form, for units and for tanks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from plantc.compiler.lowering.changeovers.rules import Rules, RuleTable, Side
from plantc.compiler.lowering.names import Names, distinct
from plantc.compiler.lowering.properties.values import given_once, read_properties
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.utilities import lower_fixed_uses
from plantc.compiler.plant.types import Changeover, Material, Process
from plantc.grammar.diagnostics import did_you_mean
from plantc.grammar.loops.variables import is_quoted
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Expression, Name, Number, Reference


class _Heading(NamedTuple):
    """The name of a row or a column of a table, which may be a type word."""

    name: Name


_Written = Name | Clause | _Heading
"""A side as it is written. A clause is `any` or `other`, with its type words."""


class _Entry(NamedTuple):
    """One line of a block, or one cell of its table."""

    before: _Written
    after: _Written
    changeover: Changeover
    span: Span


class _Sides:
    """Reads the sides of changeovers: processes for units, or materials for tanks."""

    def __init__(
        self, kind: str, names: Names, declared: Mapping[str, Process | Material], scope: Scope
    ) -> None:
        self._kind = kind
        self._names = names
        self._declared = declared
        self._scope = scope
        self._of_type: dict[str, list[str]] = defaultdict(list)
        for name, each in declared.items():
            for word in sorted(each.types):
                self._of_type[word].append(name)

    def find(self, side: _Written) -> Side | None:
        """What a side covers, or None if that is nothing. A declared name wins over all else."""
        if isinstance(side, Clause):
            return self._with_types(side.names, is_other=side.kind == "other_process")
        name = side.name if isinstance(side, _Heading) else side
        if name.text in self._declared:
            return Side((name.text,), is_named=True)
        if isinstance(side, _Heading) and name.text in self._of_type:
            return self._with_types([name], is_other=False)
        if name.text.lower() == "other" and not is_quoted(name.span.text):
            return Side(None, is_other=True)
        return None

    def report(self, side: _Written) -> None:
        """Report why a side covers nothing."""
        if isinstance(side, Clause):
            self._report_types(side)
        elif isinstance(side, _Heading):
            hint = did_you_mean(side.name.text, [*self._declared, *self._of_type])
            self._names.use(side.name, self._kind, hint)
        elif side.text in self._of_type:
            self._names.use(side, self._kind, f"for the type, write `any {side.text}`")
        else:
            self._names.use(side, self._kind)

    def _with_types(self, words: Sequence[Name], is_other: bool) -> Side | None:
        if not words:
            return Side(None, is_other)
        wanted = {word.text for word in words}
        candidates = self._of_type.get(words[0].text, [])
        names = tuple(name for name in candidates if wanted <= self._declared[name].types)
        return Side(names, is_other) if names else None

    def _report_types(self, side: Clause) -> None:
        report = self._scope.report
        unknown = [word for word in side.names if word.text not in self._of_type]
        if any(word.text in self._scope.unread for word in side.names):
            report.follow_on_errors += 1
        elif unknown:
            word = unknown[0]
            hint = did_you_mean(word.text, self._of_type) or f"add `type {word.text}` to one"
            report.error(f"no {self._kind} has the type `{word.text}`", word.span, hint)
        else:
            hint = f"it needs a {self._kind} that has every one of the words"
            report.error(f"no {self._kind} has all of these types", side.span, hint)


class _Target(NamedTuple):
    """The units that a block is for, or its tanks."""

    equipment: Sequence[str | None]
    sides: _Sides
    table: RuleTable


def lower_changeovers(
    blocks: list[Clause],
    processes: Mapping[str, Process],
    materials: Mapping[str, Material],
    scope: Scope,
) -> tuple[Rules, Rules]:
    """The rules for units and those for tanks, each with its position, as the later one wins."""
    if not blocks:
        return {}, {}
    of_units = _Sides("process", scope.processes, processes, scope)
    of_tanks = _Sides("material", scope.materials, materials, scope)
    unit_table = RuleTable(_units_of(processes, scope), scope.places, has_general_rules=True)
    tank_table = RuleTable(_tanks_of(materials, scope), scope.places, has_general_rules=False)
    for block in blocks:
        selection = block.first("units", "any_unit")
        selected = scope.select(selection, "unit", "tank") if selection else []
        units = [name for name in selected if name in scope.units]
        tanks = [name for name in selected if name in scope.tanks]
        targets = []
        if units or not tanks:
            targets.append(_Target(units if selection else [None], of_units, unit_table))
        if tanks:
            targets.append(_Target(tanks, of_tanks, tank_table))
        entries = list(_entries(block, targets, scope))
        # In a table, a row or a column `other` comes first, so that those with a name override it.
        entries.sort(key=lambda entry: -_other_headings(entry, targets[0].sides))
        scope.count_choices(len(entries) * max(0, len(selected) - 1), block)
        for entry in entries:
            _add(entry, targets)
    return unit_table.rules, tank_table.rules


def _units_of(processes: Mapping[str, Process], scope: Scope) -> dict[str, set[str]]:
    """The units that can run each process, or ran it last."""
    units = {
        name: {unit for step in process.steps.values() for unit in step.modes}
        for name, process in processes.items()
    }
    for unit in scope.units.values():
        if unit.last:
            units[unit.last].add(unit.name)
    return units


def _tanks_of(materials: Mapping[str, Material], scope: Scope) -> dict[str, set[str]]:
    """The tanks that can hold each material, or held it last."""
    tanks = {name: set(material.tanks) for name, material in materials.items()}
    for tank in scope.tanks.values():
        if tank.last:
            tanks[tank.last].add(tank.name)
    return tanks


def _other_headings(entry: _Entry, sides: _Sides) -> int:
    headings = (side for side in (entry.before, entry.after) if isinstance(side, _Heading))
    return sum(sides.find(heading) == Side(None, is_other=True) for heading in headings)


def _add(entry: _Entry, targets: Sequence[_Target]) -> None:
    """Add an entry for the units, the tanks or both: for those whose sides it names."""
    is_added = False
    for equipment, sides, table in targets:
        before = sides.find(entry.before)
        after = sides.find(entry.after)
        if before and after:
            table.add(equipment, before, after, entry.changeover, entry.span)
            is_added = True
    if not is_added:
        sides = targets[0].sides
        for side in (entry.before, entry.after):
            if sides.find(side) is None:
                sides.report(side)


def _entries(block: Clause, targets: Sequence[_Target], scope: Scope) -> Iterator[_Entry]:
    header: list[_Heading | None] | None = None
    rows: list[_Heading] = []
    for line in block.all("pair", "row"):
        if line.kind == "pair":
            yield _pair(line, scope)
        elif header is None:
            header = [_heading(cell, targets, scope) for cell in line.values]
            _check_distinct(filter(None, header), scope)
        elif heading := _heading(line.values[0], targets, scope):
            rows.append(heading)
            yield from _row(heading, line, header, scope)
    _check_distinct(rows, scope)
    if header is not None and len(block.all("row")) == 1:
        hint = "a table is a line of process names, then a row for each; a line is `A -> B: time 1`"
        scope.report.error("this table has no rows", block.all("row")[0].span, hint)


def _check_distinct(headings: Iterable[_Heading], scope: Scope) -> None:
    distinct((heading.name for heading in headings), scope.report)


def _pair(line: Clause, scope: Scope) -> _Entry:
    sides: list[_Written] = list(line.names)
    for wildcard in line.all("any_process", "other_process"):
        if wildcard.span.start == line.span.start:
            sides.insert(0, wildcard)
        else:
            sides.append(wildcard)
    before, after = sides
    values = read_properties("changeover", given_once("changeover", line.clauses, scope), scope)
    uses = lower_fixed_uses(line, values["time"], scope)
    return _Entry(before, after, Changeover(**values, uses=uses), line.span)


def _row(
    before: _Heading, line: Clause, header: list[_Heading | None], scope: Scope
) -> Iterator[_Entry]:
    cells = line.values[1:]
    if len(cells) != len(header):
        message = f"this row has {len(cells)} values, but the table has {len(header)} columns"
        hint = "the first line names the columns; each row is a process, then a time for each"
        scope.report.error(message, line.span, hint)
        return
    for after, cell in zip(header, cells, strict=True):
        if isinstance(cell, Reference) and cell.text.lower() == "forbidden":
            changeover = Changeover(forbidden=True)
        else:
            changeover = Changeover(time=scope.numbers.of(cell, "time"))
        if after:
            yield _Entry(before, after, changeover, cell.span)


def _heading(cell: Expression, targets: Sequence[_Target], scope: Scope) -> _Heading | None:
    if not isinstance(cell, Reference | Number):
        hint = "a time cannot be negative, and a name with a `-` goes in double quotes"
        scope.report.error("expected the name of a process", cell.span, hint)
        return None
    heading = _Heading(Name(cell.text, cell.span))
    if any(target.sides.find(heading) for target in targets):
        return heading
    targets[0].sides.report(heading)
    return None
