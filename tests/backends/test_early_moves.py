"""Under `storage none`, a load with no junction may move before its next step starts."""

import csv
import io
from dataclasses import replace
from fractions import Fraction

import pytest

import plantc
from plantc import Transfer
from plantc.backends.formulations import precedence
from plantc.backends.formulations.base import Options
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.proofs.equipment import LATE_MOVES
from plantc.explain.chains.delays import Delays
from plantc.report.sheets import csv_files
from plantc.report.tables import schedule_table
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline

from ..support import BACKENDS, solve, solve_plant

MERGE = """material P, Q
unit Scale: down 2..100
unit Melter, Mixer
recipe P {
  makes P; size 10; storage none
  step powder { share 50%; on Scale: time 2 }
  step fat { share 50%; on Melter: time 5 }
  step mix { from powder, fat; on Mixer: time 1 }
}
task Q { makes Q; on Mixer: size 10, time 3 }
order p: 10 of P, deadline 6, due 5
order q: 10 of Q
minimize makespan
"""


def chain(head="", units="U: down 1..100; unit V", second="on V: time 1", goal="makespan", more=""):
    """The load must be out of U at 1."""
    return f"""{head}
    material Q; unit {units}
    {"" if "material P" in head else "material P"}
    recipe P {{
      makes P; size 10; batches 1; storage none
      step a {{ on U: time 1 }}
      step b {{ {second} }}
      {more}
    }}
    order p: 10 of P, due 5, holding 1, pickup
    horizon 20
    minimize {goal}"""


HELD_BACK = {
    "utility": (
        chain("utility S: capacity 1, capacity 0 during 0..4", second="on V: time 1; uses 1 of S"),
        5,
    ),
    "pause": (
        chain(units="U: down 1..100; unit V: down 0..4", second="on V: time 1, pausable").replace(
            "horizon", "resolution time 1; horizon"
        ),
        5,
    ),
    "wait": (
        chain(
            units="U: down 1..100; unit V; unit W: ready 6",
            second="on V: time 1; wait 0",
            more="step c { on W: time 1 }",
        ),
        7,
    ),
    "resolution": (chain("resolution time 2"), 3),
    "holding": (chain(goal="holding + tardiness"), 0),
    "tank": (chain("material P: capacity 0"), 5),
    "own unit": (
        chain(
            "resolution time 1; junction J: from U, to V",
            "U: down 1..4; unit V",
            "on U: time 1, pausable",
        ),
        5,
    ),
}


def early(result):
    return [each for batch in result.batches for each in batch.transfers if not each.junction]


@pytest.fixture(scope="module")
def merged():
    return solve(MERGE, "cpsat", cold=True).result


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
def test_a_branch_waits_in_the_unit_where_it_merges(backend):
    solved = solve(MERGE, backend, cold=backend != "auto", seconds=600)  # numba may have to compile
    assert (solved.status, solved.objectives) == ("optimal", (9,))
    assert early(solved.result) == [Transfer("powder", "mix", None, 2, 2)]


def test_search_moves_a_load_early():
    assert solve(MERGE, "native", work=1).objectives == (9,)


@pytest.mark.parametrize("backend", ["cpsat", "pyomo"])
@pytest.mark.parametrize("cause", HELD_BACK)
def test_a_load_moves_early_where_its_next_step_is_held_back(cause, backend):
    text, best = HELD_BACK[cause]
    solved = solve(text, backend, "precedence", cold=True)
    assert (solved.status, solved.objectives) == ("optimal", pytest.approx((best,)))
    assert early(solved.result) == [Transfer("a", "b", None, 1, 1)]


def test_a_load_moves_early_so_that_its_order_can_wait_its_turn():
    text = chain("fill by due date", "U: down 1..100; unit V, W")
    text += "\ntask Slow { makes P; on W: size 5, time 4 }\norder first: 5 of P, due 4, release 1"
    solved = solve(text, "cpsat", "precedence", cold=True)
    assert solved.objectives == (5,)


def test_a_move_that_can_wait_is_not_listed():
    solved = solve(MERGE.replace(": down 2..100", ""), "cpsat", cold=True)
    assert solved.objectives == (6,)
    assert not early(solved.result)


def test_a_plain_chain_has_no_variable_for_its_moves():
    def groups(plant):
        return precedence.formulate(plant, Options(), TARGETS["cpsat"]).program.variable_groups()

    plant = plantc.parse(chain())._plant
    assert "move_start" not in groups(plant)
    assert "move_start" in groups(replace(plant, arguments_off=frozenset({LATE_MOVES.name})))


def test_the_load_occupies_its_next_unit_from_the_move_on(merged):
    blend, task = merged.batches
    between = replace(task, steps=(replace(task.steps[0], start=2, end=5),))
    verdict = check_schedule(plantc.parse(MERGE)._plant, replace(merged, batches=(blend, between)))
    assert any("`Mixer` takes batch" in violation for violation in verdict.violations)


def test_branches_cannot_run_at_once_in_the_unit_where_they_merge(merged):
    plant = plantc.parse(MERGE.replace("%; on", "%; on Mixer: time 2; on"))._plant
    blend, task = merged.batches
    steps = (*(replace(run, unit="Mixer", end=2) for run in blend.steps[:2]), blend.steps[2])
    schedule = replace(merged, batches=(replace(blend, steps=steps, transfers=()), task))
    (violation,) = check_schedule(plant, schedule).violations
    assert "on `Mixer` at the same time" in violation


def test_an_early_move_is_stored_and_shown(merged, tmp_path):
    model, path = plantc.parse(MERGE), tmp_path / "plan.json"
    path.write_text(merged.to_json())
    assert plantc.load_result(path).batches == merged.batches
    table = schedule_table(Timeline(model._plant, merged))
    assert [set(c.cells) for c in table.columns if c.name == "Moves on"] == [{"2", ""}]
    rows = csv.DictReader(io.StringIO(csv_files(model._plant, merged)[0].decode("utf-8-sig")))
    assert [(row["Step"], row["Moves on (h)"]) for row in rows if row["Moves on (h)"]] == [
        ("powder", "2")
    ]
    assert "waiting, filled from Scale at 2" in model.html(merged)


def test_a_delay_is_not_blamed_on_the_unit_in_which_a_load_waited():
    text = MERGE.replace("unit Melter, Mixer", "unit Melter; unit Mixer: ready 2")
    plant = plantc.parse(text)._plant
    result = solve_plant(plant, "cpsat", cold=True).result
    links = Delays(plant, result, ["p"]).of(plant.orders["p"]).chain
    assert [link.step for link in links] == ["mix", "fat"]


@pytest.mark.parametrize("backend", ["cpsat", "pyomo", "native"])
@pytest.mark.parametrize("now", [1, 3, 5.5])
def test_a_new_plan_keeps_a_load_in_the_unit_that_it_has_moved_to(merged, backend, now):
    # A second mixer comes to light after the plan began.
    text = MERGE.replace("Mixer: time 1", "Mixer: time 1; on Spare: time 0.5") + "unit Spare"
    plant = bound_to(plantc.parse(text)._plant, merged, None, Fraction(now), Fraction(0))
    options = {"work": 1} if backend == "native" else {"cold": True}
    result = solve_plant(plant, backend, **options).result
    blend = next(batch for batch in result.batches if batch.process == "P")
    assert blend.transfers == (Transfer("powder", "mix", None, 2, 2),)
    assert (blend.steps[-1].unit, result.objective) == (("Spare", 5.5) if now < 2 else ("Mixer", 9))
