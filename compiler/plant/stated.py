"""The `batch` statements as they are written, and the pins that methods see."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from plantc.grammar.source import Span


@dataclass(frozen=True, slots=True)
class StatedStep:
    """What a `batch` statement says of one step. None is not stated."""

    unit: str | None = None
    start: Fraction | None = None
    started: Fraction | None = None
    ended: Fraction | None = None

    @property
    def is_fact(self) -> bool:
        """Whether it is stated to have started, or to end."""
        return self.started is not None or self.ended is not None


@dataclass(frozen=True, eq=False)
class StatedBatch:
    """A `batch` statement. The checker reads this, and methods read what is derived from it."""

    id: str
    process: str
    span: Span
    size: Fraction | None
    steps: Mapping[str, StatedStep]
    """Those of which something is said, in the order of the process."""
    over: frozenset[str]
    """The steps before one that is a fact. A schedule may leave them out."""
    yielded: Fraction | None
    scrapped: Fraction | None
    rounding: Fraction = Fraction(0)
    """How far its starts and ends may be off: a sheet has its dates to the second."""

    def step(self, name: str) -> StatedStep:
        """What is said of a step, which may be nothing."""
        return self.steps.get(name) or StatedStep()

    def is_fact(self, step: str) -> bool:
        """Whether a step is a matter of fact. All that a scrapped batch has run is."""
        return self.scrapped is not None or step in self.over or self.step(step).is_fact

    @property
    def has_facts(self) -> bool:
        """Whether it says what has happened, and not only what is wished."""
        has_outcome = self.yielded is not None or self.scrapped is not None
        return has_outcome or any(step.is_fact for step in self.steps.values())

    @property
    def past_times(self) -> Iterator[Fraction]:
        """The times that it shows to have passed. An `ended` may be an estimate."""
        times = (self.scrapped, *(step.started for step in self.steps.values()))
        return (time for time in times if time is not None)


@dataclass(frozen=True, eq=False)
class Pin:
    """A batch that every schedule has under this id, and the wishes for its steps still to start.

    Every rule applies to those steps. If the batch is under way, it is in `past.started` too.
    """

    id: str
    process: str
    span: Span
    size: Fraction | None
    units: Mapping[str, str]
    """By step."""
    starts: Mapping[str, Fraction]
    """By step."""
    is_frozen: bool = False
    """It comes from `--freeze`."""
    has_open_facts: bool = False
    """Its statement has facts, but leaves their unit, size or start to the method."""
