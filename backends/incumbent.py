"""The best schedule so far and what is proved about it. Only here is a status decided."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from plantc.backends.finishing.pruning import without_idle_batches
from plantc.backends.finishing.tidy import clean, is_better, presentable
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Objective, Plant
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.grammar.diagnostics import InternalError
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.types import Result, Schedule, Status

_MOST_WARNINGS = 4
_GAP = 1e-6
"""An objective this close to its bound, absolutely or relatively, is optimal."""


def allowance(value: float) -> float:
    return max(10 * _GAP, _GAP * abs(value))


def reaches(value: float, bound: float) -> bool:
    return value - bound <= allowance(value)


def _few(warnings: tuple[str, ...]) -> tuple[str, ...]:
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    rest = f"`verify` lists all {len(warnings)} warnings about this schedule"
    return (*warnings[: _MOST_WARNINGS - 1], rest)


class Incumbent:
    """Methods tell it only what holds for the model as written. Bounds are on minimised values.

    It may be called from several threads, and publishes a result on every change.
    """

    def __init__(self, plant: Plant, publish: Callable[[Result], None] = lambda _: None) -> None:
        self._plant, self._publish = plant, publish
        self._lock = threading.RLock()
        self._best: tuple[Schedule, Verdict] | None = None
        self._bounds: list[float | None] = [None] * len(plant.objectives)
        self._infeasible = False
        self._provers = [""] * len(plant.objectives)
        self.contradiction: str | None = None
        """In words, how a checked schedule has shown a proof to be false."""
        self.is_settled = False
        """The best schedule is optimal, or there is none."""
        self.faults: list[Exception] = []
        """Those of methods that failed while others went on."""
        self._source: tuple[str | None, str | None] = None, None
        self._notes: dict[str, str] = {}

    def begin(self, backend: str, method: str) -> None:
        with self._lock:
            if self._best is None:
                self._source = backend, method
            self._changed()

    def _changed(self) -> None:
        self._check_proofs()
        self.is_settled = self._status() in ("optimal", "infeasible")
        self._publish(self.result())

    def _check_proofs(self) -> None:
        """A checked schedule that a proof rules out shows a bug. It stays, and the proof goes."""
        if (values := self.objectives) is None or self.contradiction:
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
            self._infeasible, self._notes = False, {}

    def offer(
        self, schedule: Schedule, backend: str, method: str, *, as_it_is: bool = False
    ) -> None:
        """Keep a schedule if it is the best. One that the checker refuses is our bug."""
        if violations := self._consider(schedule, (backend, method), as_it_is):
            raise InternalError(
                f"the method `{method}` made a schedule that the checker refuses: "
                f"{violations[0]}. This is a bug in plantc; please report it with the model"
            )

    def offer_start(self, schedule: Schedule, backend: str, method: str, finder: str) -> None:
        """A first schedule for a solver, with a note that stays until the solver matches it."""
        self.offer(schedule, backend, method, as_it_is=True)
        self.note(f"the solver did not improve on its start, which `{finder}` made", "start")

    def offer_if_valid(self, schedule: Schedule, backend: str, method: str) -> bool:
        """For a heuristic that may miss a deadline or the horizon."""
        violations = self._consider(schedule, (backend, method), False)
        if violations and schedule.batches and self._best is None:
            self.note(f"`{method}` set a schedule aside, as {violations[0]}", "set aside")
        return not violations

    def _consider(
        self, schedule: Schedule, source: tuple[str, str], as_it_is: bool
    ) -> tuple[str, ...]:
        plant = self._plant
        schedule = presentable(plant, schedule)
        verdict = check_schedule(plant, schedule)
        lean = (
            schedule
            if as_it_is or plant.cycle or not verdict.ok
            else without_idle_batches(plant, schedule, verdict)
        )
        if lean is not schedule:
            schedule = presentable(plant, lean)
            verdict = check_schedule(plant, schedule)
        with self._lock:
            best = self._best
            if verdict.ok and best and not is_better(plant, best[1].objectives, verdict.objectives):
                self._notes.pop("start", None)
            if verdict.ok and (
                not best or is_better(plant, verdict.objectives, best[1].objectives)
            ):
                self._best, self._source = (schedule, verdict), source
                self._notes.pop("set aside", None)
                self._changed()
        return verdict.violations

    def bound(self, rank: int, value: float, prover: str) -> None:
        """For a later rank, a bound among the schedules that are optimal in the earlier ones."""
        with self._lock:
            known = self._bounds[rank]
            if known is None or value > known:
                if known is None or not reaches(value, known):
                    self._provers[rank] = prover
                self._bounds[rank] = value
                self._changed()

    def prove_infeasible(self, *reasons: str) -> None:
        with self._lock:
            if self.contradiction:
                return
            self._infeasible = True
            if not self._best:
                self._notes = {reason: reason for reason in reasons}
            self._changed()

    def note(self, text: str, topic: str | None = None) -> None:
        """A note replaces the last one on its topic."""
        with self._lock:
            if not self._infeasible:
                self._notes[topic or text] = text
                self._changed()

    def forget(self, topic: str) -> None:
        with self._lock:
            if self._notes.pop(topic, None):
                self._changed()

    @property
    def objectives(self) -> tuple[float, ...] | None:
        """Those of the best schedule, minimised."""
        return self._minimised(self._best[1]) if self._best else None

    @property
    def schedule(self) -> Schedule | None:
        return self._best[0] if self._best else None

    @property
    def makespan(self) -> float | None:
        """That of the best schedule."""
        return self._best[1].terms.get("makespan") if self._best else None

    def would_gain(self, values: Sequence[float]) -> bool:
        """Whether a schedule with these values, minimised, would be the best."""
        signed = [each.sign * x for each, x in zip(self._plant.objectives, values, strict=True)]
        return not (best := self._best) or is_better(self._plant, signed, best[1].objectives)

    def is_proved(self, rank: int) -> bool:
        """Whether the best schedule is optimal in one rank."""
        if (values := self.objectives) is None:
            return False
        bound, objective = self._sound_bounds()[rank], self._plant.objectives[rank]
        is_least = values[rank] <= 0 and self.is_never_negative(objective)
        return is_least or (bound is not None and reaches(values[rank], bound))

    def least(self, rank: int) -> float | None:
        """The best bound on a rank, minimised."""
        if (values := self.objectives) and self.is_proved(rank):
            return values[rank]
        floor = 0.0 if self.is_never_negative(self._plant.objectives[rank]) else None
        return floor if (bound := self._sound_bounds()[rank]) is None else bound

    @property
    def finder(self) -> tuple[str, str]:
        """The backend and the method of the best schedule."""
        return self._source[0] or "", self._source[1] or ""

    def result(self) -> Result:
        with self._lock:
            status, bound, sign = (
                self._status(),
                self._sound_bounds()[0],
                self._plant.objectives[0].sign,
            )
            result = Result(
                status=status,
                bound=None if bound is None or status == "infeasible" else clean(sign * bound),
                backend=self._source[0],
                method=self._source[1],
                bound_by=None if bound is None or status == "infeasible" else self._provers[0],
                start=self._plant.start,
                notes=() if status == "optimal" else tuple(dict.fromkeys(self._notes.values())),
            )
            if self._best is None:
                return result
            schedule, verdict = self._best
            objective = clean(verdict.objectives[0])
            proved = bound is not None and reaches(sign * objective, bound)
            return replace(
                result,
                objective=objective,
                bound=objective if proved or status == "optimal" else result.bound,
                terms={term: clean(verdict.terms[term]) for term in self._terms()},
                notes=(*filter(None, [self.contradiction]), *result.notes, *_few(verdict.warnings)),
                batches=schedule.batches,
                allocations=schedule.allocations,
                cycle=schedule.cycle,
            )

    def _terms(self) -> Iterator[str]:
        return (term for objective in self._plant.objectives for term in objective.weights)

    def _status(self) -> Status:
        if self._best is None:
            return "infeasible" if self._infeasible else "unknown"
        return "optimal" if all(map(self.is_proved, range(len(self._bounds)))) else "feasible"

    def _sound_bounds(self) -> list[float | None]:
        """The bounds that apply to the best schedule. None does, once a proof has failed."""
        if self.contradiction:
            return [None] * len(self._bounds)
        if (values := self.objectives) is None:
            return self._bounds
        return [
            bound if bound is not None and reaches(bound, value) else None
            for bound, value in zip(self._bounds, values, strict=True)
        ]

    def is_never_negative(self, objective: Objective) -> bool:
        return is_never_negative(self._plant, objective)

    def _minimised(self, verdict: Verdict) -> tuple[float, ...]:
        ranks = zip(self._plant.objectives, verdict.objectives, strict=True)
        return tuple(objective.sign * value for objective, value in ranks)
