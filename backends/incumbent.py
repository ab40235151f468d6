"""The best schedule so far and what is proved about it. Only here is a status decided."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.finishing.reducing import reduced
from plantc.backends.finishing.tidy import clean, is_better, presentable
from plantc.backends.optimality import BY_SIGNS, reaches
from plantc.compiler.bounds.objective_steps import rounded_up
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Objective, Plant
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.grammar.diagnostics import InternalError
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.types import Result, Schedule, Status

_MOST_WARNINGS = 4


class _Checked(NamedTuple):
    schedule: Schedule
    verdict: Verdict


class Finder(NamedTuple):
    """The backend and the method that made a schedule."""

    backend: str
    method: str


def _abridged(warnings: tuple[str, ...]) -> tuple[str, ...]:
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    rest = f"`verify` lists all {len(warnings)} warnings about this schedule"
    return (*warnings[: _MOST_WARNINGS - 1], rest)


class Incumbent:
    """The best checked schedule, the bounds on its ranks, and the notes for the result.

    Methods tell it only what holds for the model as written. Bounds are on minimised values.
    It may be called from several threads, and publishes a result on every change.
    """

    def __init__(
        self,
        plant: Plant,
        publish: Callable[[Result], None] = lambda _: None,
        *,
        has_other_objective: bool = False,
    ) -> None:
        """With `has_other_objective`, a caller has replaced the plant's, so 0 proves nothing."""
        self._plant = plant
        self._publish = publish
        self._lock = threading.RLock()
        self._best: _Checked | None = None
        self._bounds: list[float | None] = [
            0.0 if is_never_negative(plant, objective) and not has_other_objective else None
            for objective in plant.objectives
        ]
        self._steps: Sequence[Fraction | None] = [None] * len(plant.objectives)
        self._infeasible = False
        self._provers = [BY_SIGNS] * len(plant.objectives)
        self.contradiction: str | None = None
        """In words, how a checked schedule has shown a proof to be false."""
        self.is_settled = False
        """Whether the best schedule is proved optimal, or the plant infeasible."""
        self.faults: list[Exception] = []
        """The errors of methods that failed while others went on."""
        self._finder: Finder | None = None
        self._notes: dict[str, str] = {}

    def begin(self, backend: str, method: str) -> None:
        """Record that a method has started. A result with no schedule names the last to start."""
        with self._lock:
            if self._best is None:
                self._finder = Finder(backend, method)
            self._changed()

    def _changed(self) -> None:
        self._check_proofs()
        self.is_settled = self._status() in ("optimal", "infeasible")
        self._publish(self.result())

    def _check_proofs(self) -> None:
        """A checked schedule that a proof rules out shows a bug. It stays, and the proof goes."""
        values = self.objectives
        if values is None or self.contradiction:
            return
        claim = "that the model has no schedule" if self._infeasible else None
        for rank, (bound, value) in enumerate(zip(self._bounds, values, strict=True)):
            if bound is not None and not reaches(bound, value):
                shown = number(self._plant.objectives[rank].sign * bound)
                claim = f"of the bound {shown}, by {self._provers[rank]}"
            if bound is None or not reaches(value, bound):
                break  # a later rank's bound holds only for schedules that are optimal in this one
        if claim:
            self.contradiction = (
                f"this checked schedule contradicts a proof {claim}, so no proof is reported. "
                "This is a bug in plantc; please report it with the model"
            )
            self.faults.append(InternalError(self.contradiction))
            self._infeasible = False
            self._notes = {}

    def offer(
        self, schedule: Schedule, backend: str, method: str, *, as_it_is: bool = False
    ) -> None:
        """Keep a schedule if it is the best. One that the checker refuses is our bug."""
        violations = self._consider(schedule, Finder(backend, method), as_it_is=as_it_is)
        if violations:
            raise InternalError(
                f"the method `{method}` made a schedule that the checker refuses: "
                f"{violations[0]}. This is a bug in plantc; please report it with the model"
            )

    def offer_start(self, schedule: Schedule, backend: str, method: str, finder: str) -> None:
        """Offer a solver's warm start, with a note that stays until the solver matches it."""
        self.offer(schedule, backend, method, as_it_is=True)
        self.note(f"the solver did not improve on its start, which `{finder}` made", "start")

    def offer_if_valid(self, schedule: Schedule, backend: str, method: str) -> bool:
        """Offer a schedule that may break a rule, and return whether the checker accepts it.

        This is for a heuristic that may miss a deadline or the horizon.
        """
        violations = self._consider(schedule, Finder(backend, method), as_it_is=False)
        if violations and schedule.batches and self._best is None:
            self.note(f"`{method}` set a schedule aside, as {violations[0]}", "set aside")
        return not violations

    def _consider(self, schedule: Schedule, finder: Finder, *, as_it_is: bool) -> tuple[str, ...]:
        """Check a schedule, keep it if it is the best, and return its violations."""
        candidate = self._checked(schedule, as_it_is=as_it_is)
        verdict = candidate.verdict
        if not verdict.ok:
            return verdict.violations
        with self._lock:
            best = self._best
            if best and not is_better(self._plant, best.verdict.objectives, verdict.objectives):
                self._notes.pop("start", None)
            if not best or is_better(self._plant, verdict.objectives, best.verdict.objectives):
                self._best = candidate
                self._finder = finder
                self._notes.pop("set aside", None)
                self._changed()
        return verdict.violations

    def _checked(self, schedule: Schedule, *, as_it_is: bool) -> _Checked:
        """The schedule as it would be reported: tidied and, unless `as_it_is`, reduced."""
        plant = self._plant
        schedule = presentable(plant, schedule)
        verdict = check_schedule(plant, schedule)
        if as_it_is or plant.cycle or not verdict.ok:
            return _Checked(schedule, verdict)
        smaller = reduced(plant, schedule, verdict)
        if smaller is not schedule:
            smaller = presentable(plant, smaller)
            if found := check_schedule(plant, smaller):
                return _Checked(smaller, found)
        return _Checked(schedule, verdict)

    def bound(self, rank: int, value: float, prover: str) -> None:
        """Record a lower bound on a rank, if it is the best so far.

        For a later rank, it is a bound among the schedules that are optimal in the earlier ones.
        """
        with self._lock:
            value = rounded_up(value, self._steps[rank])
            known = self._bounds[rank]
            if known is None or value > known:
                if known is None or not reaches(value, known):
                    self._provers[rank] = prover
                self._bounds[rank] = value
                self._changed()

    def round_bounds_to(self, steps: Sequence[Fraction | None]) -> None:
        """From now on, round each rank's bounds up to a step of which its optimum is a multiple."""
        self._steps = steps

    def prove_infeasible(self, *reasons: str) -> None:
        """Record that the plant has no schedule. The reasons replace all notes."""
        with self._lock:
            if self.contradiction:
                return
            self._infeasible = True
            if not self._best:
                self._notes = {reason: reason for reason in reasons}
            self._changed()

    def note(self, text: str, topic: str | None = None) -> None:
        """Add a note to the result. It replaces the last one on its topic."""
        with self._lock:
            if not self._infeasible:
                self._notes[topic or text] = text
                self._changed()

    def forget(self, topic: str) -> None:
        """Remove the note on a topic, if there is one."""
        with self._lock:
            if self._notes.pop(topic, None):
                self._changed()

    @property
    def objectives(self) -> tuple[float, ...] | None:
        """The value of each rank in the best schedule, minimised."""
        return self._minimised(self._best.verdict) if self._best else None

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule so far, which the checker has accepted."""
        return self._best.schedule if self._best else None

    @property
    def makespan(self) -> float | None:
        """The makespan of the best schedule."""
        return self._best.verdict.terms.get("makespan") if self._best else None

    def would_gain(self, values: Sequence[float]) -> bool:
        """Whether a schedule with these values, minimised, would be the best."""
        ranks = zip(self._plant.objectives, values, strict=True)
        signed = [objective.sign * value for objective, value in ranks]
        best = self._best
        return best is None or is_better(self._plant, signed, best.verdict.objectives)

    def is_proved(self, rank: int) -> bool:
        """Whether the best schedule is optimal in one rank."""
        values = self.objectives
        if values is None:
            return False
        bound = self._sound_bounds()[rank]
        return bound is not None and reaches(values[rank], bound)

    def least(self, rank: int) -> float | None:
        """The best bound on a rank, minimised."""
        values = self.objectives
        if values and self.is_proved(rank):
            return values[rank]
        return self._sound_bounds()[rank]

    @property
    def finder(self) -> Finder:
        """The backend and the method of the best schedule. They are empty before any has begun."""
        return self._finder or Finder("", "")

    def result(self) -> Result:
        """What is known so far, as a caller sees it."""
        with self._lock:
            status = self._status()
            sign = self._plant.objectives[0].sign
            bound = None if status == "infeasible" else self._sound_bounds()[0]
            result = Result(
                status=status,
                bound=None if bound is None else clean(sign * bound),
                backend=self._finder.backend if self._finder else None,
                method=self._finder.method if self._finder else None,
                bound_by=None if bound is None else self._provers[0],
                start=self._plant.clock_start,
                notes=() if status == "optimal" else tuple(dict.fromkeys(self._notes.values())),
            )
            if self._best is None:
                return result
            schedule, verdict = self._best
            objective = clean(verdict.objectives[0])
            reaches_bound = bound is not None and reaches(sign * objective, bound)
            notes = (*result.notes, *_abridged(verdict.warnings))
            if self.contradiction:
                notes = (self.contradiction, *notes)
            return replace(
                result,
                objective=objective,
                bound=objective if reaches_bound or status == "optimal" else result.bound,
                terms={term: clean(verdict.terms[term]) for term in self._terms()},
                notes=notes,
                batches=schedule.batches,
                allocations=schedule.allocations,
                cycle=schedule.cycle,
                lots=schedule.lots,
                cleanings=schedule.cleanings,
            )

    def _terms(self) -> Iterator[str]:
        return (term for objective in self._plant.objectives for term in objective.weights)

    def _status(self) -> Status:
        if self._best is None:
            return "infeasible" if self._infeasible else "unknown"
        is_optimal = all(self.is_proved(rank) for rank in range(len(self._bounds)))
        return "optimal" if is_optimal else "feasible"

    def _sound_bounds(self) -> list[float | None]:
        """The bounds that apply to the best schedule. None does, once a proof has failed."""
        if self.contradiction:
            return [None] * len(self._bounds)
        values = self.objectives
        if values is None:
            return self._bounds
        return [
            bound if bound is not None and reaches(bound, value) else None
            for bound, value in zip(self._bounds, values, strict=True)
        ]

    def is_never_negative(self, objective: Objective) -> bool:
        """Whether no schedule of the plant takes this rank, minimised, below zero."""
        return is_never_negative(self._plant, objective)

    def _minimised(self, verdict: Verdict) -> tuple[float, ...]:
        ranks = zip(self._plant.objectives, verdict.objectives, strict=True)
        return tuple(objective.sign * value for objective, value in ranks)
