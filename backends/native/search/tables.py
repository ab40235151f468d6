"""A plant as tables of numbers, which never change during a search.

A field `x` with a field `x_end` is a slice of the table `x`. `NONE` stands for no index.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf

NONE = -1


@dataclass
class Settings:
    horizon: float
    now: float
    """Nothing starts sooner."""
    time_step: float
    size_step: float
    typical_time: float
    """The scale on which a missed deadline or horizon is measured."""
    width: int
    """The most steps in a batch."""
    units: int
    """With the junctions, the tanks, and one for the supplies that are in the list."""
    utilities: int
    materials: int
    variants: int
    processes: int
    orders: int
    supplies: int
    planned: int
    fills_by_date: bool
    has_pipes: bool
    has_past: bool
    past_cost: float
    """Of the changeovers, setups and cleanings that have begun."""
    tanks: int = 0
    profiles: int = 0
    opening_lots: int = 0
    given_labels: int = 0
    """The labels below this number are those of opening lots and of an earlier plan's lots."""
    gap_weight: float = 1.0
    """A step that is free to choose its unit would end this much later to save an hour's gap."""
    present: float = 0.0
    """The latest time that is known to have come: `now`, or that of a fact."""
    past_tardiness: float = 0.0
    past_late_orders: float = 0.0
    past_earliness: float = 0.0
    past_holding: float = 0.0
    past_backlog: float = 0.0
    past_unmet: float = 0.0
    """The terms of the orders that have been delivered, which are not in the tables."""


@dataclass
class Process:
    fewest: int
    most: int
    variants: int
    variants_end: int


@dataclass
class Variant:
    """A process with fixed percentages. One whose percentages are ranges has several variants."""

    process: int
    steps: int
    steps_end: int
    flows: int
    flows_end: int
    least: float
    most: float
    product: int
    """The material that it is run for, if any."""
    product_part: float
    is_task: bool
    is_blocking: bool
    has_reservoirs: bool = False
    has_lots: bool = False
    has_streams: bool = False
    """It has lots, or one of its stocks has ramps, so that its waits depend on its modes."""
    is_line: bool = False
    """In some mode."""
    feed: int = NONE
    """The first pegged material that it takes."""
    supply: int = NONE
    """The number of the supply that it stands for. Such a batch arrives at a fixed time."""
    arrives: float = 0.0
    serves_orders: bool = True
    settled: int = NONE
    """For a supply that has arrived under an earlier plan, its index in `settlements`."""
    is_actual: bool = False
    """It has the actual amounts of one stated batch, from time 0 on."""
    work: float = -1.0
    """For such a batch on a line, the time over which they flow."""


@dataclass
class Step:
    """Steps refer to one another by their places in the process, from 0."""

    modes: int
    modes_end: int
    feeders: int
    feeders_end: int
    successor: int
    wait: float
    may_move_early: bool
    least_wait: float = 0.0


@dataclass
class Mode:
    """A step on one unit. Sizes are those of the batch, not of the load."""

    unit: int
    process: int
    least: float
    most: float
    time: float = 0.0
    time_per_size: float = 0.0
    cost: float = 0.0
    cost_per_size: float = 0.0
    gap_row: int = 0
    gap_column: int = 0
    """`gap_index[after.gap_row + before.gap_column]` is the gap between two modes on a unit.
    Column 0 is for the unit's first batch."""
    campaign: int = 0
    """The batches from one setup to the next, or 0."""
    setup_time: float = 0.0
    setup_cost: float = 0.0
    uses: int = 0
    uses_end: int = 0
    links: int = 0
    links_end: int = 0
    is_pausable: bool = False
    is_line: bool = False


@dataclass
class Link:
    """A junction through which a mode can get the load of an earlier one."""

    source_mode: int
    junction: int
    time_per_size: float


@dataclass
class Gap:
    """A changeover and a setup together. If the changeover uses utilities, it has `uses`."""

    time: float = 0.0
    cost: float = 0.0
    is_forbidden: bool = False
    changeover_time: float = 0.0
    uses: int = 0
    uses_end: int = 0


@dataclass
class Use:
    utility: int
    amount: float
    amount_per_size: float


