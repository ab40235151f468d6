"""The arrays that the compiled code reads and writes. A field `x` with `x_end` is a slice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compiled import record

Records = NDArray[np.void]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

CURRENT, TRIAL, BEST = range(3)
NOISE, SMALL = 1e-9, 1e-7
"""Of a time, and of an amount."""
TERMS = ("violation", "makespan", "tardiness", "late_orders", "holding", "backlog", "cost", "value")
VIOLATION, MAKESPAN, TARDINESS, LATE_ORDERS, HOLDING, BACKLOG, COST, VALUE, SPREAD = range(9)
"""`SPREAD` grows with the end of every unit, and leads a search across the makespan's plateaus."""


ROW = record("way+ keeps", "size ready start last_start end spare lack")
"""A batch. One that `keeps` its output gives none to orders that could wait, or that compete with
other batches. It could shrink by `spare`, and would complete one more order with `lack` more."""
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
ORDER = record("material", "quantity release due deadline date weight holding backlog")
KIND = record("column+")
"""A step on a unit: its row in the tables of gaps, and its column there when it comes before."""
EVENT = record("is_step is_first", "fixed slope")
LAG = record("first second move", "wait")
"""The second event follows the first; or, with a finite `wait`, the first follows that closely."""
NEED = record("resource+ kind starts starts_end end")
USE = record("kind row", "start end")
LEVEL = record("", "time level")
LOT = record("row+ before after", "time start left")
"""What a batch has for orders, in a list by arrival."""
SHARE = record("order row", "amount")
UNIT = record("uses column+", "free")
STOCK = record("first last levels turn", "owed queued")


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


class State(NamedTuple):
    """A list of batches. Each array holds the current one, a trial and the best one."""

    rows: Records
    turns: Ints
    """The orders of each material, in the turn in which they are filled."""
    balances: Floats
    """What is left of each material in the end."""
    counts: Ints
    """The batches of each process, and last of all."""


class Work(NamedTuple):
    units: Records
    stocks: Records
    lots: Records
    shares: Records
    sizes: Ints
    """The lots and the shares in use."""
    terms: Floats
