"""The table of the language's properties, such as `due 24` or `setup time 3`.

Lowering, the checks on numbers, the builder, `to_text`, hover and completion all read this table.
Tests compare it with what has to be spelt out elsewhere: plant.lark, the fields of the plant's
types, the builder's signatures and the TextMate grammar.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from plantc.compiler.lowering.properties.rows import (
    PER_QUANTITY,
    PER_QUANTITY_AND_TIME,
    PLAIN,
    QUANTITY,
    QUANTITY_PER_TIME,
    TIME,
    Kind,
    Property,
)
from plantc.compiler.plant.types import ONE, ZERO, Linear, Range

# Properties that several statements take.

_CAPACITY = Property(
    "capacity",
    Kind.NUMBER,
    "The most that a material's storage, a unit or a tank holds, or that a utility gives.",
    dimension=QUANTITY,
)
_HOLDING = Property(
    "holding",
    Kind.NUMBER,
    "The cost of an amount that is early, or in stock in a cycle, per quantity and time.",
    dimension=PER_QUANTITY_AND_TIME,
    default=ZERO,
)
_BACKLOG = Property(
    "backlog",
    Kind.NUMBER,
    "The cost of an amount that arrives after `due`, per quantity and time.",
    dimension=PER_QUANTITY_AND_TIME,
    default=ZERO,
)
_SIZE = Property(
    "size",
    Kind.RANGE,
    "Limits the batch, or on an `on` line the load. In arithmetic, it is the load.",
    dimension=QUANTITY,
    default=Range(),
)
_TIME = Property(
    "time",
    Kind.NUMBER,
    "How long a step, a setup, a changeover or a cleaning takes. `time in min` sets the measure. "
    "In `resolution`, starts are multiples of it.",
    dimension=TIME,
    default=ZERO,
)
_COST = Property(
    "cost",
    Kind.NUMBER,
    "The cost of a batch, which may be linear in `size`, or of a setup, a changeover or a "
    "cleaning.",
    dimension=PLAIN,
    default=ZERO,
)
_USES = Property(
    "uses",
    Kind.USES,
    "`uses 4 of Steam`: draws on a utility while it runs.",
    dimension=QUANTITY_PER_TIME,
    in_grammar="use",
)
_WAIT = Property(
    "wait",
    Kind.NUMBER,
    "The longest wait between steps; on a step, after it. 0 is zero-wait. "
    "`wait 48..120` is a least and a most wait.",
    dimension=TIME,
    special=True,
)
_TYPE = Property(
    "type",
    Kind.WORDS,
    "Words by which `any` selects the unit, the tank, the process or the material.",
    in_builder="types",
    in_plant="types",
    special=True,
)
_READY = Property(
    "ready",
    Kind.POINT_IN_TIME,
    "The unit or the tank is free from then on.",
    dimension=TIME,
    default=ZERO,
    earlier_date_is_start=True,
)
_DOWN = Property(
    "down", Kind.WINDOWS, "`down 22..30 every 24`: the equipment does no work then.", default=()
)
_WORKS = Property(
    "works",
    Kind.WORDS,
    "`works Shifts`: the equipment is down outside this calendar.",
    in_plant=None,
    special=True,
)
_RATE = Property(
    "rate",
    Kind.NUMBER,
    "A transfer through the junction takes load / rate.",
    dimension=QUANTITY_PER_TIME,
    sign="positive",
)
_FROM = Property(
    "from",
    Kind.WORDS,
    "The steps before this one, the units that feed a junction, or a spreadsheet to read.",
    special=True,
)
_DURING = Property(
    "during",
    Kind.WINDOWS,
    "`capacity 6 during 5..8`, `price 0.1 during Nights`: when this capacity or price holds in "
    "place of the usual one.",
    special=True,
)
_SETUP_MEANING = (
    "`setup time`, `setup cost`: due before a unit's first batch, and whenever its process changes."
)

PROPERTIES: Mapping[str, tuple[Property, ...]] = {
    # The settings at the top level of a file.
    "plant": (
        Property(
            "start",
            Kind.DATE,
            "`start 2026-03-02 06:00`: the date of time 0. Points in time may then be dates.",
            in_grammar="origin",
            special=True,
        ),
        Property(
            "zone",
            Kind.WORDS,
            '`zone "Europe/Berlin"`: dates and shifts are clock times there.',
            in_plant=None,
            special=True,
        ),
        Property(
            "horizon", Kind.POINT_IN_TIME, "All work ends by then.", dimension=TIME, sign="positive"
        ),
        Property(
            "cycle",
            Kind.NUMBER,
            "The schedule repeats for ever. With no number, the solver chooses the length.",
            dimension=TIME,
            sign="positive",
            special=True,
        ),
    ),
    "resolution": (
        replace(
            _TIME,
            default=None,
            in_builder="time_resolution",
            in_plant="time_resolution",
            special=True,
        ),
        Property(
            "quantity",
            Kind.NUMBER,
            "`quantity in t` sets the measure. In `resolution`, sizes are multiples of it.",
            dimension=QUANTITY,
            sign="positive",
            in_builder="quantity_resolution",
            in_plant="quantity_resolution",
            special=True,
        ),
    ),
    "material": (
        _TYPE,
        Property(
            "stock",
            Kind.NUMBER,
            "The opening stock: a quantity or `unlimited`. Default: 0.",
            dimension=QUANTITY,
            default=ZERO,
            repeats=True,
            special=True,
        ),
        Property(
            "in",
            Kind.WORDS,
            "`in T1 T2` or `in any ageing`: the material is kept in these tanks alone.",
            in_builder="tanks",
            in_plant="tanks",
            special=True,
        ),
        _CAPACITY,
        Property(
            "perishable",
            Kind.FLAG,
            "It cannot be stored: the same as `capacity 0`.",
            in_builder=None,
            in_plant=None,
            special=True,
        ),
        Property(
            "price",
            Kind.NUMBER,
            "The worth of closing stock, per quantity.",
            dimension=PER_QUANTITY,
            sign="any",
            default=ZERO,
        ),
        _HOLDING,
        _BACKLOG,
        Property(
            "demand",
            Kind.NUMBER,
            "In a cyclic plant, the rate at which the stock falls.",
            dimension=QUANTITY_PER_TIME,
            default=ZERO,
        ),
        Property(
            "disposal",
            Kind.NUMBER,
            "The price of throwing the material away: when it expires, or in a cyclic plant.",
            dimension=PER_QUANTITY,
            sign="any",
        ),
        Property(
            "rest",
            Kind.NUMBER,
            "A lot can be used this long after the end of its last inflow.",
            dimension=TIME,
        ),
        Property(
            "shelf life",
            Kind.NUMBER,
            "A lot expires this long after the start of its first inflow.",
            dimension=TIME,
        ),
    ),
    # What follows `stock` or `holds`.
    "opening lot": (
        Property(
            "since",
            Kind.POINT_IN_TIME,
            "`stock 500 since -12`: when the opening stock flowed in. It may be a range.",
            dimension=TIME,
            sign="any",
            special=True,
        ),
    ),
    "supply": (
        Property(
            "supply",
            Kind.NUMBER,
            "`supply 100 of Feed at 24`: a delivery into stock.",
            dimension=QUANTITY,
            sign="positive",
            in_builder="quantity",
            in_plant="quantity",
            special=True,
        ),
        Property(
            "at",
            Kind.POINT_IN_TIME,
            "`supply 100 of Feed at 24`: when the supply arrives.",
            dimension=TIME,
            in_plant="time",
            special=True,
        ),
        Property("for orders", Kind.FLAG, "The supply may fill orders.", default=False),
    ),
    "unit": (
        _TYPE,
        _CAPACITY,
        _READY,
        Property("last", Kind.PROCESS, "The process that the unit ran before the schedule begins."),
        _DOWN,
        _WORKS,
        Property(
            "tanks",
            Kind.WORDS,
            "The tanks that the unit can fill or draw. Default: all.",
            special=True,
        ),
        Property(
            "worked",
            Kind.NUMBER,
            "The unit's running time since its last cleaning, when the schedule begins.",
            dimension=TIME,
            default=ZERO,
        ),
        Property(
            "idle since",
            Kind.POINT_IN_TIME,
            "`idle since -2`: when the unit's last step or cleaning ended.",
            dimension=TIME,
            sign="any",
        ),
    ),
    "tank": (
        _TYPE,
        _CAPACITY,
        Property(
            "holds",
            Kind.NUMBER,
            "`holds 4 t of Mix since -2`: the lot that is in the tank when the schedule begins.",
            dimension=QUANTITY,
            in_plant=None,
            special=True,
        ),
        _READY,
        Property("last", Kind.MATERIAL, "For a tank, the material that it held before."),
        _DOWN,
        _WORKS,
    ),
    "cleaning": (
        _TIME,
        _COST,
        _USES,
        Property(
            "after",
            Kind.NUMBER,
            "`after 16 h running`: the longest that the unit works between two cleanings.",
            dimension=TIME,
            sign="positive",
            in_grammar="running",
            in_builder="running",
            in_plant="running",
            in_messages="the running time",
            closing_word="running",
        ),
        Property(
            "after",
            Kind.NUMBER,
            "`after 8 h idle`: a unit that has stood for longer is cleaned before its next step.",
            dimension=TIME,
            in_grammar="idle",
            in_builder="idle",
            in_plant="idle",
            in_messages="the idle time",
            closing_word="idle",
        ),
    ),
    # What follows `down` or `during`.
    "window": (
        Property(
            "",
            Kind.POINT_IN_TIME,
            "The start or the end of the stretch of time.",
            dimension=TIME,
            sign="any",
            in_grammar="window",
            in_builder=None,
            in_plant=None,
            in_messages="a point in time",
            special=True,
        ),
        Property(
            "every",
            Kind.NUMBER,
            "The stretch of time repeats, with this time from one start to the next.",
            dimension=TIME,
            sign="positive",
            in_builder=None,
            special=True,
        ),
    ),
    "junction": (
        replace(_FROM, in_builder="sources", in_plant="sources"),
        Property(
            "to",
            Kind.WORDS,
            "The units that the junction feeds.",
            in_builder="targets",
            in_plant="targets",
            special=True,
        ),
        _RATE,
        _DOWN,
        _WORKS,
    ),
    "utility": (
        replace(
            _CAPACITY,
            dimension=QUANTITY_PER_TIME,
            in_grammar="level",
            in_messages="a utility's `capacity`",
            special=True,
        ),
        replace(_DURING, in_grammar="level", in_plant="levels"),
        Property(
            "price",
            Kind.NUMBER,
            "For a utility, the cost of using 1 of it for one unit of time.",
            dimension=PER_QUANTITY,
            sign="any",
            default=ZERO,
            in_grammar="tariff",
            in_messages="a utility's `price`",
            special=True,
        ),
        replace(_DURING, in_grammar="tariff", in_builder="price_during", in_plant="tariffs"),
    ),
    # Both a task and a recipe.
    "process": (
        _TYPE,
        Property(
            "takes",
            Kind.FLOWS,
            "What a batch draws at its start, in percent of its size. No percentage means 100%.",
            special=True,
        ),
        Property(
            "makes",
            Kind.FLOWS,
            "What a batch yields, in percent of its size. No percentage means 100%.",
            special=True,
        ),
        _SIZE,
        Property(
            "batches",
            Kind.RANGE,
            "How many batches may run: a number, a range or `fewest`. Default: any number. "
            '`batches from "actuals.xlsx"` reads pins and facts from a Schedule sheet.',
            dimension=PLAIN,
            default=Range(),
        ),
        Property(
            "campaign",
            Kind.WHOLE_NUMBER,
            "`campaign 4`: the setup is due again after this many batches in a row.",
            dimension=PLAIN,
            sign="positive",
        ),
        replace(_USES, in_plant=None),  # each mode holds it
        Property(
            "quality",
            Kind.GROUP,
            "In a cyclic plant: `quality target 70, tolerance 2%, deviation 1.87, rework 288`.",
            special=True,
        ),
    ),
    # One material of `takes` or `makes`.
    "flow": (
        Property(
            "",
            Kind.RANGE,
            "The material's part of the batch.",
            dimension=PLAIN,
            in_grammar="percent",
            in_builder=None,
            in_plant=None,
            in_messages="a percentage",
            special=True,
        ),
        Property(
            "after",
            Kind.NUMBER,
            "`makes A after 1`: it arrives this long after the last step starts.",
            dimension=TIME,
            special=True,
        ),
    ),
    "quality": (
        Property("target", Kind.NUMBER, "The quality that a campaign aims at.", dimension=PLAIN),
        Property(
            "tolerance",
            Kind.PERCENTAGE,
            "How far the quality may be from its target, in percent.",
            dimension=PLAIN,
        ),
        Property(
            "deviation",
            Kind.NUMBER,
            "The standard deviation of the quality of one batch.",
            dimension=PLAIN,
            sign="positive",
        ),
        Property(
            "rework",
            Kind.NUMBER,
            "The cost of a campaign whose quality is out of tolerance.",
            dimension=PLAIN,
        ),
    ),
    # A recipe alone.
    "recipe": (
        Property(
            "storage",
            Kind.WORDS,
            "Between the steps of a recipe: `unlimited`, the default, or `none`.",
            in_plant="blocking",
            special=True,
        ),
        replace(_WAIT, in_plant=None),  # each step holds it
    ),
    "step": (
        replace(_FROM, in_builder="after", in_plant="predecessors"),
        Property(
            "share",
            Kind.PERCENTAGE,
            "The step starts a branch, with this percentage of the batch.",
            dimension=PLAIN,
            sign="positive",
            default=ONE,
        ),
        replace(_WAIT, inherited=True),
        replace(_USES, in_plant=None),  # each mode holds it
    ),
    # An `on` line, which gives a mode for each of its units.
    "on": (
        replace(_SIZE, in_plant="load"),
        replace(_TIME, kind=Kind.LINEAR, default=Linear()),
        replace(
            _RATE, meaning="On a line, a batch takes size / rate, and its materials flow evenly."
        ),
        replace(_COST, kind=Kind.LINEAR, default=Linear()),
        Property("setup time", Kind.NUMBER, _SETUP_MEANING, dimension=TIME, default=ZERO),
        Property("setup cost", Kind.NUMBER, _SETUP_MEANING, dimension=PLAIN, default=ZERO),
        Property(
            "pausable",
            Kind.FLAG,
            "The step stops while its unit is down. Otherwise it must fit between stops.",
            default=False,
        ),
        _USES,
    ),
    # A line such as `A -> B: time 1`.
    "changeover": (
        _TIME,
        _COST,
        _USES,
        Property(
            "forbidden",
            Kind.FLAG,
            "The second process may not directly follow the first.",
            default=False,
        ),
    ),
    "order": (
        Property(
            "order",
            Kind.NUMBER,
            "`order O1: 50 of Product, due 24`: it gets exactly this quantity, "
            "or with `45..50` any amount in the range.",
            dimension=QUANTITY,
            sign="positive",
            in_builder="quantity",
            in_plant="quantity",
            in_messages="an order's quantity",
            special=True,
        ),
        Property(
            "release",
            Kind.POINT_IN_TIME,
            "No batch that serves the order starts before then.",
            dimension=TIME,
            default=ZERO,
            earlier_date_is_start=True,
        ),
        Property(
            "due",
            Kind.POINT_IN_TIME,
            "When the order is wanted. After that it is late, which the objective may count.",
            dimension=TIME,
            sign="any",
        ),
        Property(
            "deadline", Kind.POINT_IN_TIME, "The order must be complete by then.", dimension=TIME
        ),
        Property(
            "weight",
            Kind.NUMBER,
            "The order's importance in `tardiness`, `late_orders` and `earliness`. Default: 1.",
            dimension=PLAIN,
            default=ONE,
        ),
        replace(_HOLDING, inherited=True),
        replace(_BACKLOG, inherited=True),
        Property(
            "penalty",
            Kind.NUMBER,
            "The order may be dropped whole, at this price. The term `unmet` sums them.",
            dimension=PLAIN,
        ),
        Property(
            "shortage",
            Kind.NUMBER,
            "What `unmet` gains for each unit that is missing from the top of the order's range.",
            dimension=PER_QUANTITY,
            default=ZERO,
        ),
        Property(
            "pickup",
            Kind.FLAG,
            "The order's amounts stay in stock, and fill the tank, until `due`.",
            default=False,
        ),
    ),
    "batch": (
        Property(
            "of",
            Kind.PROCESS,
            "In a `batch`, its task or recipe. An id such as `White#2` names it too.",
            in_builder="process",
            in_plant="process",
            special=True,
        ),
        replace(_SIZE, kind=Kind.NUMBER, default=None, in_grammar="batch_size"),
        Property(
            "yielded",
            Kind.NUMBER,
            "A fact: the amount of the batch's first output.",
            dimension=QUANTITY,
        ),
        Property(
            "scrapped",
            Kind.POINT_IN_TIME,
            "A fact: the batch ends then, frees its units and makes nothing more.",
            dimension=TIME,
            sign="any",
        ),
    ),
    # A step of a `batch`. The batch itself takes these too, for its first or its last step.
    "batch step": (
        Property(
            "on",
            Kind.WORDS,
            "In a `batch`, the unit that runs the step.",
            in_grammar="batch_on",
            in_plant="unit",
            special=True,
        ),
        Property(
            "start",
            Kind.POINT_IN_TIME,
            "In a `batch`, a pin: the step starts then, and every rule applies.",
            dimension=TIME,
            in_grammar="pinned_start",
        ),
        Property(
            "started",
            Kind.POINT_IN_TIME,
            "A fact: when the step started, which may be before time 0.",
            dimension=TIME,
            sign="any",
        ),
        Property(
            "ended",
            Kind.POINT_IN_TIME,
            "A fact: when the step ended, or is now expected to end.",
            dimension=TIME,
            sign="any",
        ),
    ),
}
"""The properties of each statement, in the order in which they are printed."""

ALL_PROPERTIES = tuple(row for rows in PROPERTIES.values() for row in rows)


def inherited_values(statement: str, parent: object) -> dict[str, object]:
    """The values that a statement inherits from `parent`, such as its material, by attribute."""
    return {
        row.attribute: getattr(parent, row.attribute)
        for row in PROPERTIES[statement]
        if row.inherited and row.attribute
    }
