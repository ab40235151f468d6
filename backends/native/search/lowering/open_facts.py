"""Fills in the size and the units that a statement with facts leaves open, in several ways.

The search plans one such *reading* of the plant. The checker judges by the statements as written.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from math import ceil, floor

from plantc.backends.native.search.lowering.mixes import mixes_of
from plantc.compiler.plant.earlier_plan import Begun, Commitment, EarlierPlan
from plantc.compiler.plant.facts import begun_batch, by_start, pins_of
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import ONE, ZERO, Plant, Range

_MOST_READINGS = 12
_MOST_ROUTES = 200
"""The combinations of units that are looked at for one batch."""


def readings(plant: Plant, names: Collection[str]) -> Iterator[Plant]:
    """The plant with some stated batches settled, the likeliest way first."""
    for turn in range(_MOST_READINGS):
        past = plant.past or EarlierPlan(ZERO, (), (), {}, has_plan=False)
        started, sizes, is_new = list(past.started), {}, turn == 0
        for name in names:
            guesses = _guesses(plant, plant.stated[name], started)
            is_new |= turn < len(guesses)
            guess = guesses[turn % len(guesses)]
            sizes[name] = guess.size
            if settled := _settled(plant, guess):
                started.append(settled)
        if not is_new:
            return
        pins = {name: pin for name, pin in plant.pins.items() if name not in names}
        for name, pin in pins_of(plant, started, past.now).items():
            if name in names:
                pins[name] = replace(pin, size=sizes[name])
        ids = {batch.id for batch in started}
        planned = tuple(batch for batch in past.planned if batch.id not in ids)
        past = replace(past, started=by_start(started), planned=planned, fixed_ids=plant.fixed_ids)
        yield replace(plant, past=past, pins=pins)


def _settled(plant: Plant, guess: Commitment) -> Commitment | None:
    """A scrapped batch with no time is taken to have been in its first step."""
    stated = plant.stated[guess.id]
    settled = begun_batch(plant, stated, guess)
    if settled or stated.scrapped is None:
        return settled
    step = next(iter(plant.processes[stated.process].steps.values()))
    unit = guess.units[step.name]
    work = step.modes[unit].time.at(step.share * guess.size)
    start = max(stated.scrapped - work, min(ZERO, stated.scrapped))
    return begun_batch(plant, stated, guess, replace(guess, steps={step.name: Begun(unit, start)}))


def _guesses(plant: Plant, stated: StatedBatch, started: Sequence[Commitment]) -> list[Commitment]:
    """Whole batches that a statement may mean. Those on units that no other has then come first."""
    process = plant.processes[stated.process]
    takes, makes = mixes_of(plant, process)[0]
    options = [
        [unit] if (unit := stated.step(name).unit) else list(step.modes)
        for name, step in process.steps.items()
    ]
    found: dict[tuple[object, ...], tuple[tuple[int, int], Commitment]] = {}
    for route in islice(product(*options), _MOST_ROUTES):
        units = dict(zip(process.steps, route, strict=True))
        of_facts = [units[name] for name in units if stated.is_fact(name)]
        for turn, size in enumerate(_sizes(plant, stated, units)):
            amounts = (
                {name: part * size for name, part in side.items()} for side in (takes, makes)
            )
            guess = Commitment(stated.id, stated.process, size, *amounts, {}, {}, units)
            rank = _clashes(plant, _settled(plant, guess), started), turn
            found.setdefault((size, *of_facts), (rank, guess))
    if not found:  # it fits no unit, which a stated size may excuse
        units = {name: own[0] for name, own in zip(process.steps, options, strict=True)}
        size = process.size.low if stated.size is None else stated.size
        amounts = ({name: part * size for name, part in side.items()} for side in (takes, makes))
        return [Commitment(stated.id, stated.process, size, *amounts, {}, {}, units)]
    return [guess for _, guess in sorted(found.values(), key=lambda pair: pair[0])]


def _sizes(plant: Plant, stated: StatedBatch, units: dict[str, str]) -> list[Fraction]:
    """Those that the facts suggest, then the largest, the least and one between them."""
    process, limits, wanted = plant.processes[stated.process], Range(), []
    for name, step in process.steps.items():
        mode, own = step.modes[units[name]], stated.step(name)
        limits &= process.sizes_on(step, mode)
        time = mode.time.for_share(step.share)
        if own.started is not None and own.ended is not None and time.per_size:
            wanted.append((own.ended - own.started - time.fixed) / time.per_size)
    if stated.size is not None:
        return [stated.size] if stated.size in limits else []
    if limits.is_empty:
        return []
    for flow in list(process.makes.values())[:1]:
        wanted += (
            each / flow.high for each in (stated.yielded, plant.shortfall[flow.material]) if each
        )
    low, high = limits.low, limits.high
    high = max([ONE, low, *wanted]) if high is None else high
    wanted += [high, low, (low + high) / 2]
    if grain := plant.quantity_resolution:
        low, high = ceil(low / grain) * grain, floor(high / grain) * grain
        wanted = [ceil(size / grain) * grain for size in wanted]
    return list(dict.fromkeys(min(high, max(low, size)) for size in wanted))


def _clashes(plant: Plant, batch: Commitment | None, started: Sequence[Commitment]) -> int:
    """The steps of other batches that overlap those of one batch on their unit."""
    own = list(_stretches(plant, batch)) if batch else []
    return sum(
        unit == other_unit and start < other_end and other_start < end
        for other in started
        for other_unit, other_start, other_end in _stretches(plant, other)
        for unit, start, end in own
    )


def _stretches(plant: Plant, batch: Commitment) -> Iterator[tuple[str, Fraction, Fraction]]:
    for name, (unit, start, _, end) in batch.steps.items():
        step = plant.processes[batch.process].steps[name]
        work = step.modes[unit].time.at(step.share * batch.size)
        yield unit, start, start + work if end is None else end
