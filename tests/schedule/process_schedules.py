"""Schedules of process plants, written in a few words."""

import plantc
from plantc import Allocation, Batch, CleaningRun, Lot, LotFlow, Result, StepRun


def model_of(*lines):
    text = "\n".join(lines)
    has_objective = "minimize" in text or "maximize" in text
    return plantc.parse(text if has_objective else text + "\nminimize makespan")


def source(name):
    """A batch's id, the number of a supply, or None for opening stock."""
    return (None, name) if isinstance(name, int) else (name, None)


def lot(name, material, tank, inflows, outflows=None, changeover=None):
    """Flows are amounts by source."""
    flows = [
        tuple(LotFlow(source(key)[0], amount, source(key)[1]) for key, amount in each.items())
        for each in (inflows, outflows or {})
    ]
    return Lot(name, material, tank, *flows, changeover)


def result_of(model, rows, given=(), lots=(), cleanings=()):
    """A row is an id, a task, a size, a start and perhaps an end. A task runs on its first unit."""
    batches = []
    for name, task, size, start, *end in rows:
        mode = next(iter(model._plant.processes[task].last_step.modes.values()))
        run = StepRun(task, mode.unit, start, *(end or [start + mode.time.at(float(size))]))
        batches.append(Batch(name, task, size, *model._plant.processes[task].amounts(size), (run,)))
    return Result(
        status="feasible",
        batches=tuple(batches),
        allocations=tuple(
            Allocation(order, source(key)[0], amount, source(key)[1])
            for order, key, amount in given
        ),
        lots=tuple(lots),
        cleanings=tuple(CleaningRun(*each) for each in cleanings),
    )


def verdict(lines, *parts, **named_parts):
    model = model_of(*lines)
    return model.verify(result_of(model, *parts, **named_parts))


def assert_refused(found, words):
    assert any(words in violation for violation in found.violations), found.violations
