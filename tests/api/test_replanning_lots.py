"""Under an earlier plan, a flow that has started keeps its lot, and a cleaning stays."""

from dataclasses import replace
from fractions import Fraction

import pytest

import plantc
from plantc import Batch, CleaningRun, Result, StepRun, Transfer
from plantc.backends.finishing.tidy import presentable
from plantc.reschedule.binding import bound_to, still_wanted
from plantc.reschedule.reporting import as_written
from plantc.schedule.checker import check_schedule

from ..schedule.process_schedules import assert_refused, lot, model_of, result_of
from ..support import DATA

PLANT = """material M: in T S
material P
tank T, S: capacity 20
unit U, V
task Make { makes M; on U: size 1..100, rate 10 }
task Use { takes M; makes P; on V: size 1..100, rate 20 }
cleaning on V: time 1, after 2 running
order O: 60 of P, due 9
"""
ROWS = [("m", "Make", 40, 0), ("u", "Use", 40, 2), ("n", "Make", 20, 5), ("v", "Use", 20, 7)]
LOTS = (lot("L", "M", "T", {"m": 40}, {"u": 40}), lot("K", "M", "T", {"n": 20}, {"v": 20}))
PLAN = result_of(model_of(PLANT), ROWS, [("O", "u", 40), ("O", "v", 20)], LOTS, [("V", 4, 5)])


def bound(now, text=PLANT, plan=PLAN):
    return bound_to(model_of(text)._plant, plan, None, Fraction(now), Fraction(0))


def in_tanks(*tanks):
    lots = (replace(each, tank=tank) for each, tank in zip(LOTS, tanks, strict=True))
    return replace(PLAN, lots=tuple(lots))


@pytest.mark.parametrize("now", [0, 1, 2, 3, 4, 4.5, 5, 6, 7.5, 20])
def test_the_plan_fits_at_any_time(now):
    plant = bound(now)
    assert check_schedule(plant, still_wanted(plant, PLAN)).violations == ()


@pytest.mark.parametrize("now", [1, 22, 77.3, 200])
def test_so_does_that_of_a_dairy(now):
    plan = plantc.load_result(DATA / "dairy" / "dairy_1_week.json")
    plant = bound(now, (DATA / "dairy" / "dairy_1_week.plant").read_text(encoding="utf-8"), plan)
    assert check_schedule(plant, presentable(plant, plan)).violations == ()


def test_a_flow_that_has_started_keeps_its_tank():
    assert check_schedule(bound(5), in_tanks("T", "S")).ok
    assert_refused(check_schedule(bound(5.5), in_tanks("T", "S")), "lot `K` in `T` has begun")
    assert_refused(check_schedule(bound(1), in_tanks("S", "T")), "lot `L` in `T` has begun")


def test_two_lots_that_have_begun_stay_apart():
    one = replace(PLAN, lots=(lot("L", "M", "T", {"m": 40, "n": 20}, {"u": 40, "v": 20}),))
    assert check_schedule(bound(5), one).ok
    assert_refused(check_schedule(bound(6), one), "lot `K` in `T` has begun")


def test_a_cleaning_that_has_started_stays_and_none_starts_in_the_past():
    later = replace(PLAN, cleanings=(CleaningRun("V", 5, 6),))
    assert check_schedule(bound(4), later).ok
    assert_refused(check_schedule(bound(4.5), later), "the cleaning of `V` at 4 has started")
    assert_refused(check_schedule(bound(4.5, plan=later), PLAN), "at 4, which is in the past")


def test_it_stays_even_if_no_batch_follows_it_any_more():
    plant = bound(4.5, PLANT.replace("60 of P", "40 of P"))
    rest = replace(PLAN, batches=PLAN.batches[:2], allocations=PLAN.allocations[:1], lots=LOTS[:1])
    assert presentable(plant, rest).cleanings == PLAN.cleanings
    assert check_schedule(plant, rest).violations == ()