@dataclass
class Unit:
    """A unit, a junction or a tank."""

    ready: float
    stops: int
    """The first of its stops, or NONE. They begin with one in the past, and end with one that
    never ends or never begins."""
    appends_only: bool
    """Nothing goes into a gap between its batches."""
    cleaning: int = NONE
    reaches: int = NONE
    """Where its flags begin in `reaches`, one for each tank. NONE if it reaches all."""


@dataclass
class Cleaning:
    """A unit's rule for cleaning, and how the unit stands before the first batch of a list."""

    gap: int
    """Has the time, the cost and the uses of one cleaning."""
    running: float
    idle: float
    early_from: float
    """From this running time on, the unit is cleaned wherever that delays nothing."""
    is_dear: bool
    """A cleaning counts in the objective."""
    worked: float
    idle_since: float
    free_from: float
    """No further cleaning starts sooner, and no step while one is under way."""


@dataclass
class Tank:
    unit: int
    capacity: float
    profile: int
    """Its level over time, which only a lot with no rest needs."""
    gaps: int
    """`gap_index[tank.gaps + after.tank_row + before.tank_column]` lies between two lots.
    Column 0 is for the tank's first lot."""


@dataclass
class Stop:
    start: float
    end: float


@dataclass
class Level:
    """What a stock holds, or a utility gives or has, from a time until the next level's."""

    time: float = 0.0
    level: float = 0.0
    slope: float = 0.0


@dataclass
class Flow:
    material: int
    part: float
    """Of the batch size. It is negative where the material is taken."""
    after: float
    """From the start of the last step. It is negative where the amount arrives at the end."""


@dataclass
class Material:
    stock: float
    capacity: float
    price: float
    supplied: float
    typical: float
    """The scale on which a shortage or an overflow is measured."""
    release: float
    """That of all its orders, unless it `serves_in_list_order`."""
    orders: int
    orders_end: int
    makers: int
    makers_end: int
    takers: int
    takers_end: int
    profile: int
    """Its levels over time, if it is a reservoir: a stock that both rises and falls."""
    serves_in_list_order: bool
    """Otherwise batches serve its orders in the order in which they arrive."""
    has_releases: bool
    """They differ, or it has a shelf life, so part of a batch may be of no use to the orders."""
    has_free_turns: bool
    """The best order in which to fill its orders is not known."""
    has_ramps: bool = False
    """A line fills or draws its reservoir."""
    has_lots: bool = False
    has_rest: bool = False
    rest: float = 0.0
    life: float = inf
    disposal: float = 0.0
    """The price of what a list leaves of it, which is 0 unless it expires."""
    is_pegged: bool = False
    """Each of its lots is sized to match the draws that carry the lot's label."""
    largest_lot: float = inf
    tanks: int = 0
    tanks_end: int = 0
    """In `material_tanks`."""
    tank_row: int = 0
    tank_column: int = 0
    peak: float = 0.0
    """The level to which facts take it, if that is above its capacity."""
    delivered: float = 0.0
    """What has gone to delivered orders."""
    settled: int = NONE
    """The settlement of its opening stock, if some of that has gone to them."""


@dataclass
class OpeningLot:
    """Its index is its label."""

    material: int
    tank: int
    amount: float
    usable: float
    expires: float
    reserved: float = 0.0
    """For draws that have begun, so that no order gets it."""
    settled: int = NONE
    """Its settlement, if some of it has gone to delivered orders."""


@dataclass
class Settlement:
    """What is given for a batch, a supply or opening stock: begun flows, and deliveries."""

    settled_flows: int
    settled_flows_end: int
    awaits_tank: bool = False
    """An output has yet to flow into a tank, which a later batch may have to empty."""
    visits_ahead: int = 0
    visits_ahead_end: int = 0
    deliveries: int = 0
    deliveries_end: int = 0


@dataclass
class Delivery:
    """An amount that has gone to a delivered order."""

    material: int
    amount: float
    stays_until: float


@dataclass
class SettledFlow:
    material: int
    label: int
    tank: int
    amount: float
    """It is negative for a draw."""
    changeover: float = -1.0
    reserved: float = 0.0
    """What all draws that have begun take from its lot."""


@dataclass
class Order:
    material: int
    quantity: float
    release: float
    due: float
    deadline: float
    date: float
    weight: float
    holding: float
    backlog: float
    penalty: float
    stays_until: float
    is_optional: bool
    """It may get nothing, at its `penalty`."""
    least: float
    shortage: float


