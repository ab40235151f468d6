"""`roll`: what the new model says, and that it agrees with replanning the old one."""

from fractions import Fraction
from random import Random

import pytest

import plantc
from plantc import Allocation, Batch, CleaningRun, Lot, LotFlow, Result, StepRun
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule

from ..agreement.drawing.process_strategies import FOCI, process_plant
from ..support import solve, solve_plant
from .rolled_plans import rest_of
from .test_cli import run

PLANT = """
material Feed: stock 100
material P, Q
unit R
task P { takes Feed; makes P; on R: size 10, time 4 }
task Q { makes Q; on R: size 10, time 2 }
order O: 30 of P, due 10
minimize tardiness
"""


def task(name, start, end, unit="R", size=10):
    process = name.partition("#")[0]
    return Batch(name, process, size, {}, {}, (StepRun(process, unit, start, end),))


def plan_of(*batches, order="O", **more):
    given = [Allocation(order, each.id, each.size) for each in batches if each.process == "P"]
    return Result(status="feasible", batches=batches, allocations=tuple(given), **more)


PLAN = plan_of(task("P#1", 0, 4), task("P#2", 4, 8), task("P#3", 8, 12))


def rolled(text, plan, now):
    """The statements of the new model, which must be valid, and its comments."""
    written = plantc.parse(text).roll(plan, now)
    plantc.parse(written)
    lines = [line.strip() for line in written.splitlines()]
    return lines, " ".join(line.lstrip("# ") for line in lines if line.startswith("#"))


def test_it_has_the_stock_the_work_in_progress_and_the_rest_of_the_order():
    lines, comments = rolled(PLANT.replace("makes P;", "makes P; batches 3;"), PLAN, 5.5)
    assert "material Feed: stock 80" in lines
    assert 'batch "P#2" { of P; size 10; on R; started -1.5 }' in lines
    assert "order O: 20 of P, due 4.5" in lines
    assert {"batches 2", "unit R: last P"} <= set(lines)
    assert "`O` has had 10 kg" in comments


def test_dates_stay_dates_across_a_change_of_the_clocks():
    text = PLANT.replace("due 10", "due 2026-03-29 12:00") + (
        'start 2026-03-29 00:00, zone "Europe/Berlin"\nhorizon 2026-04-02 00:00\n'
        "down R: 2026-03-30 06:00..2026-03-30 08:00 every 24\nsupply 5 of Feed at 2026-03-31 09:00"
    )
    lines, _ = rolled(text, PLAN, "2026-03-29 06:00")
    assert 'start 2026-03-29 06:00, zone "Europe/Berlin"' in lines
    assert 'batch "P#2" { of P; size 10; on R; started 2026-03-29 05:00 }' in lines
    assert {"horizon 2026-04-02 00:00", "supply 5 of Feed at 2026-03-31 09:00"} <= set(lines)
    assert "order O: 20 of P, due 2026-03-29 12:00" in lines


def test_a_resolution_stays_in_place():
    lines, comments = rolled(PLANT + "resolution time 2", PLAN, 4.5)
    assert "order O: 20 of P, due 4" in lines
    assert "next whole step" in comments


def test_a_campaign_keeps_its_count():
    text = PLANT.replace("makes P;", "makes P; campaign 3;").replace(
        "time 4", "time 4, setup time 1"
    )
    plan = plan_of(task("P#1", 1, 5), task("P#2", 5, 9), task("P#3", 9, 13))
    written = plantc.parse(text.replace("30 of", "40 of")).roll(plan, 6)
    assert solve(written, "cpsat").result.objective == 18 - 10  # a setup comes before the fourth


def test_a_changeover_under_way_is_carried_through():
    text = PLANT + "changeover { Q -> P: time 3 }"
    plan = plan_of(task("Q#1", 0, 2), task("P#1", 5, 9), task("P#2", 9, 13), task("P#3", 13, 17))
    lines, comments = rolled(text, plan, 4)
    assert {"unit R: ready 1, last P", 'batch "P#1" { of P; on R; start 1 }'} <= set(lines)
    assert "`R` is being prepared for `P`" in comments


def test_running_time_counts_from_the_last_cleaning():
    text = PLANT + "cleaning on R: time 1, after 8 h running, after 5 h idle"
    batches = task("P#1", 0, 4), task("P#2", 5, 9), task("P#3", 12, 16)
    plan = plan_of(*batches, cleanings=(CleaningRun("R", 4, 5),))
    assert "unit R: last P, worked 4, idle since -2" in rolled(text, plan, 11)[0]
    assert "unit R: last P, down 0..0.5, idle since 0.5" in rolled(text, plan, 4.5)[0]


def test_a_tank_keeps_its_lot_and_a_line_its_place():
    text = """
    tank T1: capacity 50
    material Mix: in T1, rest 1, shelf life 20
    material P
    unit H, R
    task Heat { makes Mix; on H: size 40, time 2 }
    task P { takes Mix; makes P; on R: size 40, rate 10 }
    order O: 40 of P
    """
    lot = Lot("Mix/1", "Mix", "T1", (LotFlow("Heat#1", 40),), (LotFlow("P#1", 40),))
    plan = plan_of(task("Heat#1", 0, 2, "H", 40), task("P#1", 3, 7, size=40), lots=(lot,))
    lines, _ = rolled(text, plan, 4)
    assert {"tank T1: capacity 50, holds 30 of Mix since -2", "order O: 30 of P"} <= set(lines)


