"""`search` with pins and facts, and the repair of an earlier plan."""

import threading

import pytest

import plantc
from plantc import Allocation, Batch, Lot, LotFlow, Result, StepRun
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.construction.attempts import attempts_for
from plantc.backends.native.search.lowering.given_choices import GivenChoices
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.request import Request
from plantc.backends.undoing import without_needless_changes
from plantc.model import _with_plan
from plantc.reschedule.causes import with_advice
from plantc.schedule.checker import check_schedule

from ..support import DATA, solve

PLANT = """
material P, Q
unit R, S
task P { makes P; on R, S: size 10, time 4 }
task Q { makes Q; on R: size 5..10, time 2 }
order O: 30 of P, due 30
minimize tardiness
"""
ONE_UNIT = PLANT.replace("on R, S", "on R").replace("tardiness", "makespan")


def plan_with(*starts):
    batches = tuple(
        Batch(f"P#{n}", "P", 10, {}, {"P": 10}, (StepRun("P", "R", start, start + 4),))
        for n, start in enumerate(starts, 1)
    )
    allocations = tuple(Allocation("O", batch.id, 10) for batch in batches)
    return Result(status="feasible", batches=batches, allocations=allocations)


PLAN = plan_with(0, 6, 20)


def first_result(text, plan, now, backend="native"):
    plant, stop, found = (
        _with_plan(plantc.parse(text)._plant, plan, now, None),
        threading.Event(),
        [],
    )

    def keep(result):
        if result.has_schedule:
            found.append(result)
            stop.set()

    incumbent = Incumbent(plant, keep)
    dispatch.run(Request(plant, 0, backend, workers=1, work_limit=0.3), incumbent, stop)
    return found[0] if found else with_advice(plant, incumbent.result())


def runs(result):
    return [(batch.process, batch.steps[0].unit, batch.start) for batch in result.batches]


@pytest.mark.parametrize(
    ("name", "value"), [("pinned", 13), ("running_late", 10), ("scrapped", 13)]
)
def test_search_reaches_the_optimum_with_a_pin_or_a_fact(name, value):
    text = (DATA / "facts" / f"{name}.plant").read_text()
    assert solve(text, "native", "search", work=0.3).objectives == pytest.approx((value,))


@pytest.mark.parametrize(
    ("statement", "makespan"),
    [
        ("batch X { of Q; size 5; on R; started 4; ended 7 }", 15),  # one batch fits before it
        ("batch X { of Q; started 0; ended 3 }", 15),  # its size is open
        ("batch X { of P; yielded 5 }", 16),  # so is its start, and three more are needed
        ("batch X { of P; scrapped 2 }", 14),
        ("batch X { of P; size 12; started -1 }", 11),  # its size is out of range
    ],
)
def test_search_fills_in_and_plans_around_facts(statement, makespan):
    solved = solve(ONE_UNIT + statement, "native", "search", work=0.3)
    assert solved.objectives == pytest.approx((makespan,))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", [("P", "R", 0), ("P", "R", 6), ("P", "R", 20)]),
        ('batch "P#1" { ended 7 }', [("P", "R", 0), ("P", "R", 7), ("P", "R", 20)]),
        ("down R: 5..9", [("P", "R", 0), ("P", "R", 9), ("P", "R", 20)]),
        (
            "batch X { of Q; start 7 }",
            [("P", "R", 0), ("Q", "R", 7), ("P", "R", 9), ("P", "R", 20)],
        ),
        (
            "order Rush: 5 of Q, due 8",
            [("P", "R", 0), ("P", "R", 6), ("P", "R", 20), ("Q", "R", 24)],
        ),
        (  # at the end, it would miss its deadline
            "order Rush: 5 of Q, deadline 8",
            [("P", "R", 0), ("Q", "R", 4), ("P", "R", 6), ("P", "R", 20)],
        ),
    ],
)
def test_the_first_schedule_moves_no_more_than_it_must(more, expected):
    assert runs(first_result(PLANT + more, PLAN, 1)) == expected


def test_an_amount_that_leaves_at_once_needs_no_room_behind_one_that_is_picked_up():
    text = """
    material P: capacity 4
    unit R
    task P { makes P; on R: size 10, time 4 }
    order Held: 2 of P, due 20, pickup
    order Gone: 8 of P, due 30
    minimize makespan
    """
    batch = Batch("P#1", "P", 10, {}, {"P": 10}, (StepRun("P", "R", 2, 6),))
    plan = Result(status="feasible", batches=(batch,), allocations=(Allocation("Held", "P#1", 2),))
    assert runs(first_result(text, plan, 1)) == [("P", "R", 2)]


def test_a_solver_backend_shows_the_repair_first():
    result = first_result(PLANT + "down R: 5..9", PLAN, 1, "cpsat")
    assert runs(result) == [("P", "R", 0), ("P", "R", 9), ("P", "R", 20)]


def test_a_pin_that_is_missed_is_named():
    result = first_result(PLANT + "batch X { of Q; start 2 }", PLAN, 1)
    assert not result.has_schedule
    assert any("batch `X`" in note for note in result.notes)


