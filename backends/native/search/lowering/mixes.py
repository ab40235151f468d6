"""The fixed percentages that stand for a process whose percentages are ranges."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from plantc.compiler.plant.types import Flow, Plant, Process

_MOST_MIXES = 12

Parts = Mapping[str, Fraction]


class Mix(NamedTuple):
    """The part of a batch that each material is."""

    takes: Parts
    makes: Parts


def mixes_of(plant: Plant, process: Process) -> list[Mix]:
    """The middle of the ranges, the most of each material, and the mixes of an earlier plan."""
    takes, makes = _sides(process.takes), _sides(process.makes)
    found = [Mix(*pair) for pair in product(takes, makes)]
    if len(found) > _MOST_MIXES:
        count = max(len(takes), len(makes))
        found = [Mix(takes[at % len(takes)], makes[at % len(makes)]) for at in range(count)]
    if len(found) > 1 and plant.past:
        for batch in plant.past.of(process.name):
            if batch.size and not batch.is_stated:
                sides = (batch.takes, batch.makes)
                mix = Mix(*({name: x / batch.size for name, x in side.items()} for side in sides))
                if mix not in found:
                    found.append(mix)
    return found


def _sides(flows: Mapping[str, Flow]) -> list[Parts]:
    least = {name: flow.low for name, flow in flows.items()}
    leeway = {name: flow.high - flow.low for name, flow in flows.items()}
    if not any(leeway.values()):
        return [least]
    rest = 1 - sum(least.values())
    found: list[Parts] = [{n: least[n] + rest * leeway[n] / sum(leeway.values()) for n in flows}]
    for favoured in flows:
        parts, left = dict(least), rest
        for name in sorted(flows, key=lambda name: name != favoured):
            parts[name] += min(left, leeway[name])
            left -= min(left, leeway[name])
        if parts not in found:
            found.append(parts)
    return found
