"""Lowers calendars, utilities and supplies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from plantc.compiler.lowering.names import distinct
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.calendars import Level, Window
from plantc.compiler.plant.types import ONE, ZERO, Linear, Material, Supply, Utility
from plantc.grammar.syntax import Clause, Name


def lower_window(owner: Clause, scope: Scope) -> Window:
    clause, faults = owner.clauses[0], scope.report.faults
    start, end = (scope.numbers.of(value, "window") for value in clause.values)
    every = scope.numbers.get(clause.first("every"), None)
    if scope.report.faults == faults and end <= start:
        hint = "one that passes midnight ends on the next day, as in `22..30 every 24`"
        scope.report.error("this stretch of time must end after it starts", clause.span, hint)
    elif scope.report.faults == faults and every and end - start >= every:
        hint = "`every` is the time from one start to the next"
        scope.report.warn("this stretch repeats with no gap, so it never ends", clause.span, hint)
    return Window(start, end, every, owner.span)


def lower_utility(name: Name, clause: Clause, scope: Scope) -> Utility:
    usual = [level for level in clause.clauses if not level.clauses]
    if usual[1:]:
        hint = "say when it holds, as in `capacity 6 during 5..8`"
        related = ("first given here", usual[0].span)
        scope.report.error("the capacity is given twice", usual[1].span, hint, related)
    scope.place({level.kind: level for level in usual}, name.text)
    levels = tuple(
        Level(scope.numbers.get(level, ZERO), lower_window(level, scope))
        for level in clause.clauses
        if level.clauses
    )
    return Utility(name.text, name.span, scope.numbers.get(next(iter(usual), None), None), levels)


def lower_uses(owner: Clause, scope: Scope) -> dict[str, Linear]:
    """Those on lines of their own in a block, or among the parts of one line."""
    found = {}
    for use in used(owner, scope):
        found[use.names[0].text] = amount = scope.numbers.linear(use)
        if min(amount.fixed, amount.per_size) < 0:
            scope.report.error("no part of `uses` can be negative", use.span)
    return found


def used(owner: Clause, scope: Scope) -> list[Clause]:
    uses = [*owner.all("use"), *(use for line in owner.all("usage") for use in line.clauses)]
    distinct((use.names[0] for use in uses), scope.report)
    return [use for use in uses if scope.utilities.use(use.names[0], "utility")]


def lower_supplies(
    clauses: Iterable[Clause], materials: Mapping[str, Material], scope: Scope
) -> Iterator[Supply]:
    for clause in clauses:
        name, get = clause.names[0], scope.numbers.get
        supply = Supply(name.text, get(clause, ONE), get(clause.clauses[0], ZERO), clause.span)
        if not scope.materials.use(name, "material"):
            continue
        if materials[name.text].stock is None:
            message = f"this supply has no effect, as the stock of `{name.text}` is unlimited"
            scope.report.warn(message, clause.span)
        else:
            yield supply
