"""Cyclic plants whose best schedule is known, and which a proof could easily get wrong."""

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cycles.preflight import bound_cycle
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Batch, CyclePlan, Schedule, StepRun

from ..support import BACKENDS, solve

ONE = """
cycle 10
material A: demand 1, holding 1
unit R
task TA { makes A; on R: size 10, time 1 }
minimize cost + holding
"""
TWO = ONE + "material B: demand 1, holding 1\ntask TB { makes B; on R: size 10, time 1 }\n"
WITH_DISPOSAL = ONE.replace("cost + holding", "cost + holding + disposal")
TOLL = "task Toll { on R: size 1, time 1, cost -5 }\n"
RINSE = "task Rinse { on R: size 1, time 1 }\n"
FORBIDDEN = "changeover { TA -> TB: forbidden }\n"

PLANTS = {
    "a task that earns": (ONE + TOLL, 0.5),
    "a rinse": (TWO + RINSE + FORBIDDEN, 10),
    "a rinse of any size": (TWO + "task Rinse { on R: time 1, cost 2 + size }\n" + FORBIDDEN, 10.2),
    "a rinse that takes no time": (TWO + "task Rinse { on R: cost 3 }\n" + FORBIDDEN, 10.3),
    "a bridge over a long changeover": (TWO + RINSE + "changeover { TA -> TB: time 9 }", 10),
    "a bridge over a costly changeover": (TWO + RINSE + "changeover { TA -> TB: cost 50 }", 10),
    "a bridge from a product to itself": (ONE + RINSE + "changeover { TA -> TA: forbidden }", 5),
    "two rinses in a row": (
        TWO + RINSE + "task Dry { on R: time 2, cost 1 }\n"
        "changeover { TA -> any: forbidden; TA -> Rinse: time 0; Rinse -> TB: forbidden\n"
        "Rinse -> TA: forbidden }",
        10.1,
    ),
    "a cheap rinse that is too slow": (
        TWO + "task Soak { on R: time 9 }\ntask Blast { on R: time 1, cost 7 }\n" + FORBIDDEN,
        10.7,
    ),
    "an empty batch of a product with no demand": (
        TWO + "material W\ntask TW { makes W; on R: size 0..5, time 1 }\n" + FORBIDDEN,
        10,
    ),
    "a rinse whose waste is thrown away": (
        TWO.replace("+ holding", "+ holding + disposal")
        + "material W: disposal 2, capacity 0, holding 9\n"
        + "task TW { makes W; on R: size 5, time 1 }\n"
        + FORBIDDEN,
        11,
    ),
    "a product that sells": (
        WITH_DISPOSAL + "material W: disposal -1\ntask TW { makes W; on R: size 1..5, time 3 }",
        3.5,
    ),
    "a product with nowhere to go": (
        ONE + "material W: capacity 50\ntask TW { makes W; on R: size 1, time 1, cost -5 }",
        5,
    ),
    "work on an idle unit": (ONE + "unit S\n" + TOLL.replace("on R", "on S"), 0),
    "a `batches` line across units": (
        ONE + "unit S\ntask Toll { batches 0..3; on R: time 1, cost -5; on S: time 5, cost -5 }",
        3.5,
    ),
    "no demand at all": ("cycle 10\nunit R\n" + TOLL + "minimize cost", -5),
    "a needed batch that earns": (ONE.replace("time 1", "time 1, cost -80"), -3),
    "weights": (ONE.replace("cost + holding", "3 * cost + 2 * holding") + TOLL, -3.5),
    "a resolution": (ONE + TOLL + "resolution time 2", 3),
    "a horizon": (ONE.replace("size 10", "size 5") + "horizon 3", 4),
    "a horizon for side tasks": (ONE + TOLL + "horizon 4", 3.5),
}


@pytest.mark.parametrize("backend", ["auto", *BACKENDS[:2]])
@pytest.mark.parametrize("name", PLANTS)
def test_the_best_cycle_is_proved(name, backend):
    text, best = PLANTS[name]
    result = solve(text, backend, cold=backend != "auto").result
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("method", ["search", "operational", "backward"])
@pytest.mark.parametrize("name", PLANTS)
def test_a_native_method_has_a_schedule_and_a_true_bound(name, method):
    text, best = PLANTS[name]
    result = solve(text, "native", method, work=0.3).result
    assert result.bound <= best + 1e-6
    if method == "search":
        assert result.objective == pytest.approx(best)


def test_a_later_rank_is_served_by_a_task_that_earns():
    solved = solve(ONE.replace("cost + holding", "holding then cost") + TOLL)
    assert (solved.status, solved.objectives) == ("optimal", pytest.approx((5, -4.5)))