def test_lots_keep_their_ids():
    plant = bound(1)
    found = presentable(plant, in_tanks("T", "S"))
    assert [each.id for each in found.lots] == ["M/1", "M/2"]
    result = as_written(model_of(PLANT)._plant, plant, PLAN, replace(found, terms={"makespan": 8}))
    assert result.lots == (LOTS[0], replace(LOTS[1], id="M/1", tank="S"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("in T S", "in S", "lot `L` is in `T`, but `M` is kept in `S`"),
        ("in T S", "in T S, rest 1", "rests until 5"),
        ("capacity 20", "capacity 15", "rises to 20 at 2"),
        ("capacity 20", "capacity 20, down 1..2", "down during 1..2"),
        ("after 2 running", "after 2 running, after 1 idle", "after 2 idle"),
    ],
)
def test_a_model_that_forbids_what_has_started_is_refused(old, new, words):
    with pytest.raises(plantc.ModelError, match="no longer fits") as caught:
        bound(3, PLANT.replace(old, new))
    assert words in str(caught.value)


def test_a_stop_that_lies_ahead_is_no_misfit():
    assert bound(1, PLANT.replace("capacity 20", "capacity 20, down 6..7")).past.begun_lots


def test_a_plan_without_the_lots_of_what_has_started_is_refused():
    with pytest.raises(plantc.ModelError, match="batch `m` makes 40 of `M`, but the lots get 0"):
        bound(1, plan=replace(PLAN, lots=()))


def test_a_line_has_taken_only_what_has_flowed():
    text, plan = PLANT.replace("material M: in T S", "material M"), replace(PLAN, lots=())
    assert bound(3, text, plan).past.started
    with pytest.raises(plantc.ModelError, match=r"by 3\.9, 18\.5 more of `M` was taken"):
        bound(3.9, text.replace("rate 10", "rate 5"), plan)


def test_corrected_opening_stock_stays_in_its_lot():
    text = PLANT.replace("tank T, S: capacity 20", "tank S\ntank T: holds 9 of M")
    text = text.replace("60 of P", "9 of P")
    lots = [lot("L", "M", "T", {None: 9}, {"u": 9})]
    plan = result_of(model_of(text), [("u", "Use", 9, 0)], [("O", "u", 9)], lots)
    (begun,) = bound(1, text.replace("holds 9", "holds 12"), plan).past.begun_lots
    assert (begun.inflows[0].quantity, begun.outflows[0].quantity) == (12, 9)
    with pytest.raises(plantc.ModelError, match="lot `L` in `T` falls to -1"):
        bound(1, text.replace("holds 9", "holds 8"), plan)


@pytest.mark.parametrize(
    ("lines", "source", "now", "deadline"),
    [
        ("material P: rest 3, stock 5 since -1\norder O: 5 of P", None, 1, None),
        ("material P: rest 3, stock 5 since -1\norder O: 5 of P", None, 4, 2),
        ("material P\nsupply 5 of P at 3, for orders\norder O: 5 of P", 0, 2, None),
        ("material P\nsupply 5 of P at 3, for orders\norder O: 5 of P", 0, 4, 3),
        ("material P: stock 5\norder O: 0..9 of P, due 3", None, 2, None),
        ("material P: stock 5\norder O: 0..9 of P, due 3", None, 4, 0),
    ],
)
def test_an_order_is_gone_once_it_has_all_that_it_gets(lines, source, now, deadline):
    text = f"{lines}\nunit U\ntask T {{ makes P; on U: size 1, time 1 }}"
    plan = result_of(model_of(text), [], [("O", source, 5)])
    plant = bound(now, text, plan)
    assert plant.orders["O"].deadline == deadline
    assert check_schedule(plant, plan).violations == ()


def test_a_load_that_has_moved_may_still_serve_its_least_wait():
    text = """material P
    unit U, V
    recipe R { makes P; size 1; storage none
      step a { on U: time 1; wait 5..9 }; step b { on V: time 1 } }"""
    steps = StepRun("a", "U", 0, 1), StepRun("b", "V", 6, 7)
    batch = Batch("r", "R", 1, {}, {}, steps, (Transfer("a", "b", None, 1, 1),))
    plan = Result(status="feasible", batches=(batch,))
    assert check_schedule(bound(3, text, plan), plan).violations == ()


def test_a_new_plan_keeps_the_lot_that_is_being_filled_and_avoids_a_stop_of_its_tank():
    model = model_of(PLANT.replace("tank T, S:", "tank T: capacity 20, down 4.5..20\ntank S:"))
    result = model.solve("cpsat", method="precedence", plan=PLAN, now=3, workers=1, time_limit=60)
    assert model.verify(result).violations == ()
    assert (result.lots[0], result.lots[-1].tank) == (LOTS[0], "S")
