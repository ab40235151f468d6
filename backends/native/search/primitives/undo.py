"""Takes back the changes in the log, the last one first."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import demand, log, lots, profiles, unary
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import Tables


@part
def undo(tables: Tables, state: State, log_length: int) -> None:
    """Return to the state at which the log had this length."""
    while state.progress.log_length > log_length:
        state.progress.log_length -= 1
        change = state.log[state.progress.log_length]
        if change.kind == log.LEVELS_RAISED:
            profiles.raise_levels(state, change.at, change.until, -change.amount)
        elif change.kind == log.LEVEL_ADDED:
            profiles.remove_level(state, change.owner, change.at)
        elif change.kind == log.VISIT_ADDED:
            unary.remove(state, change.owner, change.at)
        elif change.kind == log.OFFER_ADDED:
            demand.remove_offer(tables, state, change.owner, change.at)
        elif change.kind == log.MOVEMENT_ADDED:
            lots.remove_movement(state)
        elif change.kind == log.LOT_BEGUN:
            lots.remove_lot(state, change.owner)
        elif change.kind == log.LEVELS_TILTED:
            profiles.tilt_levels(state, change.at, change.until, -change.amount)
        elif change.kind == log.VISIT_END_MOVED:
            state.visits[change.at].end = change.amount
        else:
            state.visits[change.at].start = change.amount