def test_two_loads_for_one_unit_name_the_batch_to_scrap():
    text = """
    material P
    unit A, B, C, D
    recipe P {
      makes P; size 1
      step mix { on A, B: time 2; wait 1 }
      step fill { on C, D: time 3 }
    }
    order O: 2 of P
    minimize makespan
    """
    plan = solve(text, "native", "search", work=0.3).result
    (note,) = (n for n in first_result(text + "down D: 1..9", plan, 1).notes if "under way" in n)
    assert "to scrap it, add to the model: batch" in note


def test_only_the_changes_that_gain_nothing_are_undone():
    plant = _with_plan(plantc.parse(PLANT + "down R: 5..9")._plant, PLAN, 1, None)
    calmer = without_needless_changes(plant, plan_with(0, 9, 13), PLAN, lambda: False)
    assert [batch.start for batch in calmer.batches] == [0, 9, 20]


@pytest.mark.parametrize(
    ("release", "shares"),
    [
        (0, [("A", "Quick", 5), ("B", "Quick", 5), ("B", "Slow", 10), ("C", "Last", 10)]),
        (1, [("A", "Slow", 10), ("B", "Quick", 10), ("B", "Last", 5), ("C", "Last", 5)]),
    ],
)
def test_past_deliveries_stand_where_a_later_batch_ended_sooner(release, shares):
    ordered = {name: sum(amount for order, _, amount in shares if order == name) for name in "ABC"}
    text = f"""material P; unit R, S; task P {{ makes P; size 10; on R: time 5; on S: time 2 }}
    order A: {ordered["A"]} of P; order B: {ordered["B"]} of P, release {release}
    order C: {ordered["C"]} of P, release 2; order Rush: 10 of P, due 12; minimize tardiness"""
    placed = {"Slow": ("R", 0, 5), "Quick": ("S", 1, 3), "Last": ("S", 6, 8)}
    batches = tuple(
        Batch(name, "P", 10, {}, {"P": 10}, (StepRun("P", *run),)) for name, run in placed.items()
    )
    allocations = tuple(Allocation(*share) for share in shares)
    plan = Result(status="feasible", batches=batches, allocations=allocations)
    assert first_result(text, plan, 10).has_schedule


def least_repair(text, plan, now):
    """The totals and the schedule of the first list, and the checker's verdict on it."""
    layout = Layout(GivenChoices(_with_plan(plantc.parse(text)._plant, plan, now, None)))
    attempt = next(attempts_for(layout, lambda: False))
    state = next(attempt.lists(layout, lambda length: False)).state
    schedule = schedule_in(layout, state)
    return state.closing, schedule, check_schedule(layout.plant, schedule)


@pytest.mark.parametrize("kept", ["", ", capacity 40", ", shelf life 50, disposal 2"])
def test_delivered_orders_keep_their_amounts_and_their_terms(kept):
    text = f"""material P: stock 4, holding 1, backlog 3{kept}
    unit R; task P {{ makes P; on R: size 10, time 4 }}; supply 6 of P at 1, for orders
    order A: 9 of P, due 3; order B: 8 of P, due 5, pickup; order C: 5..9 of P, due 11, shortage 2
    order Rush: 12 of P, due 14
    minimize tardiness + late_orders + earliness + holding + backlog + unmet + disposal"""
    shares = (
        Allocation("A", "P#1", 8),
        Allocation("A", None, 1),
        Allocation("B", None, 3),
        Allocation("B", None, 5, 0),
        Allocation("C", "P#2", 6),
    )
    plan = Result(status="feasible", batches=plan_with(0, 6).batches, allocations=shares)
    totals, schedule, verdict = least_repair(text, plan, 12)
    assert verdict.ok and not totals.violation
    past = [(each.order, each.quantity) for each in schedule.allocations if each.order != "Rush"]
    assert sorted(past) == sorted((each.order, each.quantity) for each in shares)
    assert len(schedule.batches) == 3
    for term in (
        "tardiness",
        "late_orders",
        "earliness",
        "holding",
        "backlog",
        "unmet",
        "disposal",
    ):
        assert getattr(totals, term) == pytest.approx(verdict.terms[term]), term


def test_a_new_batch_passes_over_a_lot_that_its_unit_cannot_reach():
    text = """material Mix: in Far Near, rest 1; material P
    tank Far, Near: capacity 10; unit R; unit Line: tanks Near
    task Mix { makes Mix; on R: size 10, time 1 }
    task P { takes Mix; makes P; on Line: size 10, time 1 }
    order Rush: 10 of P, due 20; minimize tardiness"""
    batch = Batch("Mix#1", "Mix", 10, {}, {"Mix": 10}, (StepRun("Mix", "R", 0, 1),))
    lot = Lot("Mix/1", "Mix", "Far", (LotFlow("Mix#1", 10),))
    _, schedule, verdict = least_repair(
        text, Result(status="feasible", batches=(batch,), lots=(lot,)), 5
    )
    assert verdict.ok
    assert [lot.tank for lot in schedule.lots if lot.outflows] == ["Near"]
