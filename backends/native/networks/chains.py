"""Chains: the ways in which perishables tie one batch to another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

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


@dataclass(frozen=True)
class Chain:
    members: tuple[Member, ...]
    """Each maker before its taker."""
    ties: tuple[tuple[str, int, int | None], ...] = ()
    """A material, and the members that make and take it. With no taker, orders get it all."""


def chains(choices: Choices, rigid: Collection[str]) -> list[Chain]:
    """Each batch that makes a `rigid` material hands it to one batch: equation (4)."""
    members = {name: list(_members(choices, name)) for name in choices.of}
    found: dict[object, Chain] = {}
    for own in members.values():
        grown = (c for m in own for c in _grown(choices, members, rigid, Chain((m,))))
        for chain in islice(grown, _MOST_CHAINS):
            ends = (
                (m, chain.members[a], b is not None and chain.members[b]) for m, a, b in chain.ties
            )
            found.setdefault((frozenset(chain.members), frozenset(ends)), _makers_first(chain))
    return list(found.values())


def _members(choices: Choices, process: str) -> Iterator[Member]:
    alike, resolution = defaultdict(list), choices.plant.quantity_resolution
    for choice in choices.of[process]:
        slope = choice.unit if choice.mode.time.per_size else None
        if not resolution:
            alike[choice.least, choice.most, slope].append(choice)
            continue
        steps = (choice.most - choice.least) / resolution
        for size in sorted(
            {choice.least + round(steps * n / _SIZES) * resolution for n in range(_SIZES + 1)}
        ):
            alike[size, size, slope].append(choice)
    for (least, most, _), found in alike.items():
        yield Member(found[0].process, tuple(found), least, most)


def _grown(
    choices: Choices, members: dict[str, list[Member]], rigid: Collection[str], chain: Chain
) -> Iterator[Chain]:
    """Every way to give each loose end a partner."""
    plant, new = choices.plant, len(chain.members)
    loose = next(_loose_ends(chain, rigid), None)
    if loose is None:
        yield chain
    if loose is None or new >= _LONGEST_CHAIN:
        return
    material, index, makes = loose
    own = chain.members[index]
    if makes and (plant.orders_for[material] or not own.process.makes[material].low):
        yield from _grown(
            choices, members, rigid, Chain(chain.members, (*chain.ties, (material, index, None)))
        )
    for process in (plant.takers_of if makes else plant.makers_of)[material]:
        for partner in members[process.name]:
            maker, taker = (own, partner) if makes else (partner, own)
            if _can_match(maker, taker, material, bool(plant.orders_for[material])):
                tie = (material, index, new) if makes else (material, new, index)
                longer = Chain((*chain.members, partner), (*chain.ties, tie))
                yield from _grown(choices, members, rigid, longer)


def _loose_ends(chain: Chain, rigid: Collection[str]) -> Iterator[tuple[str, int, bool]]:
    tied = {(m, maker, True) for m, maker, _ in chain.ties} | {
        (m, t, False) for m, _, t in chain.ties
    }
    for index, member in enumerate(chain.members):
        for makes, flows in ((True, member.process.makes), (False, member.process.takes)):
            ends = ((name, index, makes) for name in flows if name in rigid)
            yield from (end for end in ends if end not in tied)


def _can_match(maker: Member, taker: Member, material: str, is_ordered: bool) -> bool:
    made, taken = maker.process.makes[material], taker.process.takes[material]
    not_too_much = is_ordered or maker.least * made.low <= taker.most * taken.high
    return not_too_much and taker.least * taken.low <= maker.most * made.high


def _makers_first(chain: Chain) -> Chain:
    order: list[int] = []
    while len(order) < len(chain.members):
        blocked = {taker for _, maker, taker in chain.ties if maker not in order}
        order += [i for i in range(len(chain.members)) if i not in order and i not in blocked]
    ties = ((m, order.index(a), None if b is None else order.index(b)) for m, a, b in chain.ties)
    return Chain(tuple(chain.members[index] for index in order), tuple(ties))
