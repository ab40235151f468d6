"""Facts and `freeze` under an earlier plan: what is settled, what is released, what is said."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest
from click.testing import CliRunner

import plantc
from plantc import Allocation, Batch, Result, StepRun
from plantc.cli.models import verify
from plantc.explain.catalogue import limits_of
from plantc.explain.relaxation import amended
from plantc.reschedule.assumptions import as_assumed, with_open_facts_chosen
from plantc.reschedule.binding import bound_to, still_wanted
from plantc.reschedule.reporting import as_written
from plantc.schedule.checker import check_schedule
from plantc.schedule.elapsed import begun_so_far

from ..support import DATA
from . import test_replanning as simple
from . import test_replanning_lots as with_lots

FACTS = DATA / "facts"
CHAIN = """
material Mid, P
unit R, S
task Mid { makes Mid; on R: size 5..10, time 4 }
task P { takes Mid; makes P; on S: size 10, time 2 }
order O: 30 of P
minimize makespan
"""


def batch(name, unit, start, end):
    process = name.partition("#")[0]
    return Batch(name, process, 10, {}, {}, (StepRun(process, unit, start, end),))


PLAN = Result(
    status="feasible",
    batches=(
        *(batch(f"Mid#{n + 1}", "R", 4 * n, 4 * n + 4) for n in range(3)),
        *(batch(f"P#{n + 1}", "S", 4 * n + 4, 4 * n + 6) for n in range(3)),
    ),
    allocations=tuple(Allocation("O", f"P#{n + 1}", 10) for n in range(3)),
)


def bound(more, now, freeze=0, text=CHAIN, plan=PLAN):
    plant = plantc.parse(text + more)._plant
    return bound_to(plant, plan, None, Fraction(now), Fraction(0), Fraction(freeze))


def started(plant):
    return {each.id: each for each in plant.past.started}


def frozen(plant):
    return {name for name, pin in plant.pins.items() if pin.is_frozen}


def advised_lines(error):
    return re.findall(r"batch \S+ \{.*?\}(?=; or|$)", error.value.diagnostics[0].hint)


def test_the_started_parts_of_the_plan_fill_in_a_statement():
    found = started(bound('batch "Mid#1" { ended 6 }', 3))["Mid#1"]
    assert (found.size, found.steps) == (10, {"Mid": ("R", 0, None, 6)})


def test_what_is_stated_wins_over_the_plan():
    found = started(bound('batch "Mid#1" { size 8; started 1; yielded 7 }', 3))["Mid#1"]
    assert (found.size, found.start, found.makes) == (8, 1, {"Mid": 7})


def test_a_fact_starts_a_batch_that_the_plan_has_not():
    plant = bound('batch "Mid#1" { ended 3 }; batch "Mid#2" { started 3 }', 3.5)
    assert started(plant)["Mid#2"].steps == {"Mid": ("R", 3, None, None)}
    assert "Mid#2" not in [each.id for each in plant.past.planned]


def test_a_pin_leaves_a_batch_that_has_not_started_open():
    plant = bound('batch "Mid#3" { start 20 }', 3)
    assert (plant.pins["Mid#3"].size, plant.pins["Mid#3"].starts) == (None, {"Mid": 20})


def test_a_pin_in_the_past_has_started_as_planned_or_is_an_error():
    assert bound('batch "Mid#1" { start 0 }', 3).pins == {}
    with pytest.raises(plantc.ModelError, match="which is before `--now`"):
        bound('batch "Mid#1" { start 1 }', 3)


def test_a_statement_cannot_change_the_process_of_a_planned_batch():
    with pytest.raises(plantc.ModelError, match="`Mid#1` is of `Mid` in the plan"):
        bound('batch "Mid#1" { of P }', 3)


@pytest.mark.parametrize(
    ("more", "kept", "reason"),
    [
        ('batch "Mid#1" { ended 6 }', {"Mid#1"}, "`R` holds `Mid#1`"),
        ('batch "Mid#1" { scrapped 3 }', {"Mid#1", "Mid#2"}, "`Mid` is not there"),
        ('batch "Mid#1" { yielded 9 }', {"Mid#1", "Mid#2"}, "`Mid` is not there"),
        ('batch "Mid#2" { start 9 }; down S: 4..9', {"Mid#1"}, "`S` is down"),
    ],
)
def test_what_cannot_have_started_is_released_with_a_note(more, kept, reason):
    plant = bound(more, 5)
    assert started(plant).keys() == kept
    assert any(reason in note for note in plant.past.notes), plant.past.notes
    assert any(note.startswith("batch `P#1` is released from 4 h") for note in plant.past.notes)


def test_a_rule_between_a_fact_and_a_started_batch_is_a_warning_with_and_without_the_plan():
    model = plantc.parse(CHAIN + 'batch "Mid#2" { started 3.5 }')
    batches = [batch("Mid#2", "R", 3.5, 7.5) if b.id == "Mid#2" else b for b in PLAN.batches]
    plant = bound_to(model._plant, PLAN, None, Fraction(5), Fraction(0))
    new = replace(PLAN, batches=tuple(batches), terms={"makespan": 14})
    result = as_written(model._plant, plant, PLAN, new)
    for verdict in (model.verify(result), model.verify(result, plan=PLAN, now=5)):
        assert verdict.ok
        assert "while it holds `Mid#1`" in verdict.warnings[0]


def test_an_order_is_not_gone_if_its_batch_has_yielded_less():
    assert bound("", 20).past.delivered == {"O"}
    assert bound('batch "P#3" { yielded 9 }', 20).past.delivered == set()


def test_a_line_that_is_scrapped_keeps_its_lot_with_what_has_flowed():
    plant = bound("batch m { of Make; scrapped 1.5 }", 1.5, 0, with_lots.PLANT, with_lots.PLAN)
    [lot] = plant.past.begun_lots
    assert (lot.tank, [(flow.batch, flow.quantity) for flow in lot.inflows]) == ("T", [("m", 15)])


def test_a_cleaning_has_not_begun_in_a_unit_that_a_late_batch_holds():
    plant = bound("batch u { of Use; ended 5 }", 4.5, 0, with_lots.PLANT, with_lots.PLAN)
    assert plant.past.begun_cleanings == []


@pytest.mark.parametrize("now", [0.5, 1, 5, 11, 12])
def test_a_plan_fits_in_the_middle_of_a_transfer(now):
    model, plan = plantc.load(FACTS / "mid_transfer.plant"), FACTS / "mid_transfer.json"
    result = model.solve("cpsat", plan=plantc.load_result(plan), now=now, workers=1)
    assert (result.objective, result.changes, result.now) == (13, (), now)


def test_an_end_that_is_edited_in_the_plan_is_an_error_that_shows_the_fact():
    text, plan = (FACTS / "edited_plan.plant").read_text(), FACTS / "edited_plan.json"
    with pytest.raises(plantc.ModelError, match="ends `P` on `R` at 6, but in the") as error:
        plantc.parse(text).solve(plan=plantc.load_result(plan), now=5)
    [line] = advised_lines(error)
    assert line == 'batch "P#1" { of P; size 10; on R; started 0; ended 6 }'
    edited = plantc.load_result(plan)
    plant = bound(line, 5, 0, text, edited)
    assert check_schedule(plant, still_wanted(plant, edited)).ok


def test_a_breakdown_in_a_running_step_shows_both_ways_out():
    text = simple.PLANT.format(down=": down 3..9", on="", more="")
    with pytest.raises(plantc.ModelError, match="`U` goes down at 2026-03-02 09:00") as error:
        bound("", 3.5, 0, text, simple.PLAN)
    scrap, resume = advised_lines(error)
    assert "scrapped 2026-03-02 09:00" in scrap
    assert "ended 2026-03-02 16:00" in resume
    ends = [started(bound(line, 3.5, 0, text, simple.PLAN))["b1"] for line in (scrap, resume)]
    assert [each.steps["A"].end for each in ends] == [3, 10]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("down F1, F2: 7.5..20", "begin `fill` by 2026-03-02 15:00, but `F1` and `F2` .* is 2 h"),
        (
            "down Past: 8..20; down F1: 6..8.5; batch a { of Milk; ended 9 }",
            "must leave `Past` by 2026-03-02 14:00, when that goes down, but `F1` and `F2`",
        ),
    ],
)
def test_a_stranded_load_is_named_with_its_limit_and_the_line_that_scraps_it(more, words):
    text = "start 2026-03-02 06:00\n" + simple.DAIRY.format(down="", also="") + more + "\n"
    with pytest.raises(plantc.ModelError, match=words) as error:
        bound("", 6, 0, text, simple.dairy_plan())
    [line] = advised_lines(error)
    assert started(bound(line, 6, 0, text, simple.dairy_plan()))["b"].scrapped == 6


def test_a_load_that_facts_alone_strand_makes_the_model_infeasible():
    fact = "batch X { of Milk; step heat { started -9 } }"
    result = plantc.parse(simple.DAIRY.format(down="", also="") + fact).solve()
    assert result.status == "infeasible"
    assert "`X` must begin `fill` by -5 h, which has passed" in result.notes[0]
    assert "replace its statement with: batch X {" in result.notes[0]


@pytest.mark.parametrize(
    ("fact", "cause"),
    [("ended 3", "batch `b0` has it at 2026-03-02 09:00"), ("scrapped 1", "`b0` is scrapped")],
)
def test_a_deadline_that_facts_put_out_of_reach_is_named(fact, cause):
    model = simple.model(more=f"order D: 10 of A, deadline 2\nbatch b0 {{ of A; {fact} }}")
    result = model.solve(plan=simple.PLAN, now=1)
    assert not result.has_schedule
    assert "order `D` lacks 10 kg of `A` at its deadline, 2026-03-02 08:00" in result.notes[1]
    assert cause in result.notes[1]


def test_a_freeze_pins_what_starts_within_it():
    plant = bound("", 1, 7)
    assert frozen(plant) == {"Mid#2", "P#1"}
    pin = plant.pins["P#1"]
    assert (pin.size, pin.units, pin.starts, plant.past.notes) == (10, {"P": "S"}, {"P": 4}, ())
    assert check_schedule(plant, PLAN).ok
    moved = [batch("P#1", "S", 5, 7) if each.id == "P#1" else each for each in PLAN.batches]
    [fault] = check_schedule(plant, replace(PLAN, batches=tuple(moved))).violations
    assert fault == "batch `P#1` starts `P` at 5, but is frozen to start at 4"


@pytest.mark.parametrize(
    ("more", "kept"),
    [
        ("down S: 5..6", {"Mid#2", "Mid#3", "P#2", "P#3"}),
        ("down R: 9..10", {"Mid#2", "P#1", "P#2"}),
        ('batch "Mid#1" { ended 5 }', {"Mid#3", "P#2", "P#3"}),
        ('batch "Mid#1" { scrapped 1 }', {"Mid#2", "Mid#3", "P#2", "P#3"}),
        ('batch "P#3" { start 30 }', {"Mid#2", "Mid#3", "P#1", "P#2"}),
    ],
)
def test_a_fact_or_a_stop_releases_a_frozen_batch_and_what_depends_on_it(more, kept):
    plant = bound(more, 1, 24)
    assert frozen(plant) == kept
    released = {each.id for each in PLAN.batches} - kept - {"Mid#1"}
    assert {re.findall("`(.*?)`", note)[0] for note in plant.past.notes} == released


def test_a_batch_whose_output_has_no_room_is_released_with_its_taker():
    text = CHAIN.replace("material Mid, P", "material Mid: perishable; material P")
    assert frozen(bound("down S: 9..10", 1, 24, text)) == {"P#1", "Mid#3", "P#3"}


def test_a_freeze_needs_a_plan_and_a_length_of_time():
    model = plantc.parse(CHAIN)
    with pytest.raises(plantc.ModelError, match="`freeze` needs `plan`"):
        model.solve(freeze=3)
    with pytest.raises(plantc.ModelError, match="`--freeze` is a time"):
        model.solve(plan=PLAN, now=1, freeze="3 kg")


def test_verify_takes_the_earlier_plan_and_the_freeze(tmp_path):
    moved = [batch("P#1", "S", 5, 7) if each.id == "P#1" else each for each in PLAN.batches]
    (tmp_path / "a.plant").write_text(CHAIN)
    (tmp_path / "old.json").write_text(PLAN.to_json())
    (tmp_path / "new.json").write_text(replace(PLAN, batches=tuple(moved)).to_json())
    paths = [str(tmp_path / name) for name in ("a.plant", "new.json", "old.json")]
    command = [*paths[:2], "--from", paths[2], "--now", "1"]
    assert CliRunner().invoke(verify, command).exit_code == 0
    refused = CliRunner().invoke(verify, [*command, "--freeze", "4 h"])
    assert (refused.exit_code, "is frozen to start at 4" in refused.output) == (1, True)


def test_a_pin_is_a_limit_that_explain_can_lift_and_a_fact_is_not():
    plant = bound('batch "Mid#1" { ended 4 }; batch T { of P; on S; start 5 }', 1, 3.5)
    pins = {limit.what: limit.key for limit in limits_of(plant) if limit.kind == "pin"}
    assert pins.keys() == {
        "batch `T` is pinned on `S` at 5 h",
        "batch `Mid#2` is frozen on `R` at 4 h",
        "batch `P#1` is frozen on `S` at 4 h",
    }
    assert not check_schedule(plant, PLAN).ok
    assert check_schedule(amended(plant, {("pin", "T"): None}), PLAN).ok


@pytest.mark.parametrize(
    ("stop", "words"),
    [("down T: 5..30", "is on `T` during 0..11"), ("down L: 5..30", "is filling `L`, and cannot")],
)
def test_a_breakdown_in_a_transfer_shows_the_line_that_scraps_the_load(stop, words):
    text = (FACTS / "mid_transfer.plant").read_text() + stop + "\n"
    plan = plantc.load_result(FACTS / "mid_transfer.json")
    with pytest.raises(plantc.ModelError, match=words) as error:
        bound("", 5, 0, text, plan)
    line, *_ = advised_lines(error)
    assert started(bound(line, 5, 0, text, plan))["Y#1"].scrapped == 5


def test_a_late_step_does_not_release_a_later_one_that_has_time_to_spare():
    text = simple.DAIRY.format(down="", also="")
    plant = bound("batch a { of Milk; step mix { ended 2 } }", 0.5, 24, text, simple.dairy_plan())
    assert (frozen(plant), plant.past.notes) == ({"a", "b"}, ())


@pytest.mark.parametrize(
    ("fact", "taken_as"),
    [
        ("of A; started -1", "of A; size 10; on V; started 2026-03-02 05:00"),
        ("of A; on U; ended 30", "of A; size 10; on U; ended 2026-03-03 12:00"),
        (
            "of A; scrapped 1",
            "of A; size 10; scrapped 2026-03-02 07:00; on V; started 2026-03-02 06",
        ),
    ],
)
def test_a_choice_is_made_for_an_open_fact_and_voids_the_proofs(fact, taken_as):
    text = simple.PLANT.format(down=": down 0..1", on="", more=f"batch X {{ {fact} }}")
    plant = plantc.parse(text.replace("size 10", "size 5..10"))._plant
    assert with_open_facts_chosen(plant, planned={"X"}) is plant
    chosen = with_open_facts_chosen(plant, planned=())
    assert (chosen.pins, list(started(chosen))) == ({}, ["X"])
    result = as_assumed(plant, chosen, Result(status="optimal", objective=4, bound=4))
    assert (result.status, result.bound) == ("feasible", 0)
    assert f"is taken as: batch X {{ {taken_as}" in result.notes[0]
    alone = begun_so_far(chosen).schedule
    assert [each for each in check_schedule(plant, alone).violations if "`X`" in each] == []


def test_a_choice_for_an_open_fact_proves_nothing_infeasible():
    fact = "batch X { of Milk; step mix { started -9 } }"
    text = simple.DAIRY.format(down="", also="") + fact
    more = '\nmaterial Spare: stock 9\nfor n in 1..9 { order "More{n}": 1 of Spare }'
    result = plantc.parse(text + more).solve()
    assert result.status == "unknown"
    assert "step mix { on T1; started -9 }" in result.notes[0]
    assert plantc.parse(text).solve().status == "infeasible"  # each unit is tried
