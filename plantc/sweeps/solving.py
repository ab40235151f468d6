"""Solves one scenario, on this machine or on a cluster's."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

from plantc import arguments
from plantc.backends.runtime.process import ENDED_EARLY
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import ModelError, PlantcError
from plantc.model import Model
from plantc.schedule.types import Result
from plantc.tolerances import TIE_DECIMALS


@dataclass(frozen=True)
class Settings:
    """The arguments of `Model.solve` that all scenarios share."""

    backend: str
    method: str | None
    solver: str | None
    time_limit: float | None
    work_limit: float | None
    seed: int

    def check(self, plant: Plant) -> None:
        """Raise ModelError if `Model.solve` would refuse these arguments."""
        arguments.request(
            plant,
            self.backend,
            self.method,
            arguments.options(self.method, batch_count="auto", preorder=None),
            solver=self.solver,
            time_limit=self.time_limit,
            seed=self.seed,
            workers=1,
            work_limit=self.work_limit,
        )


@dataclass(frozen=True)
class Outcome:
    """What came of one scenario: a result, a message about a failure, or both."""

    result: Result | None = None
    message: str | None = None
    score: tuple[float, ...] = ()
    """Each rank of the objective, minimised. Empty with no schedule."""
    is_final: bool = True
    """Whether another try would end the same. Only then does the journal keep the outcome."""


def retryable_failure(message: str) -> Outcome:
    """Return the outcome of a failure that is not the model's fault, such as a lost worker."""
    return Outcome(message=message, is_final=False)


def solve_scenario(
    model: Model, settings: Settings, values: Mapping[str, str], cancel: threading.Event
) -> Outcome:
    """Solve a model with some values of its parameters. A failure is an outcome too."""
    if settings.time_limit is None and settings.work_limit is None:
        # As a given limit, it includes compiling, so the length of a sweep is known beforehand.
        settings = replace(settings, time_limit=arguments.DEFAULT_SECONDS)
    try:
        varied = model.with_parameters(values)
        result = varied.solve(**asdict(settings), workers=1, cancel=cancel)
    except ModelError as fault:
        return Outcome(message=_first_error(fault))
    except (PlantcError, OSError) as fault:
        return retryable_failure(str(fault))
    if cancel.is_set():
        return retryable_failure("it was stopped before its end")
    crash = next((note for note in result.notes if note.startswith(ENDED_EARLY)), None)
    without_chart = replace(result)  # the notebook chart would keep each scenario's plant alive
    return Outcome(without_chart, crash, _score(varied._plant, result), is_final=not crash)


def _score(plant: Plant, result: Result) -> tuple[float, ...]:
    if not result.has_schedule:
        return ()
    ranks = (rank.sign * rank.value(result.terms) for rank in plant.objectives)
    return tuple(round(value, TIE_DECIMALS) for value in ranks)


def _first_error(fault: ModelError) -> str:
    first = next(found for found in fault.diagnostics if found.severity == "error")
    place = f"{first.span!r}: " if first.span else ""
    hint = f" ({first.hint})" if first.hint else ""
    return place + first.message + hint
