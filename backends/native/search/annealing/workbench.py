"""A list in packed tables, with the room that the compiled kernels need to work on it."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple, cast

import numpy as np

from plantc.backends.native.compilation.tables import Array, Packed, to_array, to_records
from plantc.backends.native.search import state as records
from plantc.backends.native.search.annealing import kernels
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.moves.choosing import move_records
from plantc.backends.native.search.moves.context import (
    BEST,
    MOST_UNMATCHED,
    TRIAL,
    Course,
    Search,
    Trial,
    Window,
)
from plantc.backends.native.search.plans import Plan, steps_to_go
from plantc.backends.native.search.state import Entry, State, Totals, Turn, plain_state, spans
from plantc.backends.native.search.tables import NONE, Mode, Run, Tables

SAMPLES = 400
_COPIES = 3
_REGAINED_WITH_PACKING, _REGAINED_WITH_TANKS, _REGAINED_BY_WAITING = 0.15, 0.02, 0.3
"""Values of `Window.most_regained`. The last is for tanks held long, where waiting gains."""
_KEEP_CHANCE = 0.25


class Saved(NamedTuple):
    """The last part of a list."""

    entries: Array
    wishes: Array
    turns: Array


class Workbench:
    """It shows the kernels the list up to the end of a window, and keeps the rest aside."""

    def __init__(self, layout: Layout, plan: Plan) -> None:
        self.layout, self._width = layout, layout.tables.settings.width
        self.room = room = 2 * len(plan.entries) + 40
        self.frozen = sum(steps_to_go(layout, entry) == 0 for entry in plan.entries)
        """This many batches have begun all of their steps, and lead the list."""
        self._packed_tables, self._packed_state = layout.packed, _packed_state(layout.tables, room)
        self._packed_search = _packed_search(layout, room)
        self.state, self.search = cast(State, self._packed_state), cast(Search, self._packed_search)
        self._arrays = self._packed_state.arrays
        self._processes = np.array([each.process for each in layout.tables.variants], np.int64)
        self.put(plan)

    @property
    def arguments(self) -> tuple[Any, Any, Any]:
        return self._packed_tables, self._packed_state, self._packed_search

    def __len__(self) -> int:
        return int(self.state.heads[TRIAL].count) + len(self._later_entries)

    def put(self, plan: Plan) -> None:
        """Start from a plan, none of which is placed or shown."""
        self._later_entries = to_array(Entry, plan.entries)
        self._later_wishes = to_array(int, plan.wishes)
        self._arrays["turns"][: len(plan.turns)] = to_array(Turn, plan.turns)
        self.state.heads[TRIAL].count = 0
        self.search.course.agreed = NONE
        labels = (max(entry.label, entry.source) for entry in plan.entries)
        self.search.course.next_label = max([self.layout.tables.settings.given_labels, *labels])

    def show(self, first: int, end: int, look_ahead: int = 0) -> bool:
        """Make the entries between two positions the window. Returns whether they all fit."""
        entries, wishes, width = self._arrays["entries"], self._arrays["wishes"], self._width
        count = self.state.heads[TRIAL].count
        end = min(max(end, count), len(self), self.room)
        entries[count:end], self._later_entries = np.split(self._later_entries, [end - count])
        wishes[count * width : end * width], self._later_wishes = np.split(
            self._later_wishes, [(end - count) * width]
        )
        variants = np.concatenate([entries["variant"][:end], self._later_entries["variant"]])
        processes = self.layout.tables.settings.processes
        self._arrays["counts"][:processes] = np.bincount(
            self._processes[variants], minlength=processes
        )
        self.state.heads[TRIAL].count = end
        window = self.search.window
        window.first, window.is_first = first, first <= self.frozen
        window.is_whole = not len(self._later_entries)
        window.look_ahead = 0 if window.is_whole else look_ahead
        shown = entries[first:end].copy(), wishes[first * width : end * width].copy()
        if kernels.load(*self.arguments, TRIAL):
            return True
        entries[first:end], wishes[first * width : end * width] = shown
        window.may_hold_back = False  # as that may have pushed a batch to where it cannot run
        fits = kernels.load(*self.arguments, TRIAL)
        window.may_hold_back = True
        return fits

    def hide(self, end: int) -> None:
        """Put the entries from a position on aside again."""
        entries, wishes, width = self._arrays["entries"], self._arrays["wishes"], self._width
        count = self.state.heads[TRIAL].count
        end = min(end, count)
        self._later_entries = np.concatenate([entries[end:count], self._later_entries])
        self._later_wishes = np.concatenate(
            [wishes[end * width : count * width], self._later_wishes]
        )
        self.state.heads[TRIAL].count = end

    def set_aside(self, first: int) -> Saved:
        """Hide the entries from a position on, and return them with the turns of the orders."""
        self.hide(first)
        turns = self._arrays["turns"][: self.layout.tables.settings.orders]
        return Saved(self._later_entries, self._later_wishes, turns.copy())

    def restore(self, first: int, saved: Saved) -> None:
        """Bring back what was set aside at a position."""
        self.state.heads[TRIAL].count = first
        self._later_entries, self._later_wishes = saved.entries, saved.wishes
        self._arrays["turns"][: len(saved.turns)] = saved.turns

    def take_best(self) -> bool:
        """Make the best list the current one, and weigh it anew. Returns whether it fits."""
        return kernels.load(*self.arguments, BEST)

    def set_weights(self, guide: Totals, measure: Totals) -> None:
        self._packed_search.arrays["guide"][:] = to_array(Totals, [guide])
        self._packed_search.arrays["measure"][:] = to_array(Totals, [measure])

    @property
    def closing(self) -> Totals:
        return cast(Totals, to_records(Totals, self._arrays["closing"])[0])

    def totals_before(self, position: int) -> Totals:
        return cast(Totals, to_records(Totals, self._arrays["totals"][position : position + 1])[0])

    def unpacked(self) -> State:
        """A plain copy of all that tells the list and its schedule."""
        arrays, tables = self._arrays, self.layout.tables
        count, ledgers = (
            int(self.state.heads[TRIAL].count),
            to_records(records.Span, arrays["ledgers"]),
        )
        state = replace(
            plain_state(tables),
            closing=self.closing,
            heads=[records.Head(count)],
            entries=to_records(Entry, arrays["entries"][:count]),
            wishes=arrays["wishes"][: count * self._width].tolist(),
            turns=to_records(Turn, arrays["turns"][: tables.settings.orders]),
            runs=to_records(Run, arrays["runs"][: count * self._width]),
            ledgers=ledgers,
        )
        for span in ledgers:
            offers = to_records(records.Offer, arrays["offers"][span.first : span.end])
            accounts = to_records(records.Account, arrays["accounts"][span.first : span.end])
            for at, (offer, account) in enumerate(zip(offers, accounts, strict=True), span.first):
                state.offers[at], state.accounts[at] = offer, account
        state.progress.movements = int(self.state.progress.movements)
        movements = arrays["movements"][: state.progress.movements]
        state.movements = to_records(records.Movement, movements)
        used = np.unique(movements["lot"])
        for at, lot in zip(
            used.tolist(), to_records(records.Lot, arrays["lots"][used]), strict=True
        ):
            state.lots[at] = lot
        return state


def compile_kernel(layout: Layout) -> None:
    """Compile the kernel of annealing, or load it from the cache."""
    kernels.anneal(*Workbench(layout, Plan([], [], [])).arguments, 0, 1.0, 1.0, 0)


def _packed_search(layout: Layout, room: int) -> Packed:
    tables, terms = layout.tables, layout.plant.terms_used
    has_earnings = any(min(mode.cost, mode.cost_per_size) < 0 for mode in tables.modes)
    has_earnings |= any(price.slope < 0 for price in tables.prices)
    regained = inf
    if layout.holds_tanks_long and not has_earnings:
        regained = _REGAINED_BY_WAITING if layout.gains_by_waiting else _REGAINED_WITH_TANKS
    window = Window(
        room=room,
        reach=3 * len(layout.plant.units) + 8,
        trim_chance=0.4 if has_earnings or "value" in terms else 0.85,
        keep_chance=_KEEP_CHANCE if layout.holds_tanks_long else 0.0,
        has_only_tasks=all(variant.is_task for variant in tables.variants),
        may_give_up=not has_earnings,
        most_regained=_REGAINED_WITH_PACKING if layout.has_recipes_with_lots else regained,
        most_regained_resized=regained,
    )
    search = Search(
        window,
        Trial(),
        Course(),
        Totals(),
        Totals(),
        Totals(),
        move_records(layout),
        [],
        [],
        [],
        [],
    )
    lengths = {"rises": SAMPLES, "picked": room + 1, "keys": room + 1, "unmatched": MOST_UNMATCHED}
    return Packed(search, lengths)


def _packed_state(tables: Tables, room: int) -> Packed:
    """Each table gets the room that the longest list can need. What is not used costs no memory."""
    settings, orders = tables.settings, tables.settings.orders
    visits = [room * count + 1 for count in _most_visits(tables)]
    sources = room + settings.opening_lots
    offers = [sources + 2 if each.orders < each.orders_end else 1 for each in tables.materials]
    lots = [sources if each.has_lots else 0 for each in tables.materials]
    draws = max((_most_draws(tables, mode) for mode in tables.modes), default=0) * settings.width
    flows = max((variant.flows_end - variant.flows for variant in tables.variants), default=0)
    draws += settings.utilities * flows * bool(tables.tanks)
    pieces = max((_most_pieces(tables, mode) for mode in tables.modes if mode.is_line), default=0)
    movements = (2 * room * flows + 2 * settings.opening_lots) * any(lots) + len(
        tables.settled_flows
    )
    stock_events = 2 * (room + orders) + settings.supplies + settings.materials + 2
    stock_events = (stock_events + 2 * movements) * (1 + pieces)
    levels = [2 * room * draws + 1] * settings.utilities
    levels += [2 * stock_events] * (settings.profiles - settings.utilities)
    changes = room * (3 * draws + 8 * settings.width + 8 * flows * (1 + pieces)) + 4 * stock_events
    state = replace(
        plain_state(tables),
        timelines=spans(visits),
        profiles=spans(levels),
        ledgers=spans(offers, 1),
        shelves=spans(lots),
    )
    lengths = {
        "heads": _COPIES,
        "entries": _COPIES * (room + 1),
        "wishes": _COPIES * (room + 1) * settings.width,
        "turns": _COPIES * orders,
        "balances": _COPIES * settings.materials,
        "counts": _COPIES * settings.processes,
        "totals": room + 1,
        "runs": room * settings.width,
        "visits": sum(visits),
        "levels": sum(levels),
        "offers": sum(offers) + 1,
        "accounts": sum(offers) + 1,
        "lots": sum(lots),
        "movements": movements,
        "lots_before": movements,
        "log": changes,
        "shares": orders,
        "step_limits": settings.width,
        "step_totals": settings.width,
        "fits": 2,
        "streams": 2,
    }
    return Packed(state, lengths)


def _most_visits(tables: Tables) -> list[int]:
    """To each unit and junction, by one batch."""
    most = [0] * tables.settings.units
    for variant in tables.variants:
        steps = tables.steps[variant.steps : variant.steps_end]
        modes = tables.modes[steps[0].modes : steps[-1].modes_end]
        for unit, count in Counter(mode.unit for mode in modes).items():
            most[unit] = max(most[unit], count)
    junctions = {link.junction for link in tables.links}
    return [tables.settings.width if at in junctions else count for at, count in enumerate(most)]


def _most_draws(tables: Tables, mode: Mode) -> int:
    """On utilities, by one step with its pauses and by the changeover and cleaning before it."""
    pieces = _most_pieces(tables, mode) if mode.uses < mode.uses_end else 1
    return pieces * (mode.uses_end - mode.uses) + tables.settings.utilities * (
        1 + bool(tables.cleanings)
    )


def _most_pieces(tables: Tables, mode: Mode) -> int:
    """Into which pauses can cut one step."""
    if not mode.is_pausable:
        return 1
    at, shortest = tables.units[mode.unit].stops, inf
    while tables.stops[at].end < inf:
        shortest = min(shortest, tables.stops[at + 1].start - tables.stops[at].end)
        at += 1
    longest = mode.time + max(mode.time_per_size * mode.least, mode.time_per_size * mode.most)
    return 2 + min(at - tables.units[mode.unit].stops, int(longest / shortest))
