"""The best schedule so far and what is proved about it. Only here is a status decided."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

from plantc.backends.tidy import clean, is_better, presentable, without_idle_batches
from plantc.compiler.plant import Objective, Plant
from plantc.grammar.diagnostics import InternalError
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.types import Result, Schedule, Status

_GAP = 1e-6
"""An objective this close to its bound, absolutely or relatively, is optimal."""


def reaches(value: float, bound: float) -> bool:
    return value - bound <= max(10 * _GAP, _GAP * abs(value))


class Ledger:
    """Methods tell it only what holds for the model as written. Bounds are on minimised values.

    It may be called from several threads, and publishes a result on every change.
    """

    def __init__(self, plant: Plant, publish: Callable[[Result], None] = lambda _: None) -> None:
        self._plant, self._publish = plant, publish
        self._lock = threading.RLock()
        self._best: tuple[Schedule, Verdict] | None = None
        self._bounds: list[float | None] = [None] * len(plant.objectives)
        self._infeasible = False
        self._source: tuple[str | None, str | None] = None, None
        self._notes: dict[str, None] = {}

    def begin(self, backend: str, method: str) -> None:
        with self._lock:
            if self._best is None:
                self._source = backend, method
            self._publish(self.result())

    def offer(
        self, schedule: Schedule, backend: str, method: str, *, as_it_is: bool = False
    ) -> tuple[float, ...]:
        """Check a schedule, keep it if it is the best, and return its minimised objectives."""
        plant = self._plant
        schedule, verdict = self._checked(schedule, method)
        if not as_it_is:
            schedule, verdict = self._checked(
                without_idle_batches(plant, schedule, verdict), method
            )
        with self._lock:
            if (
                as_it_is
                or not self._best
                or is_better(plant, verdict.objectives, self._best[1].objectives)
            ):
                self._best, self._source = (schedule, verdict), (backend, method)
                self._publish(self.result())
        return self._minimised(verdict)

    def bound(self, rank: int, value: float) -> None:
        """For a later rank, a bound among the schedules that are optimal in the earlier ones."""
        with self._lock:
            known = self._bounds[rank]
            if known is None or value > known:
                self._bounds[rank] = value
                self._publish(self.result())

    def prove_infeasible(self) -> None:
        with self._lock:
            self._infeasible = True

    def note(self, text: str) -> None:
        with self._lock:
            self._notes[text] = None

    @property
    def objectives(self) -> tuple[float, ...] | None:
        """Those of the best schedule, minimised."""
        return self._minimised(self._best[1]) if self._best else None

    @property
    def is_settled(self) -> bool:
        return self._status() in ("optimal", "infeasible")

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
                notes=() if status in ("optimal", "infeasible") else tuple(self._notes),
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
                notes=(*result.notes, *verdict.warnings),
                batches=schedule.batches,
                allocations=schedule.allocations,
                cycle=schedule.cycle,
            )

    def _terms(self) -> Iterator[str]:
        return (term for objective in self._plant.objectives for term in objective.weights)

    def _status(self) -> Status:
        values = self.objectives
        if values is None:
            return "infeasible" if self._infeasible else "unknown"
        proved = all(
            (bound is not None and reaches(value, bound))
            or (value <= 0 and self._is_never_negative(rank))
            for value, bound, rank in zip(
                values, self._sound_bounds(), self._plant.objectives, strict=True
            )
        )
        return "optimal" if proved else "feasible"

    def _sound_bounds(self) -> list[float | None]:
        """A bound that a checked schedule beats is a solver's numerical error, and is dropped."""
        if (values := self.objectives) is None:
            return self._bounds
        return [
            bound if bound is not None and reaches(bound, value) else None
            for bound, value in zip(self._bounds, values, strict=True)
        ]

    def _is_never_negative(self, objective: Objective) -> bool:
        penalties = objective.penalties
        if (
            "value" in penalties
            or "disposal" in penalties
            or min(penalties.values(), default=0) < 0
        ):
            return False
        steps = (
            step for process in self._plant.processes.values() for step in process.steps.values()
        )
        costs = (mode.cost for step in steps for mode in step.modes.values())
        return "cost" not in penalties or all(min(c.fixed, c.per_size) >= 0 for c in costs)

    def _minimised(self, verdict: Verdict) -> tuple[float, ...]:
        ranks = zip(self._plant.objectives, verdict.objectives, strict=True)
        return tuple(objective.sign * value for objective, value in ranks)

    def _checked(self, schedule: Schedule, method: str) -> tuple[Schedule, Verdict]:
        schedule = presentable(self._plant, schedule)
        verdict = check_schedule(self._plant, schedule)
        if not verdict.ok:
            raise InternalError(
                f"the method `{method}` made a schedule that the checker refuses: "
                f"{verdict.violations[0]}. This is a bug in plantc; please report it with the model"
            )
        return schedule, verdict