@dataclass
class Supply:
    material: int
    time: float
    amount: float


@dataclass
class Planned:
    """A batch of an earlier plan that has not started. Its steps are in `planned_runs`."""

    variant: int
    size: float
    start: float
    commitment: int
    """Its place in the earlier plan."""
    is_pinned: bool = False


@dataclass
class Pin:
    """A batch that every list has. The modes and starts of its steps are in `pinned_runs`."""

    variant: int
    size: float
    start: float
    """The first start that is pinned. Like the size, it is negative if there is none."""


@dataclass
class Visit:
    """The time for which a batch holds a unit or a junction."""

    start: float = 0.0
    end: float = 0.0
    mode: int = NONE
    owner: int = NONE
    """Tells the visits of one batch from those of another."""
    in_a_row: int = 0
    """The batches of its process since the last setup."""
    is_joined: bool = False
    """Nothing may come between it and the visit before."""
    worked: float = 0.0
    idle_since: float = 0.0
    """On a unit that is cleaned: the running time since that, and the end of the step."""
    has_begun: bool = False


@dataclass
class Run:
    """One step of a batch, and the move of its load to the next step."""

    mode: int = NONE
    start: float = 0.0
    end: float = 0.0
    changeover: float = -1.0
    """When the changeover before it starts, if that uses a utility."""
    moved: float = -1.0
    """When its load starts to move. Negative if that is just as the next step starts."""
    moved_end: float = -1.0
    junction: int = NONE
    has_begun: bool = False
    has_moved: bool = False
    """Under an earlier plan, as with `has_begun`."""
    is_filling: bool = False
    """A load has set out for its unit under an earlier plan, so that its mode is settled."""
    cleaning: float = -1.0
    """When the cleaning before it starts, if it has one."""
    is_left_out: bool = False
    """It is over, or its batch is scrapped before it. It counts as begun."""
    tank_changeover: float = -1.0
    """As planned: when that before the lot which it begins starts, if that uses a utility."""


@dataclass
class Tables:
    settings: Settings
    processes: list[Process] = field(default_factory=list)
    variants: list[Variant] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    feeders: list[int] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    gap_index: list[int] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    capacities: list[Level] = field(default_factory=list)
    first_capacities: list[int] = field(default_factory=list)
    """For each utility. Its capacities begin before 0, and the last one is at infinity."""
    prices: list[Level] = field(default_factory=list)
    """The slope is the price, and the level its integral from 0."""
    first_prices: list[int] = field(default_factory=list)
    """For each utility, and one more. A utility with no price has none."""
    cleanings: list[Cleaning] = field(default_factory=list)
    tanks: list[Tank] = field(default_factory=list)
    material_tanks: list[int] = field(default_factory=list)
    reaches: list[bool] = field(default_factory=list)
    opening_lots: list[OpeningLot] = field(default_factory=list)
    flows: list[Flow] = field(default_factory=list)
    materials: list[Material] = field(default_factory=list)
    makers: list[int] = field(default_factory=list)
    takers: list[int] = field(default_factory=list)
    """Both list variants."""
    orders: list[Order] = field(default_factory=list)
    supplies: list[Supply] = field(default_factory=list)
    last_visits: list[Visit] = field(default_factory=list)
    """For each unit under an earlier plan. One with no owner stands for none."""
    begun_runs: list[Run] = field(default_factory=list)
    """`width` for each batch that has started."""
    visits_ahead: list[Visit] = field(default_factory=list)
    """Those that a fact puts after `now`. Each has its own running time as `worked`."""
    planned: list[Planned] = field(default_factory=list)
    planned_runs: list[Run] = field(default_factory=list)
    """`width` for each planned batch, and then for each that has started, as it was planned."""
    pins: list[Pin] = field(default_factory=list)
    pinned_runs: list[Run] = field(default_factory=list)
    """`width` for each pin. A mode of NONE, or a negative start, leaves that open."""
    settlements: list[Settlement] = field(default_factory=list)
    """For each batch that has started, and then for supplies and opening stocks."""
    deliveries: list[Delivery] = field(default_factory=list)
    settled_flows: list[SettledFlow] = field(default_factory=list)
