"""The checker on `batch` statements: what is stated holds, and facts alone only warn."""

from dataclasses import replace

import pytest

import plantc
from plantc import Allocation, Batch, CleaningRun, Lot, LotFlow, StepRun, Transfer
from plantc.backends.finishing.reducing import reduced
from plantc.backends.finishing.retiming import retimed
from plantc.backends.finishing.tidy import presentable
from plantc.backends.incumbent import Incumbent
from plantc.schedule.checker import check_schedule
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Schedule

TASKS = """
material Feed: stock 100; material P, Q
unit R, S
task P { takes Feed; makes P; on R, S: size 5..10, time 4 }
task Q { makes Q; on R: size 10, time 2 }
minimize makespan
"""
LINE = """
material Feed: stock 100; material P
unit R
task P { takes Feed; makes P; on R: size 10..100, rate 10, pausable }
minimize makespan
"""
RECIPE = """
material Feed: stock 100; material Y
unit A, B, C
recipe Y {
  takes Feed; makes Y; size 10; storage none; wait 1
  step a { on A: time 2 }; step b { on B: time 3 }; step c { on C: time 1 }
}
minimize makespan
"""


def task(name, start, end, unit="R", size=10, process="P", takes=None, makes=None):
    run = StepRun(process, unit, start, end)
    return Batch(name, process, size, takes or {}, makes or {}, (run,))


def recipe(name, **times):
    runs = tuple(StepRun(step, step.upper(), *span) for step, span in times.items())
    return Batch(name, "Y", 10, {}, {}, runs)


def plant_of(text):
    return plantc.parse(text)._plant


def verdict(text, *batches, allocations=(), **parts):
    return check_schedule(plant_of(text), Schedule(batches, tuple(allocations), **parts))


def refused(found, words):
    assert any(words in violation for violation in found.violations), found


def excused(found, words):
    assert found.ok, found.violations
    assert any(words in warning for warning in found.warnings), found


def closing(text, batch, material):
    *_, (_, _, level) = Timeline(plant_of(text), Schedule((batch,))).levels(material)
    return level


PINNED = TASKS + "batch Trial { of P; size 8; on S; start 3 }"


@pytest.mark.parametrize(
    ("batch", "fault"),
    [
        (task("P#1", 3, 7, "S", 8), "is stated, but the schedule does not have it"),
        (task("Trial", 3, 5, process="Q"), "is of `Q`, but is stated as `P`"),
        (task("Trial", 3, 7, "S", 9), "has size 9, but is stated with 8"),
        (task("Trial", 3, 7, "R", 8), "on `R`, but is stated on `S`"),
        (task("Trial", 4, 8, "S", 8), "at 4, but is stated to start at 3"),
        (task("Trial", 3, 8, "S", 8), "for 5, but it takes 4"),
    ],
)
def test_whatever_is_stated_holds(batch, fault):
    assert verdict(PINNED, task("Trial", 3, 7, "S", 8)).ok
    refused(verdict(PINNED, batch), fault)


def test_what_is_not_stated_is_free():
    assert verdict(TASKS + "batch Trial { of P }", task("Trial", 9, 13, "S", 6)).ok


def test_every_rule_applies_to_a_pin():
    refused(verdict(PINNED + "; down S: 5..6", task("Trial", 3, 7, "S", 8)), "is down during 5..6")


def test_a_step_ends_as_stated_or_else_as_the_model_says():
    late = TASKS + "batch F { of P; size 10; on R; started 0; ended 6 }"
    excused(verdict(late, task("F", 0, 6)), "for 6, but it takes 4")
    refused(verdict(late, task("F", 0, 4)), "is stated to end at 6")
    refused(verdict(late, task("F", 0, 6), task("X", 4, 8)), "while it holds `F` until 6")
    refused(verdict(late.replace("; ended 6", ""), task("F", 0, 6)), "but it takes 4")


FACT = "batch F { of P; size 10; on R; started 0 }\n"


@pytest.mark.parametrize(
    ("rule", "second", "words"),
    [
        ("changeover { any -> any: time 1 }", task("G", 4, 8), "the changeover takes 1"),
        ("changeover { P -> P: forbidden }", task("G", 4, 8), "is forbidden"),
        ("", task("G", 3, 7), "while it holds `F`"),
        ("down R: 5..6", task("G", 4, 8), "is down during 5..6"),
        ("horizon 7", task("G", 4, 8), "after the horizon"),
        ("resolution time 2", task("G", 5, 9), "no multiple of the resolution"),
        ("", task("G", 4, 8, size=12), "loads `R` with 12"),
        ("cleaning on R: time 1, after 6 running", task("G", 4, 8), "a cleaning is due"),
        ("cleaning on R: time 1, after 1 idle", task("G", 6, 10), "a cleaning is due"),
    ],
)
def test_a_rule_warns_between_facts_and_binds_any_other_batch(rule, second, words):
    text, first = TASKS + FACT + rule, task("F", 0, 4)
    refused(verdict(text, first, second), words)
    stated = f"\nbatch G {{ of P; size {second.size}; on R; started {second.start} }}"
    excused(verdict(text + stated, first, second), words)


