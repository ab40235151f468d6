"""What a row of the table of properties holds: a keyword, a kind of value and a dimension."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Literal, NamedTuple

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
    MATERIAL = auto()
    """The name of a material."""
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
    closing_word: str = ""
    """A keyword that follows its value, as in `after 16 h running`."""
    repeats: bool = False
    """One statement may have it several times, though its kind does not say so."""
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
        return self.repeats or self.kind in (Kind.WINDOWS, Kind.USES, Kind.FLOWS)

    @property
    def _identifier(self) -> str:
        return self.keyword.replace(" ", "_")
