"""Lowers calendars, utilities and supplies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from plantc.compiler.lowering.names import distinct
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.calendars import Level, Window
from plantc.compiler.plant.types import ONE, ZERO, Linear, Material, Supply, Utility
from plantc.grammar.syntax import Clause, Name


def lower_window(owner: Clause, scope: Scope) -> Window:
    """The stretch of time of a `down`, or of a utility's `capacity ... during`."""
    clause = owner.clauses[0]
    faults_before = scope.report.faults
    start, end = (scope.numbers.of(value, "window") for value in clause.values)
    every = scope.numbers.get(clause.first("every"), None)
    is_sound = scope.report.faults == faults_before
    if is_sound and end <= start:
        hint = "one that passes midnight ends on the next day, as in `22..30 every 24`"
        scope.report.error("this stretch of time must end after it starts", clause.span, hint)
    elif is_sound and every and end - start >= every:
        hint = "`every` is the time from one start to the next"
        scope.report.warn("this stretch repeats with no gap, so it never ends", clause.span, hint)
    return Window(start, end, every, owner.span)


def lower_utility(name: Name, clause: Clause, scope: Scope) -> Utility:
    """A utility with its usual capacity, and the capacities that hold `during` some times."""
    usual = [level for level in clause.clauses if not level.clauses]
    if len(usual) > 1:
        hint = "say when it holds, as in `capacity 6 during 5..8`"
        related = ("first given here", usual[0].span)
        scope.report.error("the capacity is given twice", usual[1].span, hint, related)
    scope.place({level.kind: level for level in usual}, name.text)
    levels = tuple(
        Level(scope.numbers.get(level, ZERO), lower_window(level, scope))
        for level in clause.clauses
        if level.clauses
    )
    capacity = scope.numbers.get(usual[0], None) if usual else None
    return Utility(name.text, name.span, capacity, levels)


def lower_uses(owner: Clause, scope: Scope) -> dict[str, Linear]:
    """How much of each utility a block or an `on` line uses."""
    amounts = {}
    for use in use_clauses(owner, scope):
        amount = scope.numbers.linear(use)
        amounts[use.names[0].text] = amount
        if min(amount.fixed, amount.per_size) < 0:
            scope.report.error("no part of `uses` can be negative", use.span)
    return amounts


def use_clauses(owner: Clause, scope: Scope) -> list[Clause]:
    """The `uses` of declared utilities: on lines of their own in a block, or within one line."""
    uses = owner.all("use")
    for line in owner.all("usage"):
        uses += line.clauses
    distinct((use.names[0] for use in uses), scope.report)
    return [use for use in uses if scope.utilities.use(use.names[0], "utility")]


def lower_supplies(
    clauses: Iterable[Clause], materials: Mapping[str, Material], scope: Scope
) -> Iterator[Supply]:
    """The supplies that have an effect: those of declared materials whose stock is limited."""
    for clause in clauses:
        name = clause.names[0]
        quantity = scope.numbers.get(clause, ONE)
        time = scope.numbers.get(clause.clauses[0], ZERO)
        if not scope.materials.use(name, "material"):
            continue
        if materials[name.text].stock is None:
            message = f"this supply has no effect, as the stock of `{name.text}` is unlimited"
            scope.report.warn(message, clause.span)
        else:
            yield Supply(name.text, quantity, time, clause.span)
