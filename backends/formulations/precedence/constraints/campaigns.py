"""`campaign` in `precedence`: each batch counts its place in a row of like batches."""

from __future__ import annotations

from plantc.backends.program import Expr, Group, Program, Var, total
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.presolve.choices import Choice

IN_A_ROW = Group("in_a_row", "the batches of its process on this unit since the setup, less one")
RENEWS = Group("renews", "a campaign is over, and the setup is due again before it")
COUNTING = Group("counting", "the count goes up by one, until a setup sets it back")
RENEWAL = Group("renewal", "that setup takes its time")


def add_campaigns(
    program: Program, unit: str, sequence: UnitSequence[Choice]
) -> dict[Activity[Choice], Var]:
    """Returns whether each activity has a setup before it that only its campaign makes due."""
    limited = {activity.kind.process for activity in sequence.activities if activity.kind.campaign}
    limits = {
        activity: activity.kind.process.campaign or 1
        for activity in sequence.activities
        if activity.kind.process in limited
    }
    keys = {activity: (unit, activity.interval.name) for activity in limits}
    count = {
        activity: program.count(IN_A_ROW, keys[activity], most - 1)
        for activity, most in limits.items()
    }
    renews = {activity: program.binary(RENEWS, keys[activity]) for activity in limits}
    for activity, most in limits.items():
        alike, others = [], []
        for first, arc, gap in sequence.arcs_into(activity):
            if first is None or first.kind.process is not activity.kind.process:
                continue
            step: Expr = total(()) if first.batch is activity.batch else 1 - renews[activity] * most
            program.require(COUNTING, arc.key, count[activity].equals(count[first] + step), [arc])
            alike.append(arc)
            if first.batch is not activity.batch:
                others.append(arc)
                pause = renews[activity] * activity.kind.mode.setup_time + gap.time
                program.require(
                    RENEWAL, arc.key, activity.interval.start >= first.interval.end + pause, [arc]
                )
        program.require(
            COUNTING, (*keys[activity], "first"), count[activity] <= total(alike) * (most - 1)
        )
        program.require(COUNTING, (*keys[activity], "due"), renews[activity] <= total(others))
    return renews
