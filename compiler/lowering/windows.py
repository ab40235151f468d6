"""Lowers stretches of time: those that are written out, and those that a calendar stands for."""

from __future__ import annotations

from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.calendars import Window
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause


def lower_stops(equipment: Clause, scope: Scope) -> tuple[Window, ...]:
    """The stops in the statement that declares a unit, a tank or a junction."""
    stops = [lower_window(down.clauses[0], down.span, scope) for down in equipment.all("down")]
    if works := equipment.first("works"):
        stops += scope.calendars.stops(works.names[0], works.span)
    return tuple(stops)


def lower_during(owner: Clause, scope: Scope) -> list[Window]:
    """When a utility's capacity or price holds: during a stretch of time, or a calendar."""
    if owner.names:
        return scope.calendars.hours(owner.names[0], owner.span)
    return [lower_window(owner.clauses[0], owner.span, scope)]


def lower_window(clause: Clause, span: Span, scope: Scope) -> Window:
    """A stretch such as `22..30 every 24`. Messages about its effect will point at `span`."""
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
    return Window(start, end, every, span)