def test_a_unit_is_free_only_after_the_longest_of_overlapping_facts():
    text = TASKS + "batch F { of P; on R; started 0; ended 20 }; batch G { of P; on R; started 9 }"
    facts = task("F", 0, 20), task("G", 9, 13)
    refused(verdict(text, *facts, task("X", 14, 18)), "while it holds `F` until 20")
    assert verdict(text, *facts, task("X", 20, 24)).ok


def test_a_batch_may_run_before_a_fact_but_not_into_it():
    text = TASKS + "batch F { of P; on R; started 4 }"
    assert verdict(text, task("X", 0, 4), task("F", 4, 8)).ok
    refused(verdict(text, task("X", 1, 5), task("F", 4, 8)), "while it holds `X`")


def test_what_had_begun_at_rescheduling_is_excused_only_beside_a_fact():
    text = TASKS + "batch F { of P; on R; started 3 }"
    excused(verdict(text, task("X", 0, 4), task("F", 3, 7), now=5), "while it holds `X`")
    others = task("X", 0, 4, "S"), task("Z", 3, 7, "S")
    refused(verdict(text, *others, task("F", 3, 7), now=5), "while it holds `X`")


def test_a_utility_that_facts_overload_has_nothing_left_for_others():
    text = TASKS.replace("makes P;", "makes P; uses 2 of Steam;") + "utility Steam: capacity 1\n"
    text = text.replace("capacity 1", "capacity 2, capacity 1 during 0..2") + FACT
    excused(verdict(text, task("F", 0, 4)), "`Steam` must give 2 at 0")
    refused(verdict(text, task("F", 0, 4), task("X", 3, 7, "S")), "must give 4 at 3")


def test_facts_may_overfill_a_stock_but_nothing_else_adds_to_it():
    text = TASKS.replace("material P, Q", "material P: capacity 10; material Q")
    text += "batch F { of P; size 10; on R; started 0; yielded 12 }"
    excused(verdict(text, task("F", 0, 4)), "rises to 12")
    refused(verdict(text, task("F", 0, 4), task("X", 4, 8)), "rises to 22")


def test_an_output_that_a_batch_could_take_must_be_taken():
    text = TASKS.replace("material P, Q", "material P: perishable; material Q") + FACT
    text = text.replace("makes Q", "takes P; makes Q")
    refused(verdict(text, task("F", 0, 4)), "perishable")
    assert verdict(text, task("F", 0, 4), task("X", 4, 6, process="Q")).ok


def test_facts_may_take_more_than_the_stock_and_leave_none():
    text = TASKS.replace("stock 100", "stock 7") + FACT
    excused(verdict(text, task("F", 0, 4)), "3 more of `Feed` is taken than there is")
    refused(verdict(text, task("F", 0, 4), task("X", 4, 8)), "`Feed` falls to -10")


def test_more_facts_than_the_batches_line_allows():
    text = TASKS.replace("makes P;", "makes P; batches 0..1;") + FACT
    both = task("F", 0, 4), task("G", 4, 8)
    refused(verdict(text, *both), "runs 2 batches")
    excused(verdict(text + "batch G { of P; on R; started 4 }", *both), "runs 2 batches")


def test_what_flowed_before_time_zero_is_in_the_opening_stock():
    text = TASKS + "batch F { of P; size 10; on R; started -3 }"
    assert verdict(text, task("F", -3, 1)).warnings == ()
    assert [closing(text, task("F", -3, 1), name) for name in ("Feed", "P")] == [100, 10]
    refused(verdict(text, task("F", -3, 1), task("X", -1, 3, "S")), "before time 0")

    over = text.replace("-3", "-9") + "; order O: 10 of P"
    found = verdict(over, task("F", -9, -5), allocations=[Allocation("O", "F", 10)])
    refused(found, "which has only 0")
    assert found.terms["makespan"] == 0


def test_a_line_under_way_at_time_zero_flows_for_the_rest():
    text = LINE + "batch F { of P; size 50; started -2 }"
    batch = task("F", -2, 3, size=50)
    assert verdict(text, batch).ok
    assert [closing(text, batch, name) for name in ("Feed", "P")] == [70, 30]


