"""The arrays that the compiled code reads and writes. A field `x` with `x_end` is a slice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import record

Records = NDArray[np.void]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

CURRENT, TRIAL, BEST = range(3)
NOISE, SMALL = 1e-9, 1e-7
"""Of a time, and of an amount."""
UNTIMED = 1e9
"""The violation of a list in which a batch finds no times."""
TERMS = (
    *("violation", "makespan", "tardiness", "late_orders", "holding", "backlog", "cost", "value"),
    *("unmet", "changes"),
)
VIOLATION, MAKESPAN, TARDINESS, LATE_ORDERS, HOLDING, BACKLOG, COST, VALUE = range(8)
UNMET, CHANGES, SPREAD = range(8, 11)
"""`SPREAD` grows with the end of every unit, and leads a search across the makespan's plateaus."""


ROW = record("way+ keeps pin", "size ready start last_start end spare lack")
"""A batch. One that `keeps` its output gives none to orders that could wait, or that compete with
other batches. It could shrink by `spare`, and would complete one more order with `lack` more. If
it has started under an earlier plan, `pin` is its number there, from 1."""
WAY = record(
    "process+ unit+ kind+ last events events_end lags lags_end needs needs_end",
    "least most time time_slope cost cost_slope",
)
"""A route of a process. `unit`, `kind` and `time` are those of its last step."""
PROCESS = record("ways ways_end flows flows_end fewest most blocks is_sink", "release")
FLOW = record("material+", "part after")
"""The part is negative where it is taken. `after` is negative where it arrives at the end."""
MATERIAL = record(
    "makers makers_end orders orders_end tank has_releases", "stock ordered capacity price typical"
)
"""`tank` is -1 unless its stock both rises and falls."""
ORDER = record(
    "material", "quantity release due deadline date weight holding backlog penalty stays"
)
KIND = record("column+")
"""A step on a unit: its row in the tables of gaps, and its column there when it comes before."""
EVENT = record("is_step is_first", "fixed slope")
LAG = record("first second move", "wait")
"""The second event follows the first; or, with a finite `wait`, the first follows that closely."""
NEED = record("resource+ kind starts starts_end end")
USE = record("kind row in_a_row is_past", "start end")
LEVEL = record("", "time level")
LOT = record("row+ before after", "time start left")
"""What a batch has for orders, in a list by arrival."""
SHARE = record("order row", "amount time")
UNIT = record("uses column+", "free")
STOCK = record("first last levels turn", "owed queued")

SITE = record("stops stops_end appends kind in_a_row pin", "ready free")
"""A unit or junction. Nothing goes into the gaps of one that `appends`. If it has a `pin`, that
batch had it last under an earlier plan, as this kind and until it is `free`."""
STOP = record("", "start end")
TRAIT = record("site process campaign pauses draws draws_end", "setup_time setup_cost")
"""Of a kind."""
DRAW = record("utility+", "fixed slope")
CLEANING = record("draws draws_end", "time")
HOLD = record("event avoids_stops")
"""Of a need: the event of its first step."""
SUPPLY = record("material", "time amount")
PLANNED = record("way is_taken", "size start last_start")
TWIN = record("planned planned_end")
"""Of a way: the planned batches that have its units."""


class Tables(NamedTuple):
    ways: Records
    processes: Records
    flows: Records
    materials: Records
    makers: Ints
    orders: Records
    kinds: Records
    gap_times: Floats
    gap_costs: Floats
    """Infinite if the changeover is forbidden. The first column is for a unit's first batch."""
    horizon: float
    time_step: float
    size_step: float
    typical_time: float
    is_by_date: bool
    frozen: int
    """This many batches have begun all of their steps, and lead the list."""


class Routes(NamedTuple):
    """What recipes and tanks need beyond `Tables`, with room to work."""

    events: Records
    lags: Records
    needs: Records
    starts: Ints
    uses: Records
    """For each unit and junction, in order."""
    levels: Records
    times: Floats
    """By row and event."""
    lengths: Floats
    places: Ints
    limits: Floats


class Floor(NamedTuple):
    """What stops, utilities, campaigns, supplies, pickups and an earlier plan need."""

    sites: Records
    stops: Records
    traits: Records
    kinds: Ints
    """Of each event, or -1 for a transfer."""
    holds: Records
    draws: Records
    cleanings: Records
    cleaning_of: Ints
    """As the tables of gaps, or -1."""
    capacities: Records
    """For each utility, its levels over time. The last one is at infinity."""
    used: Records
    counts: Ints
    """For each utility, the levels in `capacities` and in `used`."""
    supplies: Records
    stores: Ints
    """For each material, whether it waits in a tank for pickups."""
    pins: Ints
    """For each started batch and each way of its process: a row of `pinned`, or -1."""
    pinned: Floats
    """By event, or -1 if it has not begun."""
    planned: Records
    twins: Records
    lengths: Floats
    """By row and event, with any pauses."""
    cleaned: Floats
    """By row and event: when the changeover before it starts, or -1."""
    now: float
    past_cost: float
    has_past: bool


class State(NamedTuple):
    """A list of batches. Each array holds the current one, a trial and the best one."""

    rows: Records
    turns: Ints
    """The orders of each material, in the turn in which they are filled."""
    balances: Floats
    """What is left of each material in the end."""
    counts: Ints
    """The batches of each process, and last of all."""
    drops: Ints
    """Whether each order is dropped. Empty if none can be."""


class Work(NamedTuple):
    units: Records
    stocks: Records
    lots: Records
    shares: Records
    sizes: Ints
    """The lots and the shares in use."""
    terms: Floats
