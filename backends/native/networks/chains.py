"""Chains: batches that perishable materials tie together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from plantc.compiler.plant.types import Process
from plantc.compiler.presolve.choices import Choice, Choices

_MOST_CHAINS = 150
_LONGEST_CHAIN = 12
_SIZES = 8
"""With a quantity resolution, this many sizes of a process are tried."""


@dataclass(frozen=True, eq=False)
class Member:
    """A process on units that are alike in their sizes."""

    process: Process
    choices: tuple[Choice, ...]
    least: Fraction
    most: Fraction


class Tie(NamedTuple):
    """A material, and the indices of the members that make and take it."""

    material: str
    maker: int
    taker: int | None
    """None if orders get it all."""


@dataclass(frozen=True)
class Chain:
    """One batch of each member, which hand their perishable outputs straight to each other."""

    members: tuple[Member, ...]
    """Each maker before its taker."""
    ties: tuple[Tie, ...] = ()


class _LooseEnd(NamedTuple):
    """A perishable that a member makes or takes, and that has no tie yet."""

    material: str
    member: int
    is_output: bool


def chains(choices: Choices, perishables: Collection[str]) -> list[Chain]:
    """The distinct chains in which each perishable goes from one batch to one: equation (4)."""
    members = {name: list(_members(choices, name)) for name in choices.of}
    distinct: dict[object, Chain] = {}
    for own_members in members.values():
        completed = (
            chain
            for member in own_members
            for chain in _completions(choices, members, perishables, Chain((member,)))
        )
        for chain in islice(completed, _MOST_CHAINS):
            distinct.setdefault(_identity(chain), _makers_first(chain))
    return list(distinct.values())


def _identity(chain: Chain) -> object:
    """A key that does not depend on the order of the members."""
    ties = set()
    for material, maker, taker in chain.ties:
        ties.add((material, chain.members[maker], None if taker is None else chain.members[taker]))
    return frozenset(chain.members), frozenset(ties)


def _members(choices: Choices, process: str) -> Iterator[Member]:
    resolution = choices.plant.quantity_resolution
    alike = defaultdict(list)
    for choice in choices.of[process]:
        # A unit whose time depends on the size is like no other.
        own_unit = choice.unit if choice.mode.time.per_size else None
        if not resolution:
            alike[choice.least, choice.most, own_unit].append(choice)
            continue
        steps = (choice.most - choice.least) / resolution
        sampled_steps = {round(steps * index / _SIZES) for index in range(_SIZES + 1)}
        for step in sorted(sampled_steps):
            size = choice.least + step * resolution
            alike[size, size, own_unit].append(choice)
    for (least, most, _), group in alike.items():
        yield Member(group[0].process, tuple(group), least, most)


def _completions(
    choices: Choices, members: dict[str, list[Member]], perishables: Collection[str], chain: Chain
) -> Iterator[Chain]:
    """Every chain that gives each loose end of this one a partner."""
    loose_end = next(_loose_ends(chain, perishables), None)
    if loose_end is None:
        yield chain
    elif len(chain.members) < _LONGEST_CHAIN:
        for extended in _extensions(choices, members, chain, loose_end):
            yield from _completions(choices, members, perishables, extended)


def _extensions(
    choices: Choices, members: dict[str, list[Member]], chain: Chain, loose_end: _LooseEnd
) -> Iterator[Chain]:
    """Every chain that ties up one loose end."""
    plant = choices.plant
    material, index, is_output = loose_end
    member = chain.members[index]
    is_ordered = bool(plant.orders_for[material])
    if is_output and (is_ordered or not member.process.makes[material].low):
        yield Chain(chain.members, (*chain.ties, Tie(material, maker=index, taker=None)))

    new_index = len(chain.members)
    if is_output:
        processes = plant.takers_of[material]
        tie = Tie(material, maker=index, taker=new_index)
    else:
        processes = plant.makers_of[material]
        tie = Tie(material, maker=new_index, taker=index)
    for process in processes:
        for partner in members[process.name]:
            maker, taker = (member, partner) if is_output else (partner, member)
            if _can_match(maker, taker, material, is_ordered):
                yield Chain((*chain.members, partner), (*chain.ties, tie))


def _loose_ends(chain: Chain, perishables: Collection[str]) -> Iterator[_LooseEnd]:
    tied_outputs = {(tie.material, tie.maker) for tie in chain.ties}
    tied_inputs = {(tie.material, tie.taker) for tie in chain.ties}
    for index, member in enumerate(chain.members):
        for material in member.process.makes:
            if material in perishables and (material, index) not in tied_outputs:
                yield _LooseEnd(material, index, is_output=True)
        for material in member.process.takes:
            if material in perishables and (material, index) not in tied_inputs:
                yield _LooseEnd(material, index, is_output=False)


def _can_match(maker: Member, taker: Member, material: str, is_ordered: bool) -> bool:
    """Whether one batch can make what the other takes. Orders can have any excess."""
    made, taken = maker.process.makes[material], taker.process.takes[material]
    not_too_much = is_ordered or maker.least * made.low <= taker.most * taken.high
    return not_too_much and taker.least * taken.low <= maker.most * made.high


def _makers_first(chain: Chain) -> Chain:
    order: list[int] = []
    while len(order) < len(chain.members):
        blocked = {tie.taker for tie in chain.ties if tie.maker not in order}
        waiting = [index for index in range(len(chain.members)) if index not in order]
        order += [index for index in waiting if index not in blocked]
    ties = [
        Tie(material, order.index(maker), None if taker is None else order.index(taker))
        for material, maker, taker in chain.ties
    ]
    return Chain(tuple(chain.members[index] for index in order), tuple(ties))
