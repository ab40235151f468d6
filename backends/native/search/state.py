"""What changes while a list of batches is placed: the list, and all that it has taken so far."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, cast, get_args, get_type_hints

from plantc.backends.native.search.tables import NONE, Level, Run, Tables, Visit

LOOK_BACK = 8
"""A step of a recipe looks for a gap among this many of a unit's last visits."""


@dataclass
class Entry:
    """A batch in the list. The modes that its steps ask for are in `wishes`."""

    variant: int = 0
    size: float = 0.0
    not_before: float = 0.0
    started: int = NONE
    planned: int = NONE
    """Its place among the batches of an earlier plan that have started, or are planned."""
    keeps_times: bool = False
    """No step starts sooner than it was planned to."""
    keeps_rest: bool = False
    """It serves no order that would make it wait, and none at all from a tank."""
    moves_early: bool = False
    # The decoder fills in the rest.
    start: float = 0.0
    end: float = 0.0
    date: float = 0.0
    """That of the first order that it serves."""
    is_late: bool = False
    cost_so_far: float = 0.0
    signature_so_far: int = 0
    """As the totals stood after it, for annealing to compare a changed list with."""


@dataclass
class Turn:
    """An order, at its place among those for its material."""

    order: int = 0
    is_dropped: bool = False


@dataclass
class Totals:
    """The terms of the objective so far, and measures that guide a search. Also their weights."""

    violation: float = 0.0
    """Grows with each rule that is broken, and by how much."""
    makespan: float = 0.0
    tardiness: float = 0.0
    late_orders: float = 0.0
    holding: float = 0.0
    backlog: float = 0.0
    cost: float = 0.0
    value: float = 0.0
    unmet: float = 0.0
    changes: float = 0.0
    volume: float = 0.0
    """Grows with each batch and its size, so that no surplus is made for nothing."""
    load: float = 0.0
    """The sum of the times at which the units fall free."""
    spread: float = 0.0
    """The sum of their squares, which leads a search across the plateaus of the makespan."""
    signature: int = 0
    """Tells whether two lists have placed the same steps at the same times."""
    tank_trouble: float = 0.0
    """The earliest time at which a tank may be outside its limits."""
    log_length: int = 0


@dataclass
class Span:
    """The part of a table that belongs to one unit, profile or material."""

    first: int = 0
    end: int = 0


@dataclass
class Lot:
    """What a batch, or the opening stock, offers to the orders for one material."""

    time: float = 0.0
    start: float = 0.0
    amount: float = 0.0
    position: int = NONE


@dataclass
class Account:
    """How the orders for a material stand after a lot."""

    turn: int = 0
    """The first order that is not complete."""
    filled: float = 0.0
    complete: float = 0.0
    """What that order has, and when the last of it arrived."""
    given: float = 0.0
    date: float = 0.0
    latest: float = 0.0
    latest_before_date: float = 0.0
    """The last date of a complete order, the latest completion, and that of the earlier dates."""
    tardiness: float = 0.0
    late_orders: float = 0.0
    holding: float = 0.0
    backlog: float = 0.0
    violation: float = 0.0


@dataclass
class Share:
    """What an order would get from a lot."""

    turn: int = 0
    amount: float = 0.0
    completes: bool = False


@dataclass
class Change:
    """An entry of the log, from which a change can be undone."""

    kind: int = 0
    owner: int = 0
    at: int = 0
    until: int = 0
    amount: float = 0.0


@dataclass
class Limits:
    """What holds back one step of the batch that is being placed."""

    start: float = 0.0
    end: float = 0.0


@dataclass
class Fit:
    """The earliest place for a step in one mode."""

    mode: int = NONE
    place: int = 0
    opens: float = 0.0
    """When the unit is set up, and may take the load."""
    entered: float = 0.0
    start: float = 0.0
    end: float = 0.0
    changeover: float = -1.0
    gap_time: float = 0.0
    is_forbidden: bool = False
    is_joined: bool = False


@dataclass
class Balance:
    """What the whole list leaves of a material, and what it should leave."""

    net: float = 0.0
    least: float = 0.0
    most: float = 0.0
    owed: float = 0.0
    """What the orders must get from the list."""
    turns_end: int = 0
    """The list serves no order from this turn on."""


@dataclass
class Head:
    """The length of a list, and the penalties of the orders that it drops."""

    count: int = 0
    unmet: float = 0.0
    lacks_batches: bool = False
    """It may have fewer of a process than `batches` asks for. No move brings that about."""


@dataclass
class Progress:
    placed: int = NONE
    """The batches of the list that are placed. NONE before the opening state is in place."""
    log_length: int = 0


@dataclass
class State:
    """The tables from `heads` to `counts` are the list. Annealing keeps its copies further on."""

    progress: Progress
    closing: Totals
    """Those of the whole list, once it is placed."""
    heads: list[Head]
    entries: list[Entry]
    wishes: list[int]
    """`width` for each entry: the mode that each step asks for, or NONE for the best one."""
    turns: list[Turn]
    balances: list[Balance]
    counts: list[int]
    """The batches of each process."""
    totals: list[Totals]
    """As they stand before each entry."""
    runs: list[Run]
    """`width` for each entry."""
    timelines: list[Span]
    visits: list[Visit]
    profiles: list[Span]
    """For each utility, and then for each tank."""
    levels: list[Level]
    ledgers: list[Span]
    """For each material, its lots. The first is a blank one, and the second the opening stock."""
    lots: list[Lot]
    """The very first is a spare one, in which a new lot is made up."""
    accounts: list[Account]
    log: list[Change]
    stop_cursors: list[int]
    capacity_cursors: list[int]
    # Room to work in.
    shares: list[Share]
    step_limits: list[Limits]
    step_totals: list[Totals]
    mode_limits: list[float]
    """The earliest time at which the batch that is being placed may enter each mode's unit."""
    fits: list[Fit]


class _Growing(dict[int, Any]):
    """A table without end. As in an array, to assign a record copies it."""

    def __init__(self, kind: type) -> None:
        self._kind = kind

    def __missing__(self, index: int) -> Any:
        return self.setdefault(index, self._kind())


class _GrowingRecords(_Growing):
    def __setitem__(self, index: int, record: Any) -> None:
        self[index].__dict__.update(record.__dict__)


def spans(lengths: list[int], first: int = 0) -> list[Span]:
    """Empty spans, one after another, each with room for its length."""
    found = []
    for length in lengths:
        found.append(Span(first, first))
        first += length
    return found


def plain_state(tables: Tables) -> State:
    """A state for the decoder to run on as plain Python. It has room for any list."""
    hints, content = get_type_hints(State), dict[str, Any](progress=Progress(), closing=Totals())
    for name in [field.name for field in fields(State) if field.name not in content]:
        (kind,) = get_args(hints[name])
        content[name] = _Growing(kind) if kind in (int, float) else _GrowingRecords(kind)
    settings, endless = tables.settings, 2**24
    tanks = sum(material.profile != NONE for material in tables.materials)
    content |= {
        "timelines": spans([endless] * settings.units),
        "profiles": spans([endless] * (settings.utilities + tanks)),
        "ledgers": spans([endless] * settings.materials, first=1),
        "stop_cursors": [unit.stops for unit in tables.units],
        "capacity_cursors": list(tables.first_capacities),
        "mode_limits": [0.0] * len(tables.modes),
    }
    return State(**cast(Any, content))
