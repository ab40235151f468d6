"""What can happen to a plan, as statements to add to its model, and the first plan after that."""

from __future__ import annotations

import math
import re
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

import plantc
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.model import _with_plan
from plantc.reschedule.binding import still_wanted
from plantc.reschedule.causes import plain_causes, with_advice
from plantc.reschedule.reporting import as_written

_ADVICE = re.compile(r'to scrap it, [^:]*: (batch ("[^"]*"|\S+) \{(?:[^{}]|\{[^{}]*\})*\})')
_MOST_SCRAPPED = 12


class Base(NamedTuple):
    """A model with its plan."""

    path: Path
    model: plantc.Model
    plan: plantc.Result

    @property
    def end(self) -> float:
        return max(batch.end for batch in self.plan.batches)

    @property
    def day(self) -> float:
        return {"s": 86_400, "min": 1440, "h": 24, "d": 1}[self.model._plant.time_measure]

    def with_statements(self, statements: str) -> plantc.Model:
        if not statements:
            return self.model
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "changed.plant")
            path.write_text(f'include "{self.path.resolve().as_posix()}"\n{statements}\n')
            return plantc.load(path)


def nothing(base: Base, now: float, random: Random) -> str | None:
    return ""


def rush_order(base: Base, now: float, random: Random) -> str | None:
    """As large as an order that there is, and due in two days."""
    order = random.choice(list(base.model._plant.orders.values()))
    quantity, due = float(order.quantity), math.ceil(now + 2 * base.day)
    return f'order Rush: {quantity:f} of "{order.material}", due {due}'


def _running(base: Base, now: float, random: Random) -> tuple[plantc.Batch, plantc.StepRun] | None:
    runs = [(b, run) for b in base.plan.batches for run in b.steps if run.start < now < run.end]
    return random.choice(runs) if runs else None


def _statement(base: Base, batch: plantc.Batch, step: str, part: str) -> str:
    if base.model._plant.processes[batch.process].is_recipe and step:
        part = f'step "{step}" {{ {part} }}'
    return f'batch "{batch.id}" {{ of "{batch.process}"; {part} }}'


def late_batch(base: Base, now: float, random: Random) -> str | None:
    """A step that is running ends one to four hours late."""
    if (found := _running(base, now, random)) is None:
        return None
    batch, run = found
    end = run.end + random.randint(1, 4) * base.day / 24
    return _statement(base, batch, run.step, f"ended {end:.2f}")


def scrapped_batch(base: Base, now: float, random: Random) -> str | None:
    found = _running(base, now, random)
    return _statement(base, found[0], "", f"scrapped {now}") if found else None


def breakdown(base: Base, now: float, random: Random) -> str | None:
    """A unit that still has work is down for a day."""
    units = {run.unit for batch in base.plan.batches for run in batch.steps if run.end > now}
    return f'down "{random.choice(sorted(units))}": {now}..{round(now + base.day, 2)}'


Upset = Callable[[Base, float, Random], str | None]
UPSETS: dict[str, Upset] = {
    "nothing": nothing,
    "rush order": rush_order,
    "late batch": late_batch,
    "scrapped batch": scrapped_batch,
    "breakdown": breakdown,
}


class Outcome(NamedTuple):
    result: plantc.Result | None
    """The first with a schedule, which `verify` has accepted."""
    causes: list[str]
    """Those that were named. Where one said how to scrap a batch, that was done."""
    seconds: float
    """Of this process, from the model to the plan."""


def replanned(base: Base, statements: str, now: float, limit: float) -> Outcome:
    """The first plan after some statements, as a planner who follows the advice would get it."""
    causes: list[str] = []
    scrapped: dict[str, str] = {}
    while True:
        own = [line for line in statements.splitlines() if line.split()[1] not in scrapped]
        model = base.with_statements("\n".join([*own, *scrapped.values()]))
        result, cause, seconds = _first_plan(model, base.plan, now, limit)
        causes += filter(None, [cause])
        advice = _ADVICE.search(cause or "")
        if not advice or scrapped.get(advice[2]) == advice[1] or len(causes) > _MOST_SCRAPPED:
            return Outcome(result, causes, seconds)
        scrapped[advice[2]] = advice[1]


def _first_plan(
    model: plantc.Model, plan: plantc.Result, now: float, limit: float
) -> tuple[plantc.Result | None, str | None, float]:
    """It does what `Model.solve` does, in this process."""
    started, stop = time.process_time(), threading.Event()
    try:
        plant = _with_plan(model._plant, plan, now, None)
    except plantc.ModelError as refusal:
        first = refusal.diagnostics[0]
        return None, f"{first.message}; {first.hint}", time.process_time() - started
    if causes := plain_causes(plant):
        return None, causes[0], time.process_time() - started
    found: list[tuple[plantc.Result, float]] = []

    def keep(result: plantc.Result) -> None:
        if result.has_schedule and not found:
            found.append((result, time.process_time() - started))
            stop.set()

    request = Request(plant, time.monotonic() + limit, known=still_wanted(plant, plan))
    incumbent = Incumbent(plant, keep)
    dispatch.run(request, incumbent, stop)
    if incumbent.faults:
        raise incumbent.faults[0]
    if not found:
        last = with_advice(plant, incumbent.result())
        causes = tuple(
            note for note in last.notes if last.status == "infeasible" or _ADVICE.search(note)
        )
        cause = causes[0] if causes else None
        return None, cause, time.process_time() - started
    result = as_written(model._plant, plant, plan, found[0][0])
    if not (verdict := model.verify(result)):
        raise SystemExit(f"at {now}, `verify` refuses the new plan: {verdict.violations[0]}")
    return result, None, found[0][1]
