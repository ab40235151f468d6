"""Each argument for cycles, against the oracle and against the same model without it."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import able
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.request import Request
from plantc.compiler.proofs import cycles
from plantc.compiler.proofs.argument import Argument

from ..support import examples, solve, solve_plant
from .claims import assert_honest, assert_none_refuted, assert_proves_or_explains
from .drawing.side_task_strategies import cycles_with_side_tasks
from .oracles.cycle_oracle import cycle_optimum

ARGUMENTS = [each.name for each in vars(cycles).values() if isinstance(each, Argument)]
BEFORE_ANY_METHOD = {each.name for each in (cycles.LAGRANGIAN_BOUND, cycles.CYCLE_LOAD)}


def solved_without(text, arguments, backend):
    """By the formulation with no start, or by `search` if the formulation refuses the plant."""
    plant = replace(plantc.parse(text)._plant, arguments_off=frozenset(arguments))
    if "cycle" not in able(plant):
        return solve_plant(plant, "native", "search", work=0.05)
    return solve_plant(plant, backend, seconds=5, cold=True)


def before_any_method(text):
    """With no schedule in the incumbent, which could hide a false claim."""
    plant = plantc.parse(text)._plant
    incumbent = Incumbent(plant)
    preflight(Request(plant, math.inf), incumbent)
    return incumbent.result()


@pytest.mark.parametrize("backend", ["pyomo", "cpsat"])
@given(plant=cycles_with_side_tasks())
@examples(25)
def test_the_formulation_alone_reaches_the_oracles_optimum(backend, plant):
    note(plant.text())
    solved = solved_without(plant.text(), BEFORE_ANY_METHOD, backend)
    assert_proves_or_explains(plant, solved, cycle_optimum(plant))


@given(plant=cycles_with_side_tasks())
@examples(15)
def test_the_search_keeps_to_the_oracle(plant):
    note(plant.text())
    assert_honest(plant, solve(plant.text(), "native", "search", work=0.05), cycle_optimum(plant))


@given(plant=cycles_with_side_tasks())
@examples(80)
def test_no_claim_before_any_method_is_refuted_by_the_oracle(plant):
    """The oracle's cycle is also one for the same plant with a free length, or no resolution."""
    if (best := cycle_optimum(plant)) is None:
        return
    for looser in (plant, replace(plant, length=None), replace(plant, resolution=None)):
        note(looser.text())
        result = before_any_method(looser.text())
        assert result.status != "infeasible"
        assert result.bound is None or result.bound <= best[0] + 1e-6


@pytest.mark.parametrize("argument", ARGUMENTS)
@given(plant=cycles_with_side_tasks(widely=True))
@examples(5)
def test_no_claim_is_refuted_without_an_argument(argument, plant):
    note(plant.text())
    backend = "cpsat" if argument == cycles.CYCLE_TIME_STEP.name else "pyomo"
    claimed = solved_without(plant.text(), (), backend)
    widened = solved_without(plant.text(), {argument, cycles.LAGRANGIAN_BOUND.name}, backend)
    assert_none_refuted(plant, [claimed, widened], None)


@given(plant=cycles_with_side_tasks(widely=True), end=st.sampled_from([0, 1]))
@examples(15)
def test_no_claim_is_refuted_by_fixing_a_side_tasks_size(plant, end):
    """Switching `side task size` off only withdraws the claim, so here each size is tried."""

    def narrowed(task):
        lines = (replace(line, size=(line.size[end], line.size[end])) for line in task.lines)
        return replace(task, lines=tuple(lines))

    note(plant.text())
    narrow = replace(plant, tasks=tuple(map(narrowed, plant.tasks)))
    known = solved_without(narrow.text(), (), "pyomo").objectives
    assert_none_refuted(plant, [solved_without(plant.text(), (), "pyomo")], known)


@given(
    batches=st.integers(1, 60),
    campaigns=st.integers(1, 100),
    time=st.sampled_from([0.05, 0.2, 0.5, 0.9]),
    cost=st.sampled_from([0, 0.3, 1.2, 20]),
    setup=st.sampled_from([0, 0.5, 1, 2]),
    disposal=st.sampled_from(["", ", disposal 0", ", disposal 0.1", ", disposal 50"]),
    is_fixed=st.booleans(),
)
@examples(60)
def test_the_bound_is_below_even_campaigns(
    batches, campaigns, time, cost, setup, disposal, is_fixed
):
    """These are too long for the oracle. The setup cost is chosen to make them about the best."""
    setup_cost = setup * batches**2 * (1 - time) / 2
    text = f"""
    cycle {batches * campaigns if is_fixed else ""}
    material A: demand 1, holding 1{disposal}
    unit R
    task A {{ makes A; on R: size 1, time {time}, cost {cost}, setup cost {setup_cost:.4f} }}
    minimize cost + holding + disposal
    """
    note(text)
    mean_stock = (batches - (batches - 1) * time) / 2
    known = cost + round(setup_cost, 4) / batches + mean_stock
    assert before_any_method(text).bound <= known + 1e-6
