"""A new plan keeps what has started, and says what moved."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

import plantc
from plantc import Allocation, Batch, Result, StepRun, Transfer

PLANT = """start 2026-03-02 06:00
material A, B
unit U{down}
unit V
task A {{ makes A; on U: size 10, time 2{on}; on V: size 10, time 3 }}
task B {{ makes B; on V: size 10, time 2 }}
order A1: 10 of A, due 2
order A2: 30 of A, due 12
order B1: 20 of B, due 12
{more}
minimize tardiness
"""
RUNS = [("A", "U", 0), ("A", "U", 2), ("A", "U", 5), ("A", "U", 8), ("B", "V", 1), ("B", "V", 6)]
PLAN = Result(
    status="feasible",
    batches=tuple(
        Batch(f"b{at}", name, 10, {}, {}, (StepRun(name, unit, start, start + 2),))
        for at, (name, unit, start) in enumerate(RUNS)
    ),
    allocations=tuple(
        Allocation(order, f"b{at}", 10)
        for at, order in enumerate(["A1", "A2", "A2", "A2", "B1", "B1"])
    ),
)


def model(down="", on="", more=""):
    return plantc.parse(PLANT.format(down=down, on=on, more=more))


def replan(plant, now=3, plan=PLAN, **options):
    result = plant.solve(options.pop("backend", "cpsat"), plan=plan, now=now, **options)
    assert plant.verify(result).ok
    return result


def moves(result):
    return {change.batch: change.kind for change in result.changes}


@pytest.mark.parametrize("backend", ["auto", "pyomo", "native"])
def test_nothing_moves_if_nothing_has_changed(backend):
    result = replan(model(), backend=backend)
    assert {b.id: b.steps for b in result.batches} == {b.id: b.steps for b in PLAN.batches}
    assert (result.changes, result.status) == ((), "feasible")
    assert 0 <= result.bound <= result.objective
    assert "best possible schedule that keeps what had started by 2026-03-02 09:00" in result.notes


@pytest.mark.parametrize("now", [3, "180 min", "2026-03-02 09:00", datetime(2026, 3, 2, 9)])
def test_a_breakdown_moves_only_the_batch_that_it_hits(now):
    result = replan(model(": down 4..8"), now)
    assert moves(result) == {"b2": "shifted"}
    assert next(batch.start for batch in result.batches if batch.id == "b2") == 10


def test_a_rush_order_starts_no_sooner_than_now_and_leaves_deliveries_alone():
    result = replan(model(more="order R: 10 of A, due 0, weight 9"), 5)
    assert moves(result) == {"A#1": "added"}
    assert Allocation("A1", "b0", 10) in result.allocations
    assert min(batch.start for batch in result.batches if batch.id == "A#1") >= 5
    assert result.terms == {"tardiness": 9 * 4}


def test_a_change_must_gain_more_than_it_costs():
    plant = plantc.parse(PLANT.format(down="", on="", more="").replace("tardiness", "makespan"))
    assert replan(plant).objective == 8
    kept = replan(plant, change_cost=3)
    assert (kept.objective, kept.changes, kept.terms) == (10, (), {"makespan": 10})


def test_a_running_step_that_can_pause_ends_later():
    result = replan(model(": down 3..4", ", pausable"))
    assert moves(result) == {"b1": "shifted"}
    assert [(b.start, b.end) for b in result.batches if b.id == "b1"] == [(2, 5)]


@pytest.mark.parametrize("backend", ["cpsat", "pyomo", "native"])
def test_a_batch_under_way_takes_another_route_for_its_rest(backend):
    plant = plantc.parse(
        "material P\nunit M, R2\nunit R1: down 2..50\njunction J: from M, to R1 R2, rate 10\n"
        "recipe P { makes P; size 10; storage none\n step mix { on M: time 2 }\n"
        " step cook { on R1: time 1; on R2: time 4 } }\norder O: 20 of P\nminimize makespan"
    )
    steps = (StepRun("mix", "M", 0, 2), StepRun("cook", "R1", 3, 4))
    batch = Batch("old", "P", 10, {}, {}, steps, (Transfer("mix", "cook", "J", 2, 3),))
    result = replan(plant, 1, Result(status="feasible", batches=(batch,)), backend=backend)
    assert result.batches[0].steps == (steps[0], StepRun("cook", "R2", 3, 7))
    assert (result.objective, moves(result)) == (12, {"old": "changed", "P#1": "added"})


def test_changes_survive_the_result_file(tmp_path):
    result = replan(model(": down 4..8"))
    (tmp_path / "new.json").write_text(result.to_json())
    assert plantc.load_result(tmp_path / "new.json") == result
    assert json.loads(result.to_json())["changes"][0]["before"]["steps"][0]["start"] == 5


def test_no_claim_is_made_about_the_model_as_written():
    result = model(more="order R: 30 of B, deadline 7").solve("cpsat", plan=PLAN, now=6)
    assert result.status == "unknown"
    assert result.notes[0].startswith("there is no schedule that keeps what had started")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            ("unit U", "unit U: down 3..9"),
            r"(?s)plan.json:\d+:12: error: .*`b1` is on `U` during 2..4.*<text>:3",
        ),
        (("task B", "task C"), "`b4` is of `B`, which is no task"),
        (
            ("on U: size 10, time 2", "on U: size 10, time 1"),
            "ended `A` on `U` at 2, but in the model",
        ),
        (("on U: size 10", "on U: size 5"), "loads `U` with 10"),
        (("start 2026-03-02", "start 2026-03-03"), "counts its times from 2026-03-02 06:00"),
    ],
)
def test_a_plan_that_no_longer_fits_is_refused(tmp_path, edit, words):
    (tmp_path / "plan.json").write_text(replace(PLAN, start=datetime(2026, 3, 2, 6)).to_json())
    plant = plantc.parse(PLANT.format(down="", on="", more="").replace(*edit))
    with pytest.raises(plantc.ModelError, match=words):
        plant.solve(plan=plantc.load_result(tmp_path / "plan.json"), now=3)


DAIRY = """material Milk
unit T1, T2: type tank
unit Past
unit F1: type filler{down}
unit F2: type filler{also}
recipe Milk {{
  makes Milk; size 10; storage none; wait 2
  step mix {{ on any tank: time 1 }}
  step heat {{ on Past: time 2 }}
  step fill {{ on any filler: time 2.5 }}
}}
order A: 20 of Milk
minimize makespan
"""


def dairy_plan():
    def batch(name, *runs):
        steps = zip(("mix", "heat", "fill"), (1, 2, 2.5), runs, strict=True)
        return Batch(
            name, "Milk", 10, {}, {}, tuple(StepRun(s, u, t, t + d) for s, d, (u, t) in steps)
        )

    batches = (
        batch("a", ("T1", 0), ("Past", 3), ("F2", 5)),
        batch("b", ("T2", 2), ("Past", 5), ("F1", 7)),
    )
    amounts = Allocation("A", "a", 10), Allocation("A", "b", 10)
    return Result(status="feasible", batches=batches, allocations=amounts)


def test_search_finds_a_batch_under_way_another_unit():
    plant = plantc.parse(DAIRY.format(down=", down 2.5..20", also=""))
    assert replan(plant, 2.5, dairy_plan(), backend="native", work_limit=0.01).objective == 9.5


def test_a_batch_that_a_breakdown_strands_is_named_and_can_be_made_again():
    plant, plan = (
        plantc.parse(DAIRY.format(down=", down 6..20", also=", down 7.5..20")),
        dairy_plan(),
    )
    with pytest.raises(plantc.ModelError, match="`b` must begin `fill` by 9 h, but `F1` and `F2`"):
        plant.solve(plan=plan, now=6)
    result = replan(plant, 6, replace(plan, batches=plan.batches[:1]))
    assert (result.objective, list(moves(result).values())) == (22.5, ["added"])


@pytest.mark.parametrize("time", ["1.0045", "1.00451", "1 / 3", "1 / 7", "7 min"])
@pytest.mark.parametrize("backend", ["cpsat", "pyomo"])
def test_a_plan_keeps_its_exact_times(time, backend):
    plant = plantc.parse(
        f"material A; unit R; task A {{ makes A; on R: size 10, time {time} }}\n"
        "order O: 40 of A; minimize makespan"
    )
    plan = plant.solve("pyomo")
    result = replan(plant, plan.batches[2].start + 1e-3 * 2**0.5, plan, backend=backend)
    assert (result.changes, result.objective) == ((), pytest.approx(plan.objective))
    assert result.notes[1].startswith("best possible")


def test_an_integer_solver_plans_around_a_past_between_its_steps():
    plant = plantc.parse(
        "material A; unit R; task A { makes A; on R: size 5..10, time 1 }\n"
        "order O: 20 of A; minimize makespan"
    )
    first = Batch("a", "A", 7.123456789, {}, {}, (StepRun("A", "R", 0, 1),))
    plan = Result(status="feasible", batches=(first,))
    assert replan(plant, 1, plan, backend="cpsat").objective == 3


def test_a_pausable_batch_that_was_to_start_with_a_stop_has_shifted():
    result = replan(model(": down 8..8.5", ", pausable"), backend="pyomo")
    assert (moves(result), result.notes[1][:13]) == ({"b3": "shifted"}, "best possible")
