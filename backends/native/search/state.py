"""What changes while a list of batches is placed: the list, and all that it has taken so far."""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import inf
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
    """Its place among the batches that have started, and its row in `planned_runs`."""
    pin: int = NONE
    keeps_times: bool = False
    """No step, transfer, changeover or cleaning starts sooner than it was planned to."""
    keeps_rest: bool = False
    """It serves no order that would make it wait, and none at all from a reservoir."""
    moves_early: bool = False
    fills_gaps: bool = False
    """Its steps take the first gaps that fit, however far back. Even a task does."""
    cleans_first: bool = False
    """Each of its units that has a rule for cleaning is cleaned before it."""
    label: int = NONE
    """What it makes joins the lot with this label, or else begins it."""
    source: int = NONE
    """The label of the lots that it draws from, as far as they last."""
    tank: int = NONE
    """The tank that it asks for, where it begins a lot."""
    lot_size: float = 0.0
    """What that lot is to hold, with the batches that will join it."""
    fills_from: float = 0.0
    """What it makes flows in no sooner, so that it is fresh, or has room, until it is drawn."""
    # The decoder fills in the rest.
    inflow: float = 0.0
    """When what it makes starts to flow in, if it has streams."""
    start: float = 0.0
    end: float = 0.0
    date: float = 0.0
    """That of the first order that it serves."""
    is_late: bool = False
    is_changed: bool = False
    """It counts in the term `changes`."""
    cost_so_far: float = 0.0
    signature_so_far: int = 0
    """As the totals stood after it, for annealing to compare a changed list with."""


@dataclass
class Turn:
    """An order, at its place among those for its material."""

    order: int = 0
    is_dropped: bool = False
    quantity: float = 0.0
    """What it is to get, unless it is dropped."""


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
    earliness: float = 0.0
    disposal: float = 0.0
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
    faults: int = 0
    """The violations that concern lots, tanks, pins and facts."""
    signature: int = 0
    """Tells whether two lists have placed the same steps at the same times."""
    trouble: float = 0.0
    """The earliest time at which a reservoir may be outside its limits."""
    log_length: int = 0


@dataclass
class Span:
    """The part of a table that belongs to one unit, profile or material."""

    first: int = 0
    end: int = 0


@dataclass
class Offer:
    """What a batch, a supply or the opening stock offers to the orders for one material."""

    time: float = 0.0
    start: float = 0.0
    amount: float = 0.0
    position: int = NONE
    expires: float = inf


@dataclass
class Lot:
    """An amount of one material that is kept together, as the batches so far have left it."""

    material: int = NONE
    label: int = NONE
    tank: int = NONE
    position: int = NONE
    """Of the batch that began it."""
    opens: float = 0.0
    """When its tank is ready for it. It is negative for a lot that an earlier plan has begun."""
    changeover: float = -1.0
    start: float = inf
    usable: float = 0.0
    expires: float = inf
    filled_at: float = 0.0
    filling_pace: float = 0.0
    """The time that its last inflow takes for each unit of quantity."""
    emptied_at: float = 0.0
    """The end of its last flow, in or out."""
    filled: float = 0.0
    left: float = 0.0
    size: float = 0.0
    """What it is meant to hold in the end."""
    reserved: float = 0.0
    """For draws that have begun under an earlier plan, and come later in the list."""
    has_draws: bool = False
    before_in_tank: int = NONE
    oldest: int = 0
    """No lot of the material before this one was of any use when it began."""


@dataclass
class Movement:
    """An amount that enters a lot, or leaves it if it is negative."""

    lot: int = 0
    position: int = NONE
    amount: float = 0.0


@dataclass
class Stream:
    """How an amount flows: evenly while a line works, or at once if there is no `work`."""

    mode: int = NONE
    start: float = 0.0
    end: float = 0.0
    work: float = 0.0


@dataclass
class Account:
    """How the orders for a material stand after an offer."""

    turn: int = 0
    """The first order that is not complete."""
    filled: float = 0.0
    begun: float = 0.0
    complete: float = 0.0
    """What that order has, and when the first and the last of it arrived."""
    given: float = 0.0
    date: float = 0.0
    latest: float = 0.0
    latest_before_date: float = 0.0
    """The last date of a complete order, the latest completion, and that of the earlier dates."""
    tardiness: float = 0.0
    late_orders: float = 0.0
    holding: float = 0.0
    backlog: float = 0.0
    earliness: float = 0.0
    violation: float = 0.0


@dataclass
class Share:
    """What an order would get from an offer."""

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
    cleaning: float = -1.0
    gap_time: float = 0.0
    is_forbidden: bool = False
    is_joined: bool = False
    planned_changeover: float = -1.0
    planned_cleaning: float = -1.0
    """Neither starts sooner. They are negative unless the batch keeps its times, and had one."""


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
    """The length of a list, and the price of what its orders do not get."""

    count: int = 0
    unmet: float = 0.0
    is_whole: bool = True
    """It reaches the end of the plan."""
    lacks_batches: bool = False
    """It may have fewer of a process than `batches` asks for. No move brings that about."""


@dataclass
class Progress:
    placed: int = NONE
    """The batches of the list that are placed. NONE before the opening state is in place."""
    log_length: int = 0
    movements: int = 0
    first_movement: int = 0
    """Of the batch that is being placed."""
    drawn_by: float = 0.0
    """If a draw of that batch outlasts a lot that it is not pegged to, when the draw ends."""
    too_early: int = NONE
    """The position of a batch that the last one placed would need to fill its lot later."""
    fills_from: float = 0.0
    """When that batch should start to fill."""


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
    """For each utility, and then for each reservoir and each tank."""
    levels: list[Level]
    ledgers: list[Span]
    """For each material, its offers. The first is a blank one, and then comes the opening stock."""
    offers: list[Offer]
    """The very first is a spare one, in which a new offer is made up."""
    accounts: list[Account]
    shelves: list[Span]
    """For each material, its lots."""
    lots: list[Lot]
    tank_lots: list[int]
    """For each tank, its last lot, or NONE."""
    movements: list[Movement]
    lots_before: list[Lot]
    """For each movement, its lot as it was before."""
    log: list[Change]
    stop_cursors: list[int]
    capacity_cursors: list[int]
    # Room to work in.
    shares: list[Share]
    step_limits: list[Limits]
    step_totals: list[Totals]
    mode_limits: list[float]
    """The earliest time at which the batch that is being placed may enter each mode's unit."""
    mode_starts: list[float]
    """The earliest start in each mode that the streams of that batch allow."""
    fits: list[Fit]
    streams: list[Stream]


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
    content |= {
        "timelines": spans([endless] * settings.units),
        "profiles": spans([endless] * settings.profiles),
        "ledgers": spans([endless] * settings.materials, first=1),
        "shelves": spans([endless] * settings.materials),
        "tank_lots": [NONE] * settings.tanks,
        "mode_starts": [0.0] * len(tables.modes),
        "stop_cursors": [unit.stops for unit in tables.units],
        "capacity_cursors": list(tables.first_capacities),
        "mode_limits": [0.0] * len(tables.modes),
    }
    return State(**cast(Any, content))
