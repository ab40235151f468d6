"""Only a proof makes a status, and only a checked schedule gets out."""

from dataclasses import replace

import pytest

import plantc
from plantc.backends.ledger import Ledger
from plantc.backends.pyomo.solve import Engine

from ..support import DATA, MODELS, needs_minizinc, solve

PLANT = plantc.load(MODELS / "lot_sizing_2.plant")._plant
SCHEDULE = plantc.load_result(DATA / "lot_sizing_2.json")


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [(30.5, "feasible", 30.5), (30.509999, "optimal", 30.51), (31, "feasible", None)],
)
def test_a_bound_proves_only_what_it_reaches(bound, status, reported):
    ledger = Ledger(PLANT)
    ledger.bound(0, bound, "test")
    ledger.offer(SCHEDULE, "test", "test")
    assert (ledger.result().status, ledger.result().bound) == (status, reported)


def test_a_wrong_schedule_is_our_bug():
    with pytest.raises(plantc.InternalError, match="checker refuses"):
        Ledger(PLANT).offer(replace(SCHEDULE, allocations=()), "test", "test")


def test_a_batch_is_dropped_if_the_others_can_do_its_work():
    steps = (plantc.StepRun("P4", "U2", 95, 113.5),)
    extra = plantc.Batch("extra", "P4", 100, {}, {"P4": 100}, steps)
    last = next(entry for entry in SCHEDULE.allocations if entry.order == "P4_96")
    allocations = [replace(a, batch="extra") if a is last else a for a in SCHEDULE.allocations]
    ledger = Ledger(PLANT)
    padded = replace(SCHEDULE, batches=(*SCHEDULE.batches, extra), allocations=tuple(allocations))
    ledger.offer(padded, "test", "test")
    assert len(ledger.result().batches) == len(SCHEDULE.batches)


def test_a_solver_that_returns_a_worse_solution_than_it_proved_proves_nothing(monkeypatch):
    real = Engine.solve

    def stale(engine, attempt):
        outcome = real(engine, attempt)
        return replace(outcome, bound=outcome.bound - 1)

    monkeypatch.setattr(Engine, "solve", stale)
    text = "material A; unit U; task A { makes A; on U: size 5, time 2 }; order O: 10 of A"
    result = solve(text, "pyomo", "precedence", cold=True).result
    assert (result.status, result.objective, result.bound) == ("feasible", 4, 3)


@needs_minizinc
def test_minizinc_running_out_of_time_while_flattening_is_no_failure(monkeypatch):
    import minizinc

    async def late(*_):
        raise minizinc.MiniZincError(message="time limit reached")

    monkeypatch.setattr("plantc.backends.minizinc.solve.Engine._search", late)
    text = "material A; unit U; task A { makes A; on U: size 5, time 2 }; order O: 10 of A"
    assert solve(text, "minizinc", "precedence", cold=True, seconds=3).status == "unknown"