def test_the_steps_before_a_started_one_may_be_left_out():
    text = RECIPE + "batch F { of Y; step b { started -1 } }"
    assert verdict(text, recipe("F", b=(-1, 2), c=(2, 3))).ok
    assert verdict(text, recipe("F", a=(-3, -1), b=(-1, 2), c=(2, 3))).ok
    refused(verdict(text, recipe("F", b=(-1, 2))), "must run step `c` once")
    refused(verdict(text, recipe("F", a=(-3, -1), c=(2, 3))), "must run step `b` once")


def test_a_wait_warns_between_facts_and_binds_a_step_to_come():
    text = RECIPE + "batch F { of Y; step a { started 0 }; step b { started 5 } }"
    excused(verdict(text, recipe("F", a=(0, 2), b=(5, 8), c=(8, 9))), "waits 3 after `a`")
    refused(verdict(text, recipe("F", a=(0, 2), b=(5, 8), c=(11, 12))), "waits 3 after `b`")


def test_a_load_does_not_wait_on_into_a_stop_or_a_later_fact():
    text = RECIPE.replace("wait 1", "wait 9") + "batch F { of Y; started 0 }\n"
    slow = recipe("F", a=(0, 2), b=(5, 8), c=(8, 9))
    refused(verdict(text + "down A: 3..4", slow), "is down during 3..4")
    excused(verdict(text + "down A: 1..4", slow), "is down during 1..4")
    other = recipe("G", a=(4, 6), b=(8, 11), c=(11, 12))
    refused(verdict(text + "batch G { of Y; started 4 }", slow, other), "while it holds `F`")


def test_a_transfer_between_facts_is_filled_in_and_need_not_be_listed():
    text = RECIPE + "junction J: from A B, to B C, rate 10\n"
    text += "batch F { of Y; step a { started 0 }; step b { started 3 } }"
    [begun] = begun_so_far(plant_of(text)).batches.values()
    assert begun.transfers == (Transfer("a", "b", "J", 2, 3),)
    batch = recipe("F", a=(0, 2), b=(3, 6), c=(7, 8))
    assert verdict(text, replace(batch, transfers=(Transfer("b", "c", "J", 6, 7),))).ok
    refused(verdict(text, batch), "from `B` to `C` with no junction")


def test_yielded_replaces_the_first_output():
    text = TASKS.replace("makes P;", "makes 80% P, 20% Q;") + "batch F { of P; yielded 6 }"
    assert [closing(text, task("F", 0, 4), name) for name in ("Feed", "P", "Q")] == [90, 6, 2]
    refused(verdict(text, task("F", 0, 4, makes={"P": 8, "Q": 2})), "its facts make that 6")


def test_a_scrapped_batch_frees_its_unit_and_loses_what_it_took():
    text = TASKS + "batch F { of P; size 10; on R; started 0; scrapped 3 }"
    found = verdict(text, task("F", 0, 3), task("X", 3, 7))
    assert (found.violations, found.warnings) == ((), ())
    assert [closing(text, task("F", 0, 3), name) for name in ("Feed", "P")] == [90, 0]
    refused(verdict(text, task("F", 0, 4)), "is stated to end at 3")
    refused(verdict(text, task("F", 0, 3, makes={"P": 10})), "its facts make that 0")


def test_a_scrapped_load_holds_its_unit_until_then():
    text = RECIPE + "batch F { of Y; started 0; scrapped 6 }"
    scrapped = recipe("F", a=(0, 2))
    assert verdict(text, scrapped, recipe("X", a=(6, 8), b=(8, 11), c=(11, 12))).ok
    sooner = recipe("X", a=(5, 7), b=(7, 10), c=(10, 11))
    refused(verdict(text, scrapped, sooner), "while it holds `F` until 6")


@pytest.mark.parametrize(
    ("facts", "end", "taken", "made"),
    [
        ("scrapped 2", 2, 20, 20),
        ("scrapped 2; yielded 15", 2, 20, 15),
        ("ended 10; scrapped 2", 2, 10, 10),
        ("scrapped 9", 5, 50, 50),
        ("scrapped 3 }; down R: 1..2; batch Z { of P; size 10; start 9", 3, 20, 20),
    ],
)
def test_a_scrapped_line_keeps_its_flows(facts, end, taken, made):
    text = LINE + f"batch F {{ of P; size 50; started 0; {facts} }}"
    [begun] = begun_so_far(plant_of(text)).batches.values()
    assert (begun.end, begun.takes, begun.makes) == (end, {"Feed": taken}, {"P": made})
    assert verdict(text, begun, task("Z", 9, 10)).ok
    assert closing(text, task("F", 0, end, size=50), "P") == made


