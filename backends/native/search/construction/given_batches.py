"""The batches that a list begins with: those that have started, pins, and an earlier plan's."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from plantc.backends.native.search.decoder import pins
from plantc.backends.native.search.lowering.given_lots import (
    Edges,
    GivenLots,
    Owner,
    nearest_order,
    owner_of,
)
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import steps_to_go, supply_entries
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE, Run, Tables
from plantc.backends.native.search.tolerances import ROUNDED

_FILLS_AHEAD = 3
"""A batch may need this many batches of each feed before it."""
_DEEPEST_CHAIN = 6


@dataclass(eq=False)
class Given:
    """A batch that waits for its place in a list."""

    entry: Entry
    wishes: list[int]
    time: float
    """When it is meant to start."""
    is_timed: bool = False
    """A pin or a fact fixes a start after `now`, so that other batches must leave it room."""
    is_moved: bool = False
    """That start, or its unit, is not that of an earlier plan."""
    lead: float = 0.0
    """A batch that ends this long before its time cannot be in its way."""
    draws_from_several: bool = False
    previous: list[Given] = field(default_factory=list)
    """The batches that come just before it on its units."""


def given_batches(layout: Layout, *, keeps_plan: bool) -> list[Given]:
    """In an order in which the decoder can place each as it was planned."""
    past, tables = layout.plant.past, layout.tables
    found: dict[Owner, Given] = {**dict(_supplies(layout)), **dict(_started(layout))}
    if past:
        wanted = (
            name for name in layout.numbers.planned if keeps_plan or name in layout.plant.pins
        )
        found |= {name: _planned(layout, name) for name in wanted}
    for number, name in enumerate(layout.plant.pins):
        found[name] = _pinned(layout, number, found.get(name))
    leads = _Leads(tables)
    for owner, given in found.items():
        given.lead = leads.of(given) if given.is_timed else 0.0
        if past and past.has_plan and tables.variants[given.entry.variant].supply == NONE:
            given.entry.keeps_rest = _keeps_rest(tables, given.entry, owner in past.serving)
    return _in_turn(layout, found)


def _keeps_rest(tables: Tables, entry: Entry, has_served: bool) -> bool:
    """A planned batch waits for no later order, and one that fed only batches goes on doing so."""
    variant = tables.variants[entry.variant]
    outputs = (flow for flow in tables.flows[variant.flows : variant.flows_end] if flow.part > 0)
    has_releases = any(tables.materials[flow.material].has_releases for flow in outputs)
    return entry.planned != NONE and (has_releases or not has_served)


def _supplies(layout: Layout) -> Iterator[tuple[Owner, Given]]:
    """Those that the plan puts in lots, or gives to orders. The dispatch rules add the others."""
    past = layout.plant.past
    if past is None:
        return
    in_lots = {owner_of(flow) for lot in past.lots for flow in lot.inflows}
    for owner, entry in supply_entries(layout).items():
        if owner in in_lots or owner in past.serving:
            entry.keeps_rest = owner not in past.serving
            yield owner, Given(entry, [], layout.tables.variants[entry.variant].arrives)


def _started(layout: Layout) -> Iterator[tuple[Owner, Given]]:
    tables, past, width = layout.tables, layout.plant.past, layout.tables.settings.width
    for number, batch in enumerate(past.started if past else ()):
        entry = Entry(layout.numbers.started_variants[number], float(batch.size), started=number)
        entry.planned = tables.settings.planned + number
        entry.keeps_times = past is not None and batch.id in past.under_way
        entry.cleans_first = any(run.cleaning >= 0 for run in _planned_runs(tables, entry))
        runs = tables.begun_runs[number * width : (number + 1) * width]
        wishes = [run.mode for run in runs] if entry.keeps_times else []
        is_ahead = batch.start > tables.settings.now + ROUNDED
        yield batch.id, Given(entry, wishes, float(batch.start), is_ahead, is_moved=is_ahead)


def _planned(layout: Layout, name: str) -> Given:
    number = layout.numbers.planned[name]
    planned = layout.tables.planned[number]
    entry = Entry(planned.variant, planned.size, planned=number, keeps_times=True)
    runs = _planned_runs(layout.tables, entry)
    entry.cleans_first = any(run.cleaning >= 0 for run in runs)
    return Given(entry, [run.mode for run in runs], planned.start)


def _planned_runs(tables: Tables, entry: Entry) -> list[Run]:
    variant, first = tables.variants[entry.variant], entry.planned * tables.settings.width
    return tables.planned_runs[first : first + variant.steps_end - variant.steps]


def _pinned(layout: Layout, number: int, given: Given | None) -> Given:
    """A pinned batch keeps as much of its plan as the pin allows."""
    tables, width, pin = layout.tables, layout.tables.settings.width, layout.tables.pins[number]
    variant = tables.variants[pin.variant]
    if given is None or tables.variants[given.entry.variant].process != variant.process:
        time = inf if tables.planned else tables.settings.now
        given = Given(
            Entry(pin.variant, _useful_size(layout, pin.variant)), [], time, is_moved=True
        )
    entry, runs = given.entry, tables.pinned_runs[number * width : (number + 1) * width]
    entry.pin, entry.variant = number, pin.variant
    entry.size = pin.size if pin.size >= 0 else _size_on_pinned_units(tables, entry, runs)
    planned = _planned_runs(tables, entry) if entry.keeps_times else []
    for run, old in zip(runs, planned, strict=False):
        is_retimed = run.start >= 0 and abs(run.start - old.start) > 2 * ROUNDED
        given.is_moved |= is_retimed or run.mode not in (NONE, old.mode)
        entry.keeps_times &= not (is_retimed and run.start < old.start)
    if given.is_moved and variant.is_task:
        entry.cleans_first = False
        entry.keeps_times &= pin.start < 0
    if pins.has_start(tables, entry):
        given.is_timed = True
        if entry.started == NONE and (given.is_moved or not planned):
            given.time, given.is_moved = pin.start, True
    return given


def _useful_size(layout: Layout, number: int) -> float:
    """What the orders lack of a variant's product, within its limits."""
    variant = layout.tables.variants[number]
    if variant.product == NONE:
        return variant.least
    lack = float(layout.plant.shortfall[list(layout.numbers.materials)[variant.product]])
    is_ordered = (
        layout.tables.materials[variant.product].orders_end
        > layout.tables.materials[variant.product].orders
    )
    size = lack / variant.product_part if is_ordered else variant.most
    step = layout.tables.settings.size_step
    return min(variant.most, max(variant.least, -(-size // step) * step if step else size))


def _size_on_pinned_units(tables: Tables, entry: Entry, runs: list[Run]) -> float:
    size = entry.size
    for mode in (tables.modes[run.mode] for run in runs if run.mode != NONE):
        size = min(mode.most, max(mode.least, size))
    return size


class _Leads:
    """Generous guesses at how long before its start a batch and its feeds need their units."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._gap = (
            max(gap.time for gap in tables.gaps) + max(m.setup_time for m in tables.modes)
            if tables.modes
            else 0.0
        )
        lengths = (
            stop.end - stop.start for stop in tables.stops if stop.start >= 0 and stop.end < inf
        )
        self._stop = max(lengths, default=0.0)
        self._chains: dict[tuple[int, int], float] = {}

    def of(self, given: Given) -> float:
        depth = _DEEPEST_CHAIN if given.is_moved else 0
        return self._chain(given.entry.variant, depth) + self._stop * given.is_moved

    def _chain(self, number: int, depth: int) -> float:
        if (number, depth) not in self._chains:
            tables, variant = self._tables, self._tables.variants[number]
            own, feeds = 2 * self._gap, [0.0]
            for step in tables.steps[variant.steps : variant.steps_end]:
                modes = tables.modes[step.modes : step.modes_end]
                own += step.least_wait + max(m.time + m.time_per_size * m.most for m in modes)
            for flow in tables.flows[variant.flows : variant.flows_end] if depth else ():
                row = tables.materials[flow.material]
                for maker in tables.makers[row.makers : row.makers_end] if flow.part < 0 else ():
                    feeds.append(row.rest + _FILLS_AHEAD * self._chain(maker, depth - 1))
            self._chains[number, depth] = own + max(feeds)
        return self._chains[number, depth]


def _in_turn(layout: Layout, found: dict[Owner, Given]) -> list[Given]:
    """By time, as far as the order on each unit and in each tank allows. What is over leads."""
    past = layout.plant.past
    owners = sorted(found, key=lambda owner: found[owner].time)
    places = {owner: place for place, owner in enumerate(owners)}
    firm, soft = _unit_edges(layout, [found[owner] for owner in owners])
    for first, second in firm:
        found[owners[second]].previous.append(found[owners[first]])
    if past and past.lots:
        lots = GivenLots(layout.tables, layout.numbers, past.lots)
        lots.peg({owner: given.entry for owner, given in found.items()})
        firm |= lots.edges(places)
        draws = Counter((flow.batch, lot.material) for lot in past.lots for flow in lot.outflows)
        for (name, _), count in draws.items():
            if count > 1 and name is not None and name in found:
                found[name].draws_from_several = True
    ordered = [found[owners[place]] for place in nearest_order(len(owners), firm, soft)]
    return sorted(ordered, key=lambda given: steps_to_go(layout, given.entry) > 0)


def _unit_edges(layout: Layout, batches: list[Given]) -> tuple[Edges, Edges]:
    """The pairs that must be in their planned order in the list, and those that had better be.

    A step of a recipe can go into a gap before a batch that is placed. A task cannot, and nor can
    a step on a unit that only appends, or that still holds a load.
    """
    tables = layout.tables
    visits: dict[int, list[tuple[float, int, bool]]] = defaultdict(list)
    holders = {v.owner: None for v in tables.last_visits if v.end == inf}
    for place, given in enumerate(batches):
        entry, first = given.entry, given.entry.started * tables.settings.width
        if entry.started != NONE and -2 - entry.started in holders:
            for unit, visit in enumerate(tables.last_visits):
                if visit.owner == -2 - entry.started and visit.end == inf:
                    visits[unit].append((-inf, place, True))
        is_task = tables.variants[entry.variant].is_task
        runs = _planned_runs(tables, entry) if entry.keeps_times and not given.is_moved else []
        for step, run in enumerate(runs):
            has_begun = entry.started != NONE and tables.begun_runs[first + step].has_begun
            if run.mode != NONE and not has_begun:
                unit = tables.modes[run.mode].unit
                visits[unit].append((run.start, place, is_task or tables.units[unit].appends_only))
    firm: Edges = set()
    soft: Edges = set()
    for own in visits.values():
        own.sort()
        soft |= {(one[1], other[1]) for one, other in pairwise(own)}
        barrier, since = list[int](), list[int]()
        for _, place, is_barrier in own:
            firm |= {(earlier, place) for earlier in (barrier + since if is_barrier else barrier)}
            barrier, since = ([place], []) if is_barrier else (barrier, [*since, place])
    return {edge for edge in firm if edge[0] != edge[1]}, {e for e in soft if e[0] != e[1]}
