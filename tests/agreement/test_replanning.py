"""Random plants, replanned at random instants after upsets, and solved with pins and facts."""

import threading
from contextlib import suppress
from random import Random

import pytest

import plantc
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.model import _with_plan
from plantc.reschedule.causes import plain_causes
from plantc.reschedule.reporting import as_written

from ..proofs import statements
from ..proofs.plants import mixed_plant
from .drawing.process_strategies import FOCI
from .test_search import assert_decoder_agrees, roomy_process_text

SEEDS = range(2)
KINDS = [*FOCI, "mixed"]


def first_schedule(plant):
    """That of `search`, with no earlier plan offered to it as it stands."""
    incumbent = Incumbent(plant)
    request = Request(plant, 0, "native", "search", workers=1, work_limit=0.3, is_quick=True)
    dispatch.run(request, incumbent, threading.Event())
    assert not incumbent.faults
    return incumbent.result()


def upset(random, plant, plan, now):
    """A statement of something that has happened by `now`, or is wished after it."""
    started = [(b, run) for b in plan.batches for run in b.steps if run.start < now]
    waiting = [(b, run) for b in plan.batches for run in b.steps if run.start >= now]
    kind = random.choice(["rush", "down", "pin", "ended", "ended", "scrapped", "yielded"])
    if kind == "rush" and plant.orders:
        order = random.choice(list(plant.orders.values()))
        return f"order Rush: {float(order.quantity)} of {order.material}, due {int(now) + 3}\n"
    if kind == "pin" and waiting:
        batch, run = random.choice(waiting)
        start = max(int(now) + 1, int(run.start) + random.choice([-2, 1, 3]))
        return statements.statement(plant, batch, [], {run.step: [f"start {start}"]})
    if kind in ("ended", "scrapped", "yielded") and started:
        batch, run = max(started, key=lambda pair: pair[1].end + random.random())
        if kind == "ended":
            return statements.statement(plant, batch, [], {run.step: [f"ended {run.end + 1:f}"]})
        fact = (
            f"scrapped {min(now, batch.end):f}"
            if kind == "scrapped"
            else f"yielded {batch.size / 2}"
        )
        return statements.statement(plant, batch, [fact], {})
    return f"down {random.choice(list(plant.units))}: {int(now) + 1}..{int(now) + 3}\n"


def assert_keeps_the_past(bound, plan, result):
    batches = {batch.id: batch for batch in result.batches}
    released = {batch.id for batch in bound.past.planned} | set(bound.stated)
    for old in (batch for batch in plan.batches if batch.id not in released):
        runs = {run.step: run for run in batches[old.id].steps}
        assert batches[old.id].size == pytest.approx(old.size)
        for run in old.steps:
            if run.start < bound.past.now and not bound.past.notes:
                assert (runs[run.step].unit, runs[run.step].start) == (run.unit, run.start)
    begun = {batch.id for batch in bound.past.started} | set(bound.stated)
    assert all(
        batch.start >= float(bound.past.now) for batch in result.batches if batch.id not in begun
    )


def replan(text, plan, now, freeze=None):
    """The first new plan, which is checked. None if a cause is named for having none."""
    try:
        model = plantc.parse(text)
        bound = _with_plan(model._plant, plan, now, freeze)
    except plantc.ModelError:
        return None
    if plain_causes(bound):
        return None
    assert_decoder_agrees(bound)
    result = as_written(model._plant, bound, plan, first_schedule(bound))
    if result.has_schedule:
        assert model.verify(result).violations == ()
        assert model.verify(result, plan=plan, now=now, freeze=freeze).violations == ()
        assert_keeps_the_past(bound, plan, result)
    return result


def planned(seed, focus):
    text = roomy_process_text(seed, focus) if focus in FOCI else mixed_plant(Random(seed))[0] + "\n"
    plant = plantc.parse(text)._plant
    plan = first_schedule(plant)
    end = max((batch.end for batch in plan.batches), default=0)
    random = Random(f"{seed} {focus}")
    return text, plant, plan, round(random.uniform(0, end), 1), random


@pytest.mark.parametrize("focus", KINDS)
def test_a_replanned_plant_keeps_its_past_and_passes_the_checker(focus):
    for seed in SEEDS:
        text, plant, plan, now, random = planned(seed, focus)
        if plan.batches:
            same = replan(text, plan, now)
            assert same.has_schedule
            for freeze in (None, 2):
                replan(text + upset(random, plant, plan, now), plan, now, freeze)


@pytest.mark.parametrize("focus", KINDS)
def test_statements_with_no_earlier_plan_are_honoured(focus):
    for seed in SEEDS:
        text, plant, plan, now, random = planned(seed, focus)
        for more in drawn_statements(random, plant, plan, now) if plan.batches else ():
            with suppress(plantc.ModelError):
                model = plantc.parse(text + more)
                assert_decoder_agrees(model._plant)
                result = first_schedule(model._plant)
                assert not result.has_schedule or model.verify(result).ok


def drawn_statements(random, plant, plan, now):
    yield statements.pins(random, plant, plan)
    yield statements.beginning(plant, plan, now)
    yield statements.mishaps(random, plant, plan, now)