def test_a_late_line_flows_evenly_over_the_time_that_it_worked():
    text = LINE + "batch F { of P; size 50; started 0; ended 10; yielded 40 }; down R: 4..6"
    timeline = Timeline(plant_of(text), Schedule((task("F", 0, 10, size=50),)))
    levels = [(time, after) for time, _, after in timeline.levels("P")]
    assert levels == [(0, 0), (4, 20), (6, 20), (10, 40)]


TANK = """
tank T: capacity 10; material P: in T, rest 2; material Q
unit R, S
task P { makes P; on R: size 10, time 4 }
task Q { takes P; makes Q; on S: size 10, time 2 }
minimize makespan
batch F { of P; started 0 }
"""


def test_a_draw_before_the_rest_is_over_warns_only_if_it_is_a_fact():
    batches = task("F", 0, 4), task("G", 5, 7, "S", process="Q")
    lots = (Lot("L", "P", "T", (LotFlow("F", 10),), (LotFlow("G", 10),)),)
    refused(verdict(TANK, *batches, lots=lots), "rests until 6")
    excused(verdict(TANK + "batch G { of Q; started 5 }", *batches, lots=lots), "rests until 6")


def test_a_fact_before_time_zero_draws_from_no_lot():
    text = TANK + "batch G { of Q; started -1 }"
    lots = (Lot("L", "P", "T", (LotFlow("F", 10),)),)
    assert verdict(text, task("F", 0, 4), task("G", -1, 1, "S", process="Q"), lots=lots).ok


def test_running_time_before_time_zero_is_in_worked():
    text = TASKS + "batch F { of P; on R; started -3 }; cleaning on R: time 1, after 5 running"
    batches = task("F", -3, 1), task("X", 1, 5), task("Z", 6, 10)
    assert verdict(text, *batches, cleanings=(CleaningRun("R", 5, 6),)).ok
    refused(verdict(text, *batches), "has worked 9")


def test_holds_tell_what_each_fact_keeps_and_until_when():
    text = RECIPE + "batch F { of Y; step b { started -1 } }"
    text += "; batch G { of Y; started 0; scrapped 5 }"
    holds = begun_so_far(plant_of(text)).holds
    assert holds == {"A": [(0, 5, "G", "a")], "B": [(-1, float("inf"), "F", "b")]}


@pytest.mark.parametrize("fact", ["start 9", "started 9", "started 9; scrapped 11"])
def test_finishing_keeps_a_stated_batch_and_its_id(fact):
    plant = plant_of(TASKS + f'order O: 5 of P; batch "P#1" {{ size 10; on R; {fact} }}')
    stated = task("P#1", 9, 11 if "scrapped" in fact else 13)
    batches = task("x", 0, 4), stated, task("y", 1, 5, "S")
    schedule = presentable(plant, Schedule(batches, (Allocation("O", "x", 5),)))
    assert [batch.id for batch in schedule.batches] == ["P#2", "P#3", "P#1"]
    schedule = retimed(plant, reduced(plant, schedule, check_schedule(plant, schedule)), 9)
    assert stated.steps in [batch.steps for batch in schedule.batches if batch.size == 10]
    assert "P#3" not in [batch.id for batch in schedule.batches]


@pytest.mark.parametrize("fact", ["start 0", "size 10; on R; started -1", "ended 3"])
def test_a_rank_that_is_never_negative_has_the_bound_zero(fact):
    assert Incumbent(plant_of(TASKS + f"batch F {{ of P; {fact} }}")).result().bound == 0


def test_a_fact_of_an_odd_size_may_make_a_cost_negative():
    text = TASKS.replace("time 4", "time 4, cost 10 - size").replace("makespan", "cost")
    assert Incumbent(plant_of(text + FACT)).result().bound == 0
    assert Incumbent(plant_of(text + FACT.replace("10", "12"))).result().bound is None


def test_no_cleaning_lies_within_the_longer_of_two_facts():
    text = TASKS + "batch F { of P; on R; started 0; ended 20 }; batch G { of P; on R; started 9 }"
    batches = task("F", 0, 20), task("G", 9, 13), task("X", 20, 24)
    cleanings = (CleaningRun("R", 14, 15),)
    found = verdict(text + "; cleaning on R: time 1", *batches, cleanings=cleanings)
    refused(found, "overlaps batch `F`")


def test_checking_a_model_warns_at_the_fact_that_breaks_a_rule():
    [warning] = [
        each
        for each in plantc.parse(TASKS + FACT + "down R: 1..2").warnings
        if "is down during 1..2" in each.message
    ]
    assert warning.span.text == "F"
