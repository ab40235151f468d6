"""Utilities: resources that steps and changeovers share, up to a capacity that may change."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import calendars, prices, profiles
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import Gap, Mode, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, TIME_NOISE


@part
def shortage_end(
    tables: Tables, state: State, utility: int, amount: float, start: float, end: float
) -> float:
    """The end of the last shortage of a utility within a stretch, or -1 if there is none."""
    capacity = state.capacity_cursors[utility]
    while tables.capacities[capacity + 1].time <= start + TIME_NOISE:
        capacity += 1
    while tables.capacities[capacity].time > start + TIME_NOISE:
        capacity -= 1
    state.capacity_cursors[utility] = capacity
    used, last = profiles.locate(state, utility, start), state.profiles[utility].end - 1
    found = -1.0
    while start < end - TIME_NOISE:
        use_changes = state.levels[used + 1].time if used < last else inf
        capacity_changes = tables.capacities[capacity + 1].time
        start = min(use_changes, capacity_changes)
        if state.levels[used].level + amount > tables.capacities[capacity].level + AMOUNT_NOISE:
            found = start
        used += use_changes <= start + TIME_NOISE
        capacity += capacity_changes <= start + TIME_NOISE
    return found


@part
def earliest_run(
    tables: Tables, state: State, mode: Mode, size: float, start: float
) -> tuple[float, float]:
    """The start and end of a step, at the earliest that its stops and utilities allow."""
    work = mode.time + mode.time_per_size * size
    while True:
        start, end = calendars.earliest_run(tables, state, mode, start, work)
        if mode.uses == mode.uses_end or end == inf:
            return start, end
        wait_until, piece_start = -1.0, start
        while piece_start < end:
            piece_end, resumes = calendars.piece(tables, state, mode, piece_start, end)
            for index in range(mode.uses, mode.uses_end):
                use = tables.uses[index]
                amount = use.amount + use.amount_per_size * size
                shortage = shortage_end(tables, state, use.utility, amount, piece_start, piece_end)
                wait_until = max(wait_until, shortage)
            piece_start = resumes
        if wait_until < 0:
            return start, end
        start = wait_until


@part
def draw_for_step(
    tables: Tables, state: State, mode: Mode, size: float, start: float, end: float
) -> float:
    """Take what a step uses, and return its price. It uses nothing while it pauses."""
    cost = 0.0
    while start < end - TIME_NOISE and mode.uses < mode.uses_end:
        piece_end, resumes = calendars.piece(tables, state, mode, start, end)
        for index in range(mode.uses, mode.uses_end):
            use = tables.uses[index]
            amount = use.amount + use.amount_per_size * size
            profiles.add(state, use.utility, start, piece_end, amount)
            cost += amount * prices.between(tables, use.utility, start, piece_end)
        start = resumes
    return cost


@part
def earliest_changeover(tables: Tables, state: State, gap: Gap, start: float) -> float:
    """The first time from `start` at which a changeover has its utilities throughout."""
    tried = -1.0
    while tried < start < inf:
        tried, end = start, start + gap.changeover_time
        for index in range(gap.uses, gap.uses_end):
            use = tables.uses[index]
            start = max(start, shortage_end(tables, state, use.utility, use.amount, tried, end))
    return start


@part
def draw_for_changeover(tables: Tables, state: State, gap: Gap, start: float) -> float:
    """Take what a changeover or a cleaning uses, and return its price."""
    cost, end = 0.0, start + gap.changeover_time
    for index in range(gap.uses, gap.uses_end):
        use = tables.uses[index]
        profiles.add(state, use.utility, start, end, use.amount)
        cost += use.amount * prices.between(tables, use.utility, start, end)
    return cost
