"""`campaign` in `precedence`: each batch counts its place in a row of like batches."""

from __future__ import annotations

from plantc.backends.program import Expr, Group, Program, Var, total
from plantc.backends.program.sequence import Job, UnitSequence
from plantc.compiler.choices import Choice

IN_A_ROW = Group("in_a_row", "the batches of its process on this unit since the setup, less one")
RENEWS = Group("renews", "a campaign is over, and the setup is due again before it")
COUNTING = Group("counting", "the count goes up by one, until a setup sets it back")
RENEWAL = Group("renewal", "that setup takes its time")


def add_campaigns(
    program: Program, unit: str, sequence: UnitSequence[Choice]
) -> dict[Job[Choice], Var]:
    """Returns whether each job has a setup before it that only its campaign makes due."""
    limited = {job.kind.process for job in sequence.jobs if job.kind.campaign}
    limits = {
        job: job.kind.process.campaign or 1 for job in sequence.jobs if job.kind.process in limited
    }
    keys = {job: (unit, job.interval.name) for job in limits}
    count = {job: program.count(IN_A_ROW, keys[job], most - 1) for job, most in limits.items()}
    renews = {job: program.binary(RENEWS, keys[job]) for job in limits}
    for job, most in limits.items():
        alike, others = [], []
        for first, arc, gap in sequence.arcs_into(job):
            if first is None or first.kind.process is not job.kind.process:
                continue
            step: Expr = total(()) if first.batch is job.batch else 1 - renews[job] * most
            program.require(COUNTING, arc.key, count[job].equals(count[first] + step), [arc])
            alike.append(arc)
            if first.batch is not job.batch:
                others.append(arc)
                pause = renews[job] * job.kind.mode.setup_time + gap.time
                program.require(
                    RENEWAL, arc.key, job.interval.start >= first.interval.end + pause, [arc]
                )
        program.require(COUNTING, (*keys[job], "first"), count[job] <= total(alike) * (most - 1))
        program.require(COUNTING, (*keys[job], "due"), renews[job] <= total(others))
    return renews
