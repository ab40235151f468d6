"""The compiled loop of annealing, on one window of the list."""

from __future__ import annotations

from math import inf

import numpy as np

from plantc.backends.native.compilation.decorators import kernel, part
from plantc.backends.native.search.annealing import trials
from plantc.backends.native.search.decoder import batches, closing
from plantc.backends.native.search.moves import balancing
from plantc.backends.native.search.moves.choosing import Move, make_move, random_move
from plantc.backends.native.search.moves.context import BEST, CURRENT, TRIAL, Search
from plantc.backends.native.search.moves.edits import chance
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables

_ADVANCE_CHANCE = 0.4
"""That the next move begins one position further on."""


def load(tables: Tables, state: State, search: Search, source: int) -> bool:
    """Place one copy of the list, and make it the current and the best. Returns whether it fits.

    The copy TRIAL is a new window: its feeds are put in order, and its balances are worked out.
    """
    return _run(tables, state, search, source, 0, 1.0, 1.0, 0)


def anneal(
    tables: Tables, state: State, search: Search, steps: int, hot: float, cold: float, seed: int
) -> None:
    """Try moves on the current list while the temperature falls."""
    _run(tables, state, search, NONE, steps, float(hot), float(cold), seed)


@kernel
def _run(
    tables: Tables,
    state: State,
    search: Search,
    source: int,
    steps: int,
    hot: float,
    cold: float,
    seed: int,
) -> bool:
    """One kernel does both, so that the decoder is compiled once."""
    if source != NONE:
        return _load(tables, state, search, source)
    np.random.seed(seed)
    _anneal(tables, state, search, steps, hot, cold)
    return True


@part
def _load(tables: Tables, state: State, search: Search, source: int) -> bool:
    course, count, orders = search.course, state.heads[source].count, tables.settings.orders
    if source != TRIAL:
        trials.copy_list(tables, state, search, source, TRIAL, 0, count)
        trials.copy_turns(tables, state, source, TRIAL, 0, orders)
        trials.copy_amounts(tables, state, source, TRIAL)
    trials.begin(tables, search)
    search.trial.changed_from = NONE if search.window.is_first else search.window.first
    if trials.place(tables, state, search, inf, source == TRIAL) == inf:
        return False
    if source == TRIAL:
        closing.open_balances(tables, state, search.window.is_whole)
        closing.close(tables, state)
    for target in (CURRENT, BEST):
        trials.copy_list(tables, state, search, TRIAL, target, 0, count)
        trials.copy_turns(tables, state, TRIAL, target, 0, orders)
        trials.copy_amounts(tables, state, TRIAL, target)
    course.agreed, course.position = count, search.window.first
    course.value = trials.worth(state.closing, search.guide)
    course.fixed_cost = trials.fixed_cost(tables, state, search)
    course.best_violation = state.closing.violation
    course.best_value = trials.worth(state.closing, search.measure)
    return True


@part
def _anneal(
    tables: Tables, state: State, search: Search, steps: int, hot: float, cold: float
) -> None:
    course, temperature, cooling = search.course, hot, (cold / hot) ** (1 / max(1, steps))
    for _ in range(steps):
        temperature *= cooling
        move = _next_move(state, search)
        _seek(tables, state, search)
        trials.begin(tables, search)
        limit = course.value - temperature * np.log(1 - np.random.random())
        value = inf
        if make_move(tables, state, search, move, course.position):
            if search.trial.has_resized:
                balancing.rebalance(tables, state, search, course.position)
            search.moves[move].tried += 1
            value = trials.place(tables, state, search, inf if course.samples else limit, True)
        if course.samples:
            _sample(state, search, value)
            trials.copy_changes(tables, state, search, CURRENT, TRIAL)
        elif value <= limit:
            _accept(tables, state, search, move, value)
        else:
            trials.copy_changes(tables, state, search, CURRENT, TRIAL)


@part
def _next_move(state: State, search: Search) -> int:
    """Move the sweep on, and choose a move. Each sweep of tasks begins by sorting them."""
    course, window = search.course, search.window
    course.position += chance(_ADVANCE_CHANCE)
    if course.position > state.heads[TRIAL].count - window.look_ahead:
        course.position = window.first
        if window.has_only_tasks and state.heads[TRIAL].count > window.first:
            return Move.SORT_BY_START.value
    return random_move(search)


@part
def _seek(tables: Tables, state: State, search: Search) -> None:
    """Place the current list up to the position of the next move, and no further."""
    course = search.course
    batches.rewind(tables, state, min(course.agreed, course.position))
    while state.progress.placed < course.position:
        if not batches.place_next(tables, state):
            course.position = state.progress.placed
    course.agreed = course.position


@part
def _sample(state: State, search: Search, value: float) -> None:
    """Note the rise that a trial brings, unless it breaks a rule that the current list keeps."""
    course = search.course
    course.samples -= 1
    if value < inf and (course.best_violation > 0 or state.closing.violation == 0):
        search.rises[course.samples] = value - course.value


@part
def _accept(tables: Tables, state: State, search: Search, move: int, value: float) -> None:
    course = search.course
    trials.copy_changes(tables, state, search, TRIAL, CURRENT)
    course.agreed = state.progress.placed
    if value == trials.UNCHANGED:
        return
    search.moves[move].accepted += 1
    search.moves[move].improved += value < course.value
    course.value = value
    course.have_turns_changed = course.have_turns_changed or search.trial.turns_end > 0
    if search.trial.has_resized:
        course.fixed_cost = trials.fixed_cost(tables, state, search)
    reached = state.closing.violation, trials.worth(state.closing, search.measure)
    if reached < (course.best_violation, course.best_value):
        course.best_violation, course.best_value = reached
        trials.copy_list(tables, state, search, TRIAL, BEST, 0, state.heads[TRIAL].count)
        trials.copy_amounts(tables, state, TRIAL, BEST)
        if course.have_turns_changed:
            trials.copy_turns(tables, state, TRIAL, BEST, 0, tables.settings.orders)
            course.have_turns_changed = False