@pytest.mark.parametrize(
    ("old", "new", "stock"),
    [
        ("due 10", "due 10, pickup", "material P: stock 10"),
        (
            "material P, Q",
            "material P: rest 3\nmaterial Q",
            "material P: stock 10 since -1, rest 3",
        ),
    ],
)
def test_what_rests_or_awaits_its_pickup_is_still_ordered(old, new, stock):
    lines, _ = rolled(PLANT.replace(old, new), PLAN, 5)
    assert stock in lines
    assert any(line.startswith("order O: 30 of P, due 5") for line in lines)


@pytest.mark.parametrize("fact", ["", 'batch "P#1" { yielded 8 }'])
def test_a_load_in_mid_transfer_goes_on_to_its_next_unit(fact):
    text = """
    material Feed: stock 10
    material P
    unit A, B
    junction J: from A, to B, rate 5
    recipe P { takes Feed; makes P; size 10; storage none; wait 0
      step a { on A: time 1 }; step b { on B: time 1 } }
    order O: 8..10 of P
    """
    steps = StepRun("a", "A", 0, 1), StepRun("b", "B", 3, 4)
    plan = plan_of(Batch("P#1", "P", 10, {}, {}, steps, (plantc.Transfer("a", "b", "J", 1, 3),)))
    result = solve(plantc.parse(text + fact).roll(plan, 2), "cpsat").result
    assert (result.objective, result.batches[0].transfers[0].start) == (2, -1)


def test_a_supply_that_is_not_for_orders_stays_so():
    lines, _ = rolled(PLANT + "supply 7 of P at 1", PLAN, 5)
    assert {"supply 7 of P at 0", "material P"} <= set(lines)


def test_facts_count_and_pins_stay():
    facts = 'batch "P#1" { yielded 8 }\nbatch "P#2" { ended 9 }\nbatch Trial { of Q; start 30 }'
    lines, _ = rolled(PLANT + facts, PLAN, 6)
    assert "order O: 22 of P, due 4" in lines
    assert 'batch "P#2" { of P; size 10; on R; started -2; ended 3 }' in lines
    assert [line for line in lines if line.startswith("batch")][1:] == [
        "batch Trial { of Q; start 24 }"
    ]


@pytest.mark.parametrize(
    ("more", "message", "line"),
    [
        ("horizon 13", "is not after `--now`", 9),
        ("order Late: 10 of Q, deadline 3", "its deadline 3 h has passed", 9),
    ],
)
def test_what_is_over_is_a_located_error(more, message, line):
    with pytest.raises(plantc.ModelError, match=message) as caught:
        plantc.parse(PLANT + more).roll(PLAN, 13)
    assert caught.value.diagnostics[0].line == line


def test_the_command_writes_a_file_and_spares_its_inputs(tmp_path):
    model, plan, new = (tmp_path / name for name in ("site.plant", "plan.json", "next.plant"))
    model.write_text(PLANT)
    plan.write_text(PLAN.to_json())
    command = "roll", model, "--from", plan, "--now"
    assert run(*command, "5.5", "-o", new).returncode == 0
    written = new.read_text()
    assert written == plantc.load(model).roll(PLAN, 5.5)
    for now, output in (("5.5", model), ("5.5", plan), ("soon", new)):
        assert run(*command, now, "-o", output).returncode == 2
    assert (model.read_text(), plan.read_text(), new.read_text()) == (
        PLANT,
        PLAN.to_json(),
        written,
    )


LOSSES = ("again", "two lots", "anew", "before the next", "can take it")
"""The words of the comments that say where the new model differs."""


def least(plant):
    solved = solve_plant(plant, "cpsat", "precedence", cold=True)
    return solved.objectives[0]


@pytest.mark.parametrize(
    "seeds",
    [range(8), *(pytest.param(range(at, at + 40), marks=pytest.mark.long) for at in (8, 48, 88))],
)
def test_the_rest_of_a_plan_is_valid_and_optimal_in_the_new_model(seeds):
    compared = 0
    for seed in seeds:
        random = Random(seed)
        text = process_plant(str(seed), random.choice(FOCI)).text()
        model, plan = plantc.parse(text), solve(text, "cpsat", "precedence", cold=True).result
        if not plan.batches:
            continue
        now = random.randrange(1, int(model._plant.horizon))
        written = model.roll(plan, now)
        if any(words in written.replace("\n#  ", "") for words in LOSSES):
            continue
        new = plantc.parse(written)._plant
        rest = check_schedule(new, rest_of(model._plant, plan, now, new))
        assert rest.ok, (seed, rest.violations)
        replanned = least(bound_to(model._plant, plan, None, Fraction(now), Fraction(0)))
        spent = plan.objective - rest.objectives[0]
        assert least(new) + spent == pytest.approx(replanned, abs=1e-4), seed
        compared += 1
    assert compared >= len(seeds) / 3
