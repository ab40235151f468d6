"""A resource that loads share up to a capacity.

An integer solver has a constraint for it. In a MILP the capacity flows from each load to loads
that start after it ends, after Artigues, Michelon and Reusser (2003).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, permutations

from plantc.backends.program.expressions import Number, Var, total
from plantc.backends.program.model import MOST_TERMS, Cumulative, Group, Load, Program, too_large

FRESH = Group("fresh", "what it uses of the utility that nothing has used before")
HANDED = Group("handed", "what the second takes over of the utility from the first")
HANDS = Group("hands", "the first ends before the second starts, and may hand it the utility")
ONLY_IF_HANDED = Group("only_if_handed", "a utility passes only along a link")
HANDED_IN_TIME = Group("handed_in_time", "a utility passes on only after its use")
DRAWN = Group("drawn", "what runs gets what it uses")
HANDED_ON = Group("handed_on", "no more is handed on than was taken")
UTILITY = Group("utility", "no more is in use than the utility can give")
EXCLUSIVE = Group("exclusive", "cut: two that cannot run at once run in turn")


def add_cumulative(
    program: Program, name: str, loads: Sequence[Load], capacity: Number, step: Number
) -> None:
    """Keep loads within a capacity. An integer solver counts their amounts in `step`."""
    if sum(load.amount.highest for load in loads) <= capacity:
        return
    if program.target.is_linear:
        _flows(program, name, loads, capacity)
    else:
        program.cumulatives.append(Cumulative(name, loads, capacity // step * step))


def _flows(program: Program, name: str, loads: Sequence[Load], capacity: Number) -> None:
    if 12 * len(loads) ** 2 > MOST_TERMS:
        raise too_large()
    keys = {load: (name, load.interval.name) for load in loads}
    fresh = {load: program.real(FRESH, keys[load], load.amount.highest, step=1) for load in loads}
    program.require(UTILITY, (name,), total(fresh.values()) <= capacity)
    into = {load: [fresh[load]] for load in loads}
    out_of: dict[Load, list[Var]] = {load: [] for load in loads}
    links: dict[tuple[Load, Load], Var] = {}
    for first, second in permutations(loads, 2):
        key = (*keys[first], second.interval.name)
        slack = second.interval.start - first.interval.end
        if slack.highest >= 0:
            most = min(first.amount.highest, second.amount.highest)
            flow = program.real(HANDED, key, most, step=1)
            link = program.binary(HANDS, key, low=1 if slack.lowest >= 0 else 0)
            links[first, second] = link
            program.require(ONLY_IF_HANDED, key, flow <= link * flow.high)
            program.require(HANDED_IN_TIME, key, slack >= 0, [link])
            out_of[first].append(flow)
            into[second].append(flow)
    for load, load_key in keys.items():
        taken = total(into[load])
        present = load.interval.present
        lacking = (1 - present) * load.amount.highest
        program.require(DRAWN, load_key, taken + lacking >= load.amount)
        program.require(DRAWN, (*load_key, "only"), taken <= present * load.amount.highest)
        program.require(HANDED_ON, load_key, total(out_of[load]) <= taken)
    for one, other in combinations(loads, 2):
        if one.amount.lowest + other.amount.lowest > capacity:
            in_turn = total(links.get(pair, 0) for pair in ((one, other), (other, one)))
            both = one.interval.present + other.interval.present
            program.require(EXCLUSIVE, (*keys[one], other.interval.name), in_turn >= both - 1)
