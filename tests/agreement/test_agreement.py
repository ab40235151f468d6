"""Every backend and formulation against the brute-force oracle, on plants written as text."""

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from ..support import BACKENDS, METHODS, examples, solve
from .claims import assert_honest, assert_proves, assert_proves_or_explains
from .drawing.plants import loosened, no_worse, remeasured_text, renamed_text, reordered_text
from .drawing.strategies import tiny_plants
from .oracles.oracle import optimum


@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_plants())
@examples(50)
def test_precedence_proves_the_oracles_optimum(backend, plant):
    note(plant.text())
    assert_proves(solve(plant.text(), backend, "precedence"), optimum(plant))


@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_plants())
@examples(50)
def test_cluster_proves_the_optimum_or_says_what_it_left_out(backend, plant):
    note(plant.text())
    solved, best = solve(plant.text(), backend, "cluster", may_refuse=True), optimum(plant)
    if solved is None:
        return
    assert_honest(plant, solved, best)
    if not any("clusters" in text for text in solved.result.notes):
        assert_proves(solved, best)


@given(plant=tiny_plants(), backend=st.sampled_from(["pyomo", "cpsat"]))
@examples(50)
def test_grid_proves_the_optimum_or_says_what_it_left_out(plant, backend):
    note(plant.text())
    if solved := solve(plant.text(), backend, "grid", may_refuse=True):
        assert_proves_or_explains(plant, solved, optimum(plant))


@given(plant=tiny_plants(), method=st.sampled_from(METHODS), preorder=st.sampled_from([None, 0, 2]))
@examples(50)
def test_shortcuts_claim_nothing_false(plant, method, preorder):
    note(plant.text())
    options = {"batch_count": "approximate", "preorder": preorder, "may_refuse": True}
    if solved := solve(plant.text(), "cpsat", method, **options):
        assert_honest(plant, solved, optimum(plant))


@pytest.mark.parametrize("rewrite", [renamed_text, reordered_text, remeasured_text])
@given(plant=tiny_plants(), seed=st.integers(0, 99))
@examples(25)
def test_rewriting_a_plant_leaves_its_optimum_alone(rewrite, plant, seed):
    note(rewrite(plant, seed))
    assert_proves(solve(rewrite(plant, seed)), optimum(plant))


@given(plant=tiny_plants(), data=st.data())
@examples(30)
def test_loosening_a_limit_never_makes_it_worse(plant, data):
    _, looser = data.draw(st.sampled_from(loosened(plant)))
    note(looser.text())
    solved, best = solve(looser.text()), optimum(plant)
    if best is not None:
        assert solved.objectives == pytest.approx(best, abs=1e-5) or no_worse(
            plant, solved.objectives, best
        )


@pytest.mark.parametrize(
    "dropped", [("horizon",), ("resolution",), ("horizon", "resolution")], ids="+".join
)
@given(plant=tiny_plants())
@examples(30)
def test_counts_and_horizons_that_plantc_derives_lose_nothing(dropped, plant):
    """The oracle needs both lines. Without them, the methods must agree and do no worse."""
    lines = plant.text().splitlines()
    if any("profit" in line or "value" in line for line in lines):
        dropped = tuple(word for word in dropped if word != "horizon")
    text = "\n".join(line for line in lines if not line.startswith(dropped))
    note(text)
    pairs = [(backend, method) for backend in ("pyomo", "cpsat") for method in METHODS]
    results = [s for pair in pairs if (s := solve(text, *pair, may_refuse=True, seconds=3))]
    known = [optimum(plant), *(solved.objectives for solved in results)]
    for solved in results:
        for other in filter(None, known):
            assert solved.status != "infeasible"
            if solved.result.bound is not None:
                assert solved.sign * (solved.result.bound - other[0]) <= 1e-4
            if solved.status == "optimal":
                assert no_worse(plant, _rounded(solved.objectives), _rounded(other))


def _rounded(objectives):
    return tuple(round(float(value) + 1e-7 / 3, 4) for value in objectives)
