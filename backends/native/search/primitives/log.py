"""The log of changes to units, profiles, offers and lots. `undo.py` takes them back."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.state import State

VISIT_ADDED, VISIT_END_MOVED, VISIT_START_MOVED, LEVEL_ADDED, LEVELS_RAISED, OFFER_ADDED = range(6)
LEVELS_TILTED, LOT_BEGUN, MOVEMENT_ADDED = range(6, 9)


@part
def note(state: State, kind: int, owner: int, at: int, until: int, amount: float) -> None:
    """Add a change to the log."""
    change = state.log[state.progress.log_length]
    change.kind, change.owner, change.at, change.until = kind, owner, at, until
    change.amount = amount
    state.progress.log_length += 1
