"""Lowers utilities, and the `uses` that draw on them."""

from __future__ import annotations

from fractions import Fraction

from plantc.compiler.lowering.names import distinct
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.windows import lower_during
from plantc.compiler.plant.calendars import Level, Tariff, Window
from plantc.compiler.plant.types import ZERO, Linear, Utility
from plantc.grammar.syntax import Clause, Name


def lower_utility(name: Name, clause: Clause, scope: Scope) -> Utility:
    """A utility with its usual capacity and price, and those that hold `during` some times."""
    capacity, levels = _usual_and_timed(name, clause.all("level"), "capacity", scope)
    price, tariffs = _usual_and_timed(name, clause.all("tariff"), "price", scope)
    return Utility(
        name.text,
        name.span,
        capacity,
        levels=tuple(Level(*level) for level in levels),
        price=price or ZERO,
        tariffs=tuple(Tariff(*tariff) for tariff in tariffs),
    )


def _usual_and_timed(
    utility: Name, parts: list[Clause], keyword: str, scope: Scope
) -> tuple[Fraction | None, list[tuple[Fraction, Window]]]:
    """The value with no `during`, if there is one, and each other value with a window for it."""
    usual = []
    timed = []
    for part in parts:
        if part.clauses or part.names:
            value = scope.numbers.get(part, ZERO)
            timed += [(value, window) for window in lower_during(part, scope)]
        else:
            usual.append(part)
    if len(usual) > 1:
        hint = f"say when it holds, as in `{keyword} 6 during 5..8`"
        related = ("first given here", usual[0].span)
        scope.report.error(f"the {keyword} is given twice", usual[1].span, hint, related)
    scope.place({part.kind: part for part in usual}, utility.text)
    return scope.numbers.get(usual[0] if usual else None, None), timed


def lower_uses(owner: Clause, scope: Scope) -> dict[str, Linear]:
    """How much of each utility a block or an `on` line uses."""
    amounts = {}
    for use in _use_clauses(owner, scope):
        amount = scope.numbers.linear(use)
        amounts[use.names[0].text] = amount
        if min(amount.fixed, amount.per_size) < 0:
            scope.report.error("no part of `uses` can be negative", use.span)
    return amounts


def lower_fixed_uses(
    owner: Clause, time: Fraction, scope: Scope
) -> tuple[tuple[str, Fraction], ...]:
    """What a changeover or a cleaning uses, which is nothing if it takes no time."""
    uses = []
    for use in _use_clauses(owner, scope):
        amount = scope.numbers.get(use, ZERO)
        if amount and time:
            uses.append((use.names[0].text, amount))
    return tuple(sorted(uses))


def _use_clauses(owner: Clause, scope: Scope) -> list[Clause]:
    """The `uses` of declared utilities: on lines of their own in a block, or within one line."""
    uses = owner.all("use")
    for line in owner.all("usage"):
        uses += line.clauses
    distinct((use.names[0] for use in uses), scope.report)
    return [use for use in uses if scope.utilities.use(use.names[0], "utility")]
