"""Quick lower bounds on `cost`: the batches that are needed, and their setups and changeovers."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf

from plantc.compiler.bounds.entries import Entries, least_total
from plantc.compiler.bounds.least_work import LeastWork, Option, Stage, by_batch_size, usage
from plantc.compiler.plant.types import Changeover, Plant, Utility


def cost_bound(work: LeastWork) -> float:
    """A cost below which no schedule falls. Minus infinity if a batch can earn money."""
    total = 0.0
    for name, stages in work.stages.items():
        for stage in stages:
            costs = [batch_cost(work.plant, stage, option) for option in stage.options]
            if any(_extremes(*pair)[0] < 0 for pair in zip(costs, stage.options, strict=True)):
                return -inf
            total += usage(stage.options, costs).of(work.needs[name])
    entries = Entries(work, "cost")
    for units in work.connected_units:
        needed = (stage for stage in work.groups[units] if work.needs[stage.process.name].batches)
        total += least_total(entries.of(needed).values(), len(units))
    return total - most_refunded(work)


def batch_cost(plant: Plant, stage: Stage, option: Option) -> tuple[float, float]:
    """A step's least cost, as a fixed part and a slope. A price below 0 counts as 0 here."""
    fixed, per_size = by_batch_size(option.mode.cost, stage.step)
    for name in option.mode.uses:
        if (price := plant.utilities[name].least_price) > 0:
            rate = float(price) * least_use(stage, option, name)
            time, time_per_size = by_batch_size(option.mode.time, stage.step)
            fixed += rate * time
            per_size += rate * time_per_size
    return fixed, per_size


def least_use(stage: Stage, option: Option, utility: str) -> float:
    """The least of a utility that a step draws while it works."""
    use = option.mode.uses.get(utility)
    return _extremes(by_batch_size(use, stage.step), option)[0] if use else 0.0


def most_refunded(work: LeastWork) -> float:
    """The most that prices below 0 can take off the cost. Infinite if that is not known."""
    plant, total = work.plant, 0.0
    horizon = inf if plant.horizon is None else float(plant.horizon)
    if any(rule.uses for _, rule in plant.tank_changeover_rules.values()):
        horizon = inf  # a supply may start a lot after the horizon
    for utility in plant.utilities.values():
        if utility.least_price >= 0 or not (use := _most_use(work, utility)):
            continue
        spells = [(utility.price, horizon)]
        for tariff in utility.tariffs:
            window = tariff.window
            length = float(window.end - window.start)
            if window.every:
                length *= 1 + max(0.0, horizon - float(window.start)) / float(window.every)
            spells.append((tariff.price, min(horizon, length)))
        total += sum(-float(price) * length * use for price, length in spells if price < 0 < length)
    return total


def _most_use(work: LeastWork, utility: Utility) -> float:
    """At any time, each unit draws for a step or a changeover, and for a cleaning."""
    plant, name = work.plant, utility.name
    if utility.peak is not None:
        return float(utility.peak)

    def most(rules: Iterable[tuple[int, Changeover]]) -> float:
        return max((float(dict(rule.uses).get(name, 0)) for _, rule in rules), default=0.0)

    on_unit = dict.fromkeys(plant.units, most(plant.changeover_rules.values()))
    for stage in (stage for stages in work.stages.values() for stage in stages):
        for option in stage.options:
            if use := option.mode.uses.get(name):
                _, high = _extremes(by_batch_size(use, stage.step), option)
                on_unit[option.mode.unit] = max(on_unit[option.mode.unit], high)
    cleanings = (unit.cleaning for unit in plant.units.values() if unit.cleaning)
    for_cleanings = sum(float(dict(cleaning.uses).get(name, 0)) for cleaning in cleanings)
    for_tanks = len(plant.tanks) * most(plant.tank_changeover_rules.values())
    return sum(on_unit.values()) + for_cleanings + for_tanks


def _extremes(amount: tuple[float, float], option: Option) -> tuple[float, float]:
    """The least and the most of an amount, over the sizes of an option."""
    fixed, per_size = amount
    if not per_size:
        return fixed, fixed
    ends = fixed + per_size * option.least, fixed + per_size * option.most
    return min(ends), max(ends)