@pytest.mark.parametrize("backend", BACKENDS[:2])
def test_a_batch_that_takes_no_time_still_breaks_a_campaign(backend):
    text = """
    cycle 2
    material A: demand 1
    unit R
    task TA { makes A; on R: size 1, time 1, setup cost 10 }
    task Sample { batches 0..2; on R: cost -4 }
    changeover { Sample -> Sample: forbidden }
    minimize cost
    """
    result = solve(text, backend, cold=True).result
    assert (result.status, result.objective) == ("optimal", (10 - 4) / 2)


@pytest.mark.parametrize(
    "text",
    [
        WITH_DISPOSAL + "material Air: stock unlimited, disposal -1",
        ONE + "task Toll { on R: time 1, cost 0 - size }",
        ONE + "task Toll { on R: cost -1 }",
        ONE + "recipe Toll { step a { on R: time 1, cost -5 }; step b { on R: time 1 } }",
        WITH_DISPOSAL.replace("holding 1", "holding 1, disposal -1"),
    ],
)
def test_nothing_is_proved_where_gains_have_no_known_limit(text):
    result = solve(text, work=0.5).result
    assert (result.status, result.bound) == ("feasible", None)


def test_a_rinse_that_may_not_run_leaves_no_schedule():
    assert solve(TWO + RINSE.replace("{", "{ batches 0;") + FORBIDDEN).status == "infeasible"


def test_a_free_cycle_makes_room_for_a_long_rinse():
    text = TWO.replace("cycle 10", "cycle") + RINSE.replace("time 1", "time 70") + FORBIDDEN
    assert solve(text, "native", "search", work=0.5).result.cycle.length >= 90


@pytest.mark.parametrize("after", [0, 0.5, 4])
def test_an_output_arrives_when_its_task_says(after):
    result = solve(ONE.replace("makes A", f"makes A after {after}")).result
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))


def test_a_percentage_that_is_a_range_is_fitted_to_the_cycle():
    text = ONE.replace("makes A", "makes 20%..80% A, 20%..80% Steam")
    result = solve(text + "material Steam: stock unlimited", work=0.5).result
    assert (result.status, result.objective, result.bound) == ("feasible", pytest.approx(2.5), 0)


def test_a_campaign_line_limits_what_long_campaigns_save_in_rework():
    text = """
    cycle 4
    material A: demand 1
    unit R
    task TA {
      makes A; campaign 2; on R: size 1, time 1
      quality target 1, tolerance 100%, deviation 1, rework 100
    }
    minimize rework
    """
    result = solve(text, "pyomo").result
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * 15.72992 / 4))


def bound_and_cost(text, length, campaigns, batches, time):
    """The Lagrangian bound, and the checker's cost for even campaigns of a lone task `TA`."""
    plant = plantc.parse(text)._plant
    starts = [n * length / campaigns + m * time for n in range(campaigns) for m in range(batches)]
    runs = [StepRun("TA", "R", start, start + time) for start in starts]
    made = tuple(Batch(str(run.start), "TA", 1.0, {}, {}, (run,)) for run in runs)
    opening = {"A": time * float(plant.materials["A"].demand)}
    verdict = check_schedule(plant, Schedule(made, (), CyclePlan(length, opening, ())))
    assert verdict.ok, verdict.violations
    incumbent = Incumbent(plant)
    bound_cycle(plant, incumbent)
    return incumbent.result().bound, verdict.objectives[0]


def test_the_bound_holds_for_the_longest_campaign_that_a_tank_allows():
    text = """
    cycle
    material A: demand 1, holding 0.0001, capacity 153
    unit R
    task TA { makes A; on R: size 1, time 0.5, setup cost 1000 }
    minimize cost + holding
    """
    bound, cost = bound_and_cost(text, 305.0, campaigns=1, batches=305, time=0.5)
    assert bound == pytest.approx(cost)


def test_the_bound_holds_for_thousands_of_campaigns():
    text = """
    cycle 5000
    material A: demand 1, holding 1, disposal 0
    unit R
    task TA { makes A; on R: size 1, time 0.9 }
    minimize holding
    """
    bound, cost = bound_and_cost(text, 5000.0, campaigns=5000, batches=1, time=0.9)
    assert bound <= cost


def test_the_bound_holds_where_each_batch_is_kept_whole_though_it_need_not_be():
    text = """
    cycle 7
    material A: demand 1, holding 1, disposal 0.1
    unit R
    task TA { makes A; on R: size 1, time 0.9, cost 1.2 }
    minimize cost + holding + disposal
    """
    bound, cost = bound_and_cost(text, 7.0, campaigns=7, batches=1, time=0.9)
    assert 0.99 * cost < bound <= cost
