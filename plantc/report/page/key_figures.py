"""The key figures at the head of the page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.report.charts.axis import Axis, figure
from plantc.report.charts.utilisation import finish, last_completion, usages
from plantc.report.outcomes import OrderStatus, Outcome, outcomes
from plantc.report.stocks import surplus
from plantc.report.tables import MEANINGS, formula, short
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Change, Result


class Figure(NamedTuple):
    """One key figure, with a remark that is shown beneath it."""

    label: str
    value: str
    remark: str
    needs_attention: bool = False


def result_figures(plant: Plant, result: Result) -> Iterator[Figure]:
    """Yield the status, the objective and the bound."""
    meaning = MEANINGS[result.status]
    yield Figure("Status", result.status, meaning, needs_attention=not result.has_schedule)
    if result.objective is not None:
        yield Figure("Objective", short(result.objective), formula(plant.objectives[0]))
    if result.bound is not None:
        remark = "no schedule can beat it"
        if result.objective and result.status != "optimal":
            remark = f"a gap of {abs(1 - result.bound / result.objective):.1%}"
        yield Figure("Bound", short(result.bound), remark)


def schedule_figures(timeline: Timeline, result: Result) -> Iterator[Figure]:
    """Yield the figures of a schedule: orders, finish, utilisation, preparation and changes."""
    if timeline.plant.orders:
        yield _orders(list(outcomes(timeline)))
    axis = Axis(timeline.plant, max(finish(timeline), last_completion(timeline)))
    yield _finish(timeline, axis)
    of_units = usages(timeline)
    shares = {name: usage.share for name, usage in of_units.items() if usage.share is not None}
    if shares:
        busy = sum(usage.busy for usage in of_units.values())
        available = sum(usage.available for usage in of_units.values())
        busiest = max(shares, key=lambda name: shares[name])
        remark = f"busiest: {busiest}, {shares[busiest]:.0%}"
        yield Figure("Utilisation", f"{busy / available:.0%}", remark)
    yield from _preparation(timeline, axis)
    if timeline.plant.orders:
        yield _surplus(timeline)
    if expired := [lot.expired for lot in timeline.lots if lot.expired]:
        amount = f"{figure(sum(expired))} {timeline.plant.quantity_measure}"
        remark = f"from {count(len(expired), 'lot')}"
        yield Figure("Thrown away", amount, remark, needs_attention=True)
    if result.changes is not None:
        yield _changes(result.changes)


def _finish(timeline: Timeline, axis: Axis) -> Figure:
    """The schedule is finished when its units are free and its orders are complete."""
    end = finish(timeline)
    batches = count(len(timeline.batches), "batch", "batches")
    if timeline.schedule.cycle:
        return Figure("Cycle", axis.length(end), f"{batches}, repeated")
    complete = last_completion(timeline)
    if exceeds(complete, end):
        remark = f"the last order is complete; {batches} done by {axis.moment(end)}"
        return Figure("Finish", axis.moment(complete), remark)
    after = f" in {axis.length(end)}" if axis.start else ""
    return Figure("Finish", axis.moment(end), batches + after)


def _surplus(timeline: Timeline) -> Figure:
    left = surplus(timeline)
    amount = f"{figure(sum(left.values()))} {timeline.plant.quantity_measure}"
    remark = "made for no order"
    if left:
        remark += f"; most: {max(left, key=left.__getitem__)}"
    return Figure("Surplus", amount, remark)


def _orders(orders: list[Outcome]) -> Figure:
    tally = Counter(outcome.status for outcome in orders)
    faults: tuple[OrderStatus, ...] = ("late", "dropped")
    remark = ", ".join(f"{tally[fault]:,} {fault}" for fault in faults if tally[fault])
    remark = remark or "none late"
    penalty = sum(outcome.order.penalty or 0 for outcome in orders if outcome.status == "dropped")
    if penalty:
        remark += f" (penalty\xa0{figure(penalty)})"
    if shorts := sum(outcome.short_by is not None for outcome in orders):
        remark += f", {shorts:,} short"
    on_time = tally["on time"]
    value = f"{on_time:,} of {len(orders):,}"
    return Figure("Orders on time", value, remark, needs_attention=on_time < len(orders))


def _preparation(timeline: Timeline, axis: Axis) -> Iterator[Figure]:
    turns = [turn for on_unit in timeline.turns.values() for turn in on_unit]
    lengths = {
        "changeover": [float(turn.changeover.time) for turn in turns if turn.changeover.time],
        "setup": [turn.setup_time for turn in turns if turn.setup_time],
        "cleaning": [each.end - each.start for each in timeline.schedule.cleanings],
    }
    for kind, times in lengths.items():
        if times:
            yield Figure(f"{kind.title()} time", axis.length(sum(times)), count(len(times), kind))


def _changes(changes: tuple[Change, ...]) -> Figure:
    tally = Counter(change.kind for change in changes)
    remark = ", ".join(f"{amount:,} {kind}" for kind, amount in tally.items())
    return Figure("Changes", f"{len(changes):,}", remark or "nothing moved")
