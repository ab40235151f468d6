"""The checker against the oracle's rules, on valid and on broken plans of process plants."""

import json
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import assume, given, note

import plantc
from plantc.grammar.source import Source
from plantc.schedule.checker import check_schedule
from plantc.schedule.reader import from_json

from ..support import examples
from .drawing.process_nudges import nudged_plans, nudged_plants
from .drawing.process_strategies import FOCI, tiny_process_plants
from .oracles.process_oracle import judge
from .oracles.process_plans import Broken, fits_json, to_json

TERMS = (
    *("makespan", "tardiness", "late_orders", "holding", "backlog", "earliness"),
    *("unmet", "cost", "value", "disposal"),
)


def loosened(plant):
    """The plant in continuous time, with each term as a rank."""
    return replace(plant, has_resolution=False, objectives=tuple(((1, term),) for term in TERMS))


def assert_same_verdict(plant, compiled, plan):
    """Returns whether the plan is valid."""
    written = json.dumps(to_json(plant, plan))
    verdict = check_schedule(compiled, from_json(Source(written, "plan.json")))
    case = f"\n{plant.text()}{written}"
    try:
        terms = judge(plant, plan)
    except Broken as broken:
        # The checker looks for a time for a changeover that has none.
        is_open = "no start" in str(broken)
        assert is_open or not verdict.ok, f"accepted, though {broken}{case}"
        return False
    assert verdict.ok, f"{verdict.violations[0]}{case}"
    found = dict(zip(TERMS, verdict.objectives, strict=True))
    assert found == pytest.approx({term: terms[term] for term in TERMS}, abs=1e-6), case
    return True


def assert_checker_agrees(plant, plan):
    """Returns the verdicts on the plan, on its neighbours, and on it in the plant's neighbours."""
    plant = loosened(plant)
    try:
        compiled = plantc.parse(plant.text())._plant
    except plantc.ModelError as refusal:
        assume("no tank for it holds" not in str(refusal))  # the oracle leaves such a task idle
        raise
    verdicts = [
        assert_same_verdict(plant, compiled, each) for each in (plan, *nudged_plans(plant, plan))
    ]
    for other in nudged_plants(plant):
        with suppress(plantc.ModelError):
            verdicts.append(assert_same_verdict(other, plantc.parse(other.text())._plant, plan))
    return verdicts


@pytest.mark.parametrize("focus", FOCI)
def test_the_checker_agrees_with_the_oracle(focus):
    verdicts = set()

    @given(drawn=tiny_process_plants(focus))
    @examples(8)
    def compare(drawn):
        plant, best = drawn
        assume(best and fits_json(plant))
        verdicts.update(assert_checker_agrees(plant, best.plan))

    compare()
    assert verdicts == {True, False}


@given(drawn=tiny_process_plants())
@examples(30)
def test_the_checker_gives_the_oracles_plan_its_value(drawn):
    plant, best = drawn
    assume(best)
    note(plant.text())
    note(written := json.dumps(to_json(plant, best.plan)))
    verdict = check_schedule(
        plantc.parse(plant.text())._plant, from_json(Source(written, "plan.json"))
    )
    assert verdict.ok, verdict.violations
    assert verdict.objectives == pytest.approx(best.objectives, abs=1e-6)
