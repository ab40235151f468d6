"""Only a proof makes a status, and only a checked schedule gets out."""

from dataclasses import replace

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.pyomo.solve import Engine

from ..support import DATA, MODELS, needs_minizinc, solve, solve_unaided

PLANT = plantc.load(MODELS / "lot_sizing_2.plant")._plant
SCHEDULE = plantc.load_result(DATA / "lot_sizing_2.json")


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [(30.5, "feasible", 30.5), (30.509999, "optimal", 30.51), (31, "feasible", None)],
)
def test_a_bound_proves_only_what_it_reaches(bound, status, reported):
    incumbent = Incumbent(PLANT)
    incumbent.bound(0, bound, "test")
    incumbent.offer(SCHEDULE, "test", "test")
    assert (incumbent.result().status, incumbent.result().bound) == (status, reported)


@pytest.mark.parametrize("is_proved_first", [True, False])
@pytest.mark.parametrize(
    ("prove", "words"),
    [
        (lambda incumbent: incumbent.bound(0, 31, "a cut"), "a proof of the bound 31, by a cut"),
        (
            lambda incumbent: incumbent.prove_infeasible("why"),
            "a proof that the model has no schedule",
        ),
    ],
)
def test_a_schedule_that_contradicts_a_proof_is_kept_and_is_our_bug(prove, words, is_proved_first):
    incumbent = Incumbent(PLANT)
    steps = [prove, lambda incumbent: incumbent.offer(SCHEDULE, "test", "test")]
    for step in steps if is_proved_first else reversed(steps):
        step(incumbent)
    incumbent.bound(0, 30.51, "a later proof")
    result = incumbent.result()
    assert (result.status, result.objective, result.bound) == ("feasible", 30.51, None)
    (note,) = result.notes
    assert words in note
    assert "This is a bug in plantc" in note
    assert [type(fault) for fault in incumbent.faults] == [plantc.InternalError]


def test_a_later_rank_may_beat_its_bound_while_the_first_is_not_optimal():
    text = (MODELS / "lot_sizing_2.plant").read_text().replace("minimize tardiness", "")
    incumbent = Incumbent(plantc.parse(f"{text}\nminimize tardiness then makespan")._plant)
    incumbent.bound(0, 30, "test")
    incumbent.bound(1, 10_000, "test")
    incumbent.offer(SCHEDULE, "test", "test")
    assert (incumbent.result().bound, incumbent.faults) == (30, [])


def test_a_wrong_schedule_is_our_bug():
    with pytest.raises(plantc.InternalError, match="checker refuses"):
        Incumbent(PLANT).offer(replace(SCHEDULE, allocations=()), "test", "test")


def test_a_batch_is_dropped_if_the_others_can_do_its_work():
    steps = (plantc.StepRun("P4", "U2", 95, 113.5),)
    extra = plantc.Batch("extra", "P4", 100, {}, {"P4": 100}, steps)
    last = next(entry for entry in SCHEDULE.allocations if entry.order == "P4_96")
    allocations = [replace(a, batch="extra") if a is last else a for a in SCHEDULE.allocations]
    incumbent = Incumbent(PLANT)
    padded = replace(SCHEDULE, batches=(*SCHEDULE.batches, extra), allocations=tuple(allocations))
    incumbent.offer(padded, "test", "test")
    assert len(incumbent.result().batches) == len(SCHEDULE.batches)


def test_a_solver_that_returns_a_worse_solution_than_it_proved_proves_nothing(monkeypatch):
    real = Engine.solve

    def stale(engine, attempt):
        outcome = real(engine, attempt)
        return replace(outcome, bound=outcome.bound - 1)

    monkeypatch.setattr(Engine, "solve", stale)
    text = "material A; unit U; task A { makes A; on U: size 5, time 2 }; order O: 10 of A"
    result = solve_unaided(text, "pyomo", "precedence", cold=True).result
    assert (result.status, result.objective, result.bound) == ("feasible", 4, 3)


@needs_minizinc
def test_minizinc_running_out_of_time_while_flattening_is_no_failure(monkeypatch):
    import minizinc

    async def late(*_):
        raise minizinc.MiniZincError(message="time limit reached")

    monkeypatch.setattr("plantc.backends.minizinc.solve.Engine._search", late)
    text = "material A; unit U; task A { makes A; on U: size 5, time 2 }; order O: 10 of A"
    assert solve(text, "minizinc", "precedence", cold=True, seconds=3).status == "unknown"
