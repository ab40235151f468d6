"""What annealing keeps beside the decoder's state: its settings, and what a trial has changed."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from plantc.backends.native.search.state import Totals

TRIAL, CURRENT, BEST = range(3)
"""The copies of the list. The decoder reads the first."""
MOST_UNMATCHED = 64


@dataclass
class Window:
    """The part of the list that annealing works on. What lies before it stays as it is."""

    first: int = 0
    look_ahead: int = 0
    """No move begins among this many last entries. They show what a move does to the future."""
    is_first: bool = True
    is_whole: bool = True
    """The list reaches the end of the plan."""
    room: int = 0
    """The most entries."""
    reach: int = 0
    """How far along the list a batch usually goes."""
    trim_chance: float = 0.0
    keep_chance: float = 0.0
    """That a move leaves the fills of the lots as they are, so that other draws give way."""
    has_only_tasks: bool = False
    may_hold_back: bool = True
    """A batch that fills its lot too early is made to wait."""
    may_give_up: bool = False
    """Placing a batch never lowers the cost, so a trial that is too dear can be cut short."""
    most_regained: float = inf
    """What a trial that lags behind the current list may still make up, in usual rises."""
    most_regained_resized: float = inf
    """The same, for a trial that has changed a size."""


@dataclass
class Trial:
    """How the trial list differs from the current one."""

    changed_from: int = 0
    """The first position that must be placed anew. NONE includes the opening state."""
    changed_end: int = 0
    """From here on, the entries are those of the current list."""
    written_end: int = 0
    turns_from: int = 0
    turns_end: int = 0
    has_resized: bool = False
    """A batch has come, gone or changed its size, or an order has been dropped or taken back."""
    held: int = 0
    """The position of an entry whose size must stay as the move has set it."""
    unmatched: int = 0
    """The number of lots in `Search.unmatched`."""


@dataclass
class Peg:
    """Names a lot in the list."""

    material: int = 0
    label: int = 0


@dataclass
class Course:
    """Where annealing stands."""

    position: int = 0
    """At which the next move begins. It sweeps the window, so little is placed twice."""
    agreed: int = 0
    """This many placed batches are those of the current list."""
    value: float = 0.0
    fixed_cost: float = 0.0
    """Of the current list: its guiding value, and the part of that which its sizes settle."""
    best_violation: float = 0.0
    best_value: float = 0.0
    have_turns_changed: bool = False
    samples: int = 0
    """While above 0, trials are only measured, into `rises`."""
    next_label: int = 0


@dataclass
class MoveRecord:
    """The chance of a move or one before it, and how it has fared."""

    chance: float = 0.0
    tried: int = 0
    accepted: int = 0
    improved: int = 0


@dataclass
class Search:
    window: Window
    trial: Trial
    course: Course
    guide: Totals
    """The weights of the value by which trials are accepted."""
    measure: Totals
    """The weights of the value that says which list is best."""
    scratch: Totals
    moves: list[MoveRecord]
    rises: list[float]
    picked: list[int]
    keys: list[float]
    """Room for the positions of some entries, and for what they are sorted by."""
    unmatched: list[Peg]
    """The lots whose fills or draws the trial has changed."""
