"""The checker. It shares no code with any method, and every result passes it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.schedule.rules import batches, orders, references, stocks, transfers, units
from plantc.schedule.rules import earlier_plan as past
from plantc.schedule.rules import stops_and_utilities as floor
from plantc.schedule.terms import all_terms
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule

_CLAIM_TOLERANCE = 1e-4
"""A stated objective may be rounded to four decimals; large ones may be off by a millionth."""


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a schedule, in the plant's names, and what the schedule is worth."""

    violations: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    terms: Mapping[str, float] = field(default_factory=dict)
    objectives: tuple[float, ...] = ()
    """One for each rank."""

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check_schedule(plant: Plant, schedule: Schedule) -> Verdict:
    if unknown := tuple(references.check(plant, schedule)):
        return Verdict(unknown)
    timeline = Timeline(plant, schedule)
    rules = (batches, transfers, units, floor, orders, stocks, past)
    violations = tuple(violation for rule in rules for violation in rule.check(timeline))
    terms = all_terms(timeline)
    objectives = tuple(objective.value(terms) for objective in plant.objectives)
    return Verdict(violations, tuple(transfers.warnings(timeline)), terms, objectives)


def check_result(plant: Plant, result: Result) -> Verdict:
    """Check a schedule, and the figures that its result states about it."""
    if not result.has_schedule:
        return Verdict((f"the result holds no schedule: its status is `{result.status}`",))
    verdict = check_schedule(plant, result)
    if not verdict.ok:
        return verdict
    return replace(verdict, violations=tuple(_false_claims(plant, result, verdict)))


def _false_claims(plant: Plant, result: Result, verdict: Verdict) -> Iterator[str]:
    objective = verdict.objectives[0]
    claims = [(f"`{term}`", value, verdict.terms.get(term)) for term, value in result.terms.items()]
    for what, stated, actual in [("the objective", result.objective, objective), *claims]:
        if actual is None:
            yield f"the result states {what}, which is no term of this plant"
        elif stated is not None and abs(stated - actual) > _allowance(actual):
            yield f"the result states {what} as {number(stated)}, but it is {number(actual)}"
    sign = plant.objectives[0].sign
    if result.bound is not None and sign * (result.bound - objective) > _allowance(objective):
        yield f"the schedule's {number(objective)} beats the stated bound {number(result.bound)}"


def _allowance(value: float) -> float:
    return max(_CLAIM_TOLERANCE, 1e-6 * abs(value))
