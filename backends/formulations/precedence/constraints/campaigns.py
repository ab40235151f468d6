"""`campaign` in `precedence`: each batch counts its place in a row of batches of its process."""

from __future__ import annotations

from plantc.backends.program import Group, Program, Var, total
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.presolve.choices import Choice

IN_A_ROW = Group("in_a_row", "the batches of its process on this unit since the setup, less one")
RENEWS = Group("renews", "a campaign is over, and the setup is due again before it")
COUNTING = Group("counting", "the count goes up by one, until a setup sets it back")
RENEWAL = Group("renewal", "that setup takes its time")


def add_campaigns(
    program: Program, unit: str, sequence: UnitSequence[Choice]
) -> dict[Activity[Choice], Var]:
    """Limit the campaigns on a unit.

    Returns, for each activity, whether it has a setup that only the end of a campaign makes due.
    """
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
        from_same_process = []
        from_another_batch = []
        for previous, arc, gap in sequence.arcs_into(activity):
            if previous is None or previous.kind.process is not activity.kind.process:
                continue
            from_same_process.append(arc)
            if previous.batch is activity.batch:
                program.require(COUNTING, arc.key, count[activity].equals(count[previous]), [arc])
                continue
            from_another_batch.append(arc)
            following = count[previous] + 1 - renews[activity] * most
            program.require(COUNTING, arc.key, count[activity].equals(following), [arc])
            pause = renews[activity] * activity.kind.mode.setup_time + gap.time
            in_time = activity.interval.start >= previous.interval.end + pause
            if not (previous.is_settled and activity.is_settled):
                program.require(RENEWAL, arc.key, in_time, [arc])
        key = keys[activity]
        most_counted = total(from_same_process) * (most - 1)
        program.require(COUNTING, (*key, "first"), count[activity] <= most_counted)
        program.require(COUNTING, (*key, "due"), renews[activity] <= total(from_another_batch))
    return renews
