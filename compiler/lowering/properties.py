"""The table of the language's properties, such as `due 24` or `setup time 3`.

Lowering, the checks on numbers, the builder, `to_text`, hover and completion all read this table.
Tests compare it with what has to be spelt out elsewhere: plant.lark, the fields of the plant's
types, the builder's signatures and the TextMate grammar.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Literal, NamedTuple

from plantc.compiler.plant.types import ONE, ZERO, Linear, Range

Sign = Literal["any", "not negative", "positive"]


class Kind(Enum):
    """The kind of value that follows a property's keyword."""

    NUMBER = auto()
    POINT_IN_TIME = auto()
    """A time since the plant's start, which may be written as a date."""
    LINEAR = auto()
    """A number that may grow with `size`."""
    WHOLE_NUMBER = auto()
    PERCENTAGE = auto()
    """Written in percent, and held as a part of 1."""
    RANGE = auto()
    FLAG = auto()
    """The keyword stands alone."""
    DATE = auto()
    PROCESS = auto()
    """The name of a task or a recipe."""
    WORDS = auto()
    """Names, or one of a few keywords."""
    WINDOWS = auto()
    """A stretch of time, as in `22..30 every 24`."""
    USES = auto()
    """An amount of a utility, as in `4 of Steam`."""
    FLOWS = auto()
    """Materials, each with its percentage of the batch."""
    GROUP = auto()
    """Further properties, which the table lists under this one's keyword."""


class Powers(NamedTuple):
    """A dimension, as powers of the plant's measures. Money has no dimension."""

    time: int = 0
    quantity: int = 0


PLAIN = Powers()
TIME = Powers(time=1)
QUANTITY = Powers(quantity=1)
QUANTITY_PER_TIME = Powers(time=-1, quantity=1)
PER_QUANTITY = Powers(quantity=-1)
PER_QUANTITY_AND_TIME = Powers(time=-1, quantity=-1)


@dataclass(frozen=True)
class Property:
    """One row of the table."""

    keyword: str
    """As it is written, in one or more words. Empty for a number that has no keyword."""
    kind: Kind
    meaning: str
    """What hover and completion say of the keyword."""
    _: KW_ONLY
    dimension: Powers | None = None
    """None if the value holds no number of its own."""
    sign: Sign = "not negative"
    default: object = None
    """What the plant holds where the property is left out."""
    inherited: bool = False
    """Where it is left out, an order has its material's value, and a step has its recipe's."""
    in_grammar: str = ""
    in_builder: str | None = ""
    in_plant: str | None = ""
    """These three name its rule, its argument and its attribute. Empty means the keyword, with `_`
    for a space. None means that it has no argument, or no attribute, of its own."""
    in_messages: str = ""
    """What an error calls its number, if not by the keyword."""
    earlier_date_is_start: bool = False
    """A date before the plant's `start` counts as time 0, and is no error."""
    special: bool = False
    """It has a syntax of its own, so the code for its statement reads, writes and prints it."""

    @cached_property
    def rule(self) -> str:
        """The name of its rule in plant.lark, which is the `kind` of its clause."""
        return self.in_grammar or self._identifier

    @cached_property
    def argument(self) -> str | None:
        """The name of the builder's argument that gives it."""
        return self._identifier if self.in_builder == "" else self.in_builder

    @cached_property
    def attribute(self) -> str | None:
        """The name of the attribute that holds it, in the plant's object for its statement."""
        return self._identifier if self.in_plant == "" else self.in_plant

    @property
    def label(self) -> str:
        """The words for its number in an error message."""
        return self.in_messages or f"`{self.keyword}`"

    @property
    def may_repeat(self) -> bool:
        """Whether one statement may have this property several times."""
        return self.kind in (Kind.WINDOWS, Kind.USES, Kind.FLOWS)

    @property
    def _identifier(self) -> str:
        return self.keyword.replace(" ", "_")


# Properties that several statements take.

_CAPACITY = Property(
    "capacity",
    Kind.NUMBER,
    "The most that a material's storage or a unit holds, or that a utility gives.",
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
    "How long a step, a setup or a changeover takes. `time in min` sets the measure. "
    "In `resolution`, starts are multiples of it.",
    dimension=TIME,
    default=ZERO,
)
_COST = Property(
    "cost",
    Kind.NUMBER,
    "The cost of a batch, which may be linear in `size`, or of a setup or a changeover.",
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
    "The longest wait between steps; on a step, after it. 0 is zero-wait.",
    dimension=TIME,
)
_FROM = Property(
    "from",
    Kind.WORDS,
    "The steps before this one, the units that feed a junction, or a spreadsheet to read.",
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
        Property(
            "stock",
            Kind.NUMBER,
            "The opening stock: a quantity or `unlimited`. Default: 0.",
            dimension=QUANTITY,
            default=ZERO,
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
            "In a cyclic plant, the price of throwing the material away.",
            dimension=PER_QUANTITY,
            sign="any",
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
    ),
    "unit": (
        Property(
            "type",
            Kind.WORDS,
            "Words by which `on any` selects the unit.",
            in_builder="types",
            in_plant="types",
            special=True,
        ),
        _CAPACITY,
        Property(
            "ready",
            Kind.POINT_IN_TIME,
            "The unit is free from then on.",
            dimension=TIME,
            default=ZERO,
            earlier_date_is_start=True,
        ),
        Property("last", Kind.PROCESS, "The process that the unit ran before the schedule begins."),
        Property(
            "down", Kind.WINDOWS, "`down 22..30 every 24`: the unit does no work then.", default=()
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
        Property(
            "rate",
            Kind.NUMBER,
            "A transfer through the junction takes load / rate.",
            dimension=QUANTITY_PER_TIME,
            sign="positive",
        ),
    ),
    "utility": (
        replace(
            _CAPACITY,
            dimension=QUANTITY_PER_TIME,
            in_grammar="level",
            in_messages="a utility's `capacity`",
            special=True,
        ),
        Property(
            "during",
            Kind.WINDOWS,
            "`capacity 6 during 5..8`: when this capacity holds in place of the usual one.",
            in_grammar="level",
            in_plant="levels",
            special=True,
        ),
    ),
    # Both a task and a recipe.
    "process": (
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
            "How many batches may run: a number, a range or `fewest`. Default: any number.",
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
            "`order O1: 50 of Product, due 24`: it gets exactly this quantity.",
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
            "The order's importance in `tardiness` and `late_orders`. Default: 1.",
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
            "pickup",
            Kind.FLAG,
            "The order's amounts stay in stock, and fill the tank, until `due`.",
            default=False,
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
