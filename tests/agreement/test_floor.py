"""Every method for stops, utilities and the rest of the floor against the brute-force oracle."""

from fractions import Fraction

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import plantc
from plantc.reschedule.binding import bound_to

from ..support import BACKENDS, examples, solve, solve_plant
from .claims import assert_honest, assert_none_refuted, assert_proves_or_explains
from .drawing.floor_strategies import FOCI, tiny_floor_plants
from .drawing.plants import no_worse
from .oracles.floor_oracle import floor_optimum
from .test_search import assert_decoder_agrees


def is_searched_in_full(solved):
    """A guess about the number of batches, with no time limit hit, still finds the optimum."""
    return not solved.ran_out_of_time and not any("guessed" in n for n in solved.result.notes)


@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(8)
def test_the_formulations_reach_the_oracles_optimum(focus, data):
    plant = data.draw(tiny_floor_plants(focus, recipes=data.draw(st.booleans())))
    note(plant.text())
    best = floor_optimum(plant)
    for backend in ("cpsat", "pyomo"):
        for method in ("precedence", "grid", "cluster"):
            note((backend, method))
            if solved := solve(
                plant.text(), backend, method, may_refuse=True, seconds=6, cold=True
            ):
                assert_proves_or_explains(plant, solved, best)


@pytest.mark.parametrize("backend", BACKENDS[2:])
@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(3)
def test_minizinc_reaches_the_oracles_optimum(backend, focus, data):
    plant = data.draw(tiny_floor_plants(focus))
    note(plant.text())
    for method in ("precedence", "grid"):
        if solved := solve(plant.text(), backend, method, may_refuse=True, seconds=1.5, cold=True):
            assert_proves_or_explains(plant, solved, floor_optimum(plant))


@given(plant=tiny_floor_plants())
@examples(20)
def test_no_proof_in_continuous_time_is_false(plant):
    """Without a resolution or a horizon, the oracle's schedule is still one of the plant."""
    lines = plant.text().splitlines()
    keeps_horizon = "profit" in plant.text()
    loose = ("resolution",) if keeps_horizon else ("resolution", "horizon")
    note(text := "\n".join(line for line in lines if not line.startswith(loose)))
    pairs = (("cpsat", "precedence"), ("pyomo", "precedence"), ("pyomo", "grid"))
    results = [s for pair in pairs if (s := solve(text, *pair, may_refuse=True, seconds=1.5))]
    assert_none_refuted(plant, results, floor_optimum(plant))


def test_search_is_honest_and_mostly_optimal():
    reached = []

    @given(plant=st.booleans().flatmap(lambda recipes: tiny_floor_plants(recipes=recipes)))
    @examples(30)
    def check(plant):
        note(plant.text())
        solved = solve(plant.text(), "native", "search", work=3)
        assert_honest(plant, solved, best := floor_optimum(plant))
        reached.extend([solved.objectives == pytest.approx(best, abs=1e-5)] if best else [])

    check()
    assert sum(reached) >= 0.8 * len(reached) > 0


@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(10)
def test_the_decoder_agrees_with_the_checker(focus, data):
    note(text := data.draw(tiny_floor_plants(focus, recipes=data.draw(st.booleans()))).text())
    plant = plantc.parse(text)._plant
    assert_decoder_agrees(plant)


@given(data=st.data())
@examples(40)
def test_a_new_plan_is_the_best_that_keeps_what_has_started(data):
    tiny = data.draw(tiny_floor_plants(recipes=data.draw(st.booleans())))
    note(text := tiny.text())
    other = "\n".join(line for line in text.splitlines() if "imize" not in line)
    plan = solve(f"{other}\nminimize unmet + 0.01 * cost", "cpsat", "precedence", seconds=5).result
    if not plan.batches:
        return
    note(plan.to_json())
    note(now := data.draw(st.integers(0, int(max(batch.end for batch in plan.batches)))))
    if any(transfer.start < now for batch in plan.batches for transfer in batch.transfers):
        return  # the oracle's past has steps only
    started = [
        (
            b.process,
            round(b.size),
            tuple((r.step, r.unit, round(r.start)) for r in b.steps if r.start < now),
        )
        for b in plan.batches
        if b.start < now
    ]
    best = floor_optimum(tiny, started, now)
    # With no allocations, no order counts as delivered, as in the oracle.
    bare = plantc.Result(status="feasible", batches=plan.batches)
    plant = bound_to(plantc.parse(text)._plant, bare, None, Fraction(now), Fraction(0))
    for backend in ("cpsat", "pyomo", "native"):
        note(backend)
        solved = solve_plant(plant, backend, seconds=6, work=1 if backend == "native" else None)
        assert solved.status != "infeasible"
        if solved.objectives:
            assert no_worse(tiny, best, solved.objectives[:-1]) or solved.objectives[
                :-1
            ] == pytest.approx(best)
        if (
            backend != "native"
            and is_searched_in_full(solved)
            and not plant.changeovers_use_utilities
        ):
            assert solved.objectives[:-1] == pytest.approx(best, abs=1e-5)
    assert_decoder_agrees(plant)
