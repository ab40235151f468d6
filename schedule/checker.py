"""The checker, which every result passes.

A method asks it only for a verdict, and imports none of its rules.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.schedule.facts import Excused
from plantc.schedule.rules import (
    batches,
    cleanings,
    earlier_plan,
    lots,
    orders,
    references,
    statements,
    stocks,
    stops,
    tanks,
    transfers,
    units,
    utilities,
)
from plantc.schedule.terms import all_terms
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import CLAIM_ABSOLUTE, CLAIM_RELATIVE
from plantc.schedule.types import Result, Schedule

_RULES = (
    statements,
    batches,
    transfers,
    units,
    stops,
    cleanings,
    utilities,
    orders,
    lots,
    tanks,
    stocks,
    earlier_plan,
)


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
        """Whether the schedule breaks no rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check_schedule(plant: Plant, schedule: Schedule) -> Verdict:
    """Checks a schedule against every rule of the plant, and works out its objective.

    If it names something that the plant lacks, the verdict says only that.
    """
    if unknown := tuple(references.check(plant, schedule)):
        return Verdict(unknown)
    timeline = Timeline(plant, schedule)
    faults = [fault for rule in _RULES for fault in rule.check(timeline)]
    violations = tuple(fault for fault in faults if not isinstance(fault, Excused))
    excused = (f"by the facts stated, {fault}" for fault in faults if isinstance(fault, Excused))
    terms = all_terms(timeline)
    objectives = tuple(objective.value(terms) for objective in plant.objectives)
    return Verdict(violations, (*excused, *transfers.warnings(timeline)), terms, objectives)


def check_result(plant: Plant, result: Result) -> Verdict:
    """Checks a schedule, and the figures that its result states about it."""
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
    return max(CLAIM_ABSOLUTE, CLAIM_RELATIVE * abs(value))
