"""The key figures at the head of the page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.report.axis import Axis, figure
from plantc.report.outcomes import Outcome, Standing, outcomes
from plantc.report.tables import MEANINGS, formula, short
from plantc.report.usage import Usage, finish
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Change, Result


class Figure(NamedTuple):
    label: str
    value: str
    remark: str
    needs_attention: bool = False


def result_figures(plant: Plant, result: Result) -> Iterator[Figure]:
    yield Figure("Status", result.status, MEANINGS[result.status], not result.has_schedule)
    if result.objective is not None:
        yield Figure("Objective", short(result.objective), formula(plant.objectives[0]))
    if result.bound is not None:
        remark = "no schedule can beat it"
        if result.objective and result.status != "optimal":
            remark = f"a gap of {abs(1 - result.bound / result.objective):.1%}"
        yield Figure("Bound", short(result.bound), remark)


def schedule_figures(
    timeline: Timeline, result: Result, axis: Axis, usages: Mapping[str, Usage]
) -> Iterator[Figure]:
    if timeline.plant.orders:
        yield _orders(list(outcomes(timeline)))
    end, batches = finish(timeline), count(len(result.batches), "batch", "batches")
    if result.cycle:
        yield Figure("Cycle", axis.length(end), f"{batches}, repeated")
    else:
        after = f" in {axis.length(end)}" if axis.start else ""
        yield Figure("Finish", axis.moment(end), batches + after)
    if shares := {name: own.share for name, own in usages.items() if own.share is not None}:
        mean = sum(u.busy for u in usages.values()) / sum(u.available for u in usages.values())
        busiest = max(shares, key=shares.__getitem__)
        yield Figure("Utilisation", f"{mean:.0%}", f"busiest: {busiest}, {shares[busiest]:.0%}")
    yield from _preparation(timeline, axis)
    if result.changes is not None:
        yield _changes(result.changes)


def _orders(found: list[Outcome]) -> Figure:
    tally = Counter(outcome.status for outcome in found)
    faults: tuple[Standing, ...] = ("late", "dropped")
    remark = ", ".join(f"{tally[own]:,} {own}" for own in faults if tally[own]) or "none late"
    if penalty := sum(o.order.penalty or 0 for o in found if o.status == "dropped"):
        remark += f" (penalty\xa0{figure(penalty)})"
    on_time = tally["on time"]
    return Figure("Orders on time", f"{on_time:,} of {len(found):,}", remark, on_time < len(found))


def _preparation(timeline: Timeline, axis: Axis) -> Iterator[Figure]:
    turns = [turn for own in timeline.turns.values() for turn in own]
    lengths = {
        "changeover": [float(turn.changeover.time) for turn in turns if turn.changeover.time],
        "setup": [time for turn in turns if (time := turn.setup_time)],
    }
    for kind, times in lengths.items():
        if times:
            yield Figure(f"{kind.title()} time", axis.length(sum(times)), count(len(times), kind))


def _changes(changes: tuple[Change, ...]) -> Figure:
    tally = Counter(change.kind for change in changes)
    remark = ", ".join(f"{amount:,} {kind}" for kind, amount in tally.items())
    return Figure("Changes", f"{len(changes):,}", remark or "nothing moved")
