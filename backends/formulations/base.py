"""What every formulation takes and gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from plantc.backends.formulations.handles import Handles
from plantc.backends.program import Program, Relation, Values, Var
from plantc.schedule.types import Schedule

BatchCount = Literal["auto", "exact", "approximate"]
IsFree = Callable[[str, str, float], bool]
"""Whether a step of this process, on this unit and with this start, may change."""


def nothing_is_free(process: str, unit: str, start: float) -> bool:
    """The `IsFree` of a plain warm start, which keeps every step."""
    return False


@dataclass(frozen=True)
class Headroom:
    """What a caller's own constraints may need, beyond what the plant's best schedule does."""

    horizon: Fraction = Fraction(0)
    spare_batches: int = 0
    time_step: Fraction = Fraction(0)
    """An integer solver's step of time divides this."""


@dataclass(frozen=True)
class Options:
    """What a caller, or the portfolio, may ask of a formulation."""

    batch_count: BatchCount = "auto"
    preorder: float | None = None
    """Batches for orders whose dates differ by more than this run in the order of the dates."""
    cycle_batches: int = 100
    """The most batches in one cycle of the method `cyclic`."""
    ceiling: float | None = None
    """Schedules whose first rank, minimised, is above this may be left out. Its terms are never
    negative."""
    widening: int = 0
    """How often a guessed horizon or batch count has been raised."""
    room: Headroom | None = None
    """Set for a model that a caller will extend."""
    reach: float = 0.0
    """The makespan of the best schedule so far, which a guessed horizon leaves room for."""
    known: Schedule | None = None
    """The best schedule so far. In a process plant, guessed counts leave room for its batches and
    its lots."""


class Decision(NamedTuple):
    """A binary that belongs to a unit, at one step of a grid or at one event point."""

    var: Var
    point: int
    unit: str


@dataclass(frozen=True)
class Formulation:
    """A plant as a program, with what the program leaves out and how to read its solutions."""

    program: Program
    schedule: Callable[[Values], Schedule]
    """Reads the schedule from a solution of the program."""
    restrictions: tuple[str, ...]
    """How the program holds less than the model as written, each as words to follow "best
    possible". With none, the program's optimum, bound and infeasibility are the model's."""
    can_widen: bool = False
    """Whether a higher `Options.widening` would hold more."""
    beyond: float = math.inf
    """Schedules past a guessed horizon are left out too, but their first rank, minimised, is at
    least this."""
    may_fail: bool = False
    """A solution may be no schedule: it orders steps of no duration in a way that a list of batches
    cannot express, or builds on the rounded numbers of an earlier plan."""
    warm_start: Callable[[Schedule, IsFree], list[Relation] | None] = lambda *_: None
    """Constraints that keep a schedule's batches, units and sequences, but for the steps that are
    free. None if the program has no room for its batches."""
    decisions: Sequence[Decision] = ()
    """The binaries that decide a schedule, in a formulation that has points."""
    chosen_for: Callable[[Schedule, float], list[Var] | None] = lambda *_: None
    """The `decisions` that are 1 for a schedule, or None if the program has no room for it. Any
    points that the schedule does not need are left around the given one."""
    handles: Handles | None = None
    """Set only if `Options.room` is."""
