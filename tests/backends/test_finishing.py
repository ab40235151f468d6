"""Trimming, dropping and re-timing give the right sizes and times."""

from dataclasses import replace
from fractions import Fraction
from math import inf

import pytest

import plantc
from plantc import Allocation, Batch, StepRun, Transfer
from plantc.backends.finishing import trials
from plantc.backends.finishing.lp import solving
from plantc.backends.finishing.retiming import retimed
from plantc.backends.incumbent import Incumbent
from plantc.compiler.plant.earlier_plan import Begun, Commitment, EarlierPlan
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Schedule


def plant_of(*lines):
    return plantc.parse("\n".join(lines))._plant


def schedule_of(plant, rows, allocations):
    """Each row is a task, its unit, its size and its start. A batch's id is its position."""
    batches = []
    for position, (task, unit, size, start) in enumerate(rows):
        process = plant.processes[task]
        end = start + process.last_step.modes[unit].time.at(float(size))
        run = StepRun(task, unit, start, end)
        batches.append(Batch(str(position), task, size, *process.amounts(size), (run,)))
    given = (Allocation(order, str(position), amount) for order, position, amount in allocations)
    schedule = Schedule(tuple(batches), tuple(given))
    assert check_schedule(plant, schedule).violations == ()
    return schedule


def offered(plant, schedule, **options):
    incumbent = Incumbent(plant)
    incumbent.offer(schedule, "test", "test", **options)
    return incumbent.schedule


def outline(schedule):
    return [(batch.size, batch.start, batch.end) for batch in schedule.batches]


ONE_TASK = ("unit U", "task T { makes A; on U: size 2..12, time 1 + 0.5 * size }")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["material A", "order O: 5 of A", "minimize makespan"], (5, 0, 3.5)),
        (["material A", "order O: 1 of A", "minimize makespan"], (2, 0, 2)),
        (["material A: stock 2", "order O: 5 of A", "minimize makespan"], (3, 0, 2.5)),
        (["material A", "order O: 5 of A", "resolution quantity 4", "minimize cost"], (8, 0, 5)),
        (["material A", "order O: 5 of A, due 7, holding 1", "minimize holding"], (5, 3.5, 7)),
        (["material A: price 1", "order O: 5 of A", "horizon 7", "maximize value"], (12, 0, 7)),
    ],
)
def test_a_batch_is_trimmed_where_nothing_is_lost(lines, expected):
    plant = plant_of(*ONE_TASK, *lines)
    schedule = schedule_of(plant, [("T", "U", 12, 0)], [("O", 0, plant.orders["O"].quantity * 1.0)])
    assert outline(offered(plant, schedule)) == [expected]
    assert outline(offered(plant, schedule, as_it_is=True)) == [(12, 0, 7)]


def test_a_batch_at_its_least_size_relieves_another():
    plant = plant_of("material A", *ONE_TASK, "order O: 13 of A", "minimize cost")
    rows = [("T", "U", 12, 0), ("T", "U", 12, 7)]
    schedule = schedule_of(plant, rows, [("O", 0, 12), ("O", 1, 1)])
    assert outline(offered(plant, schedule)) == [(11, 0, 6.5), (2, 7, 9)]


@pytest.mark.parametrize(("least", "sizes"), [(2, [5, 5]), (12, [12, 12])])
def test_a_chain_with_no_tank_is_trimmed_as_one(least, sizes):
    plant = plant_of(
        "material M: capacity 0\nmaterial A\nunit U, V",
        f"task Make {{ makes M; on U: size {least}..12, time 1 + 0.5 * size }}",
        "task Pack { takes M; makes A; on V: size 2..12, time 1 }",
        "order O: 5 of A\nminimize makespan",
    )
    schedule = schedule_of(plant, [("Make", "U", 12, 0), ("Pack", "V", 12, 7)], [("O", 1, 5)])
    make, pack = offered(plant, schedule).batches
    assert ([make.size, pack.size], make.end, pack.start) == (sizes, 7, 7)


def test_a_recipe_keeps_its_wait_as_its_transfer_shortens():
    plant = plant_of(
        "material A\nunit U, V\njunction J: from U, to V, rate 2",
        "recipe R { makes A; storage none; size 2..12",
        "step heat { on U: time 1; wait 0 }; step hold { on V: time 4 } }",
        "order O: 4 of A\nminimize makespan",
    )
    runs = (StepRun("heat", "U", 0, 1), StepRun("hold", "V", 7, 11))
    batch = Batch("b", "R", 12, {}, {"A": 12}, runs, (Transfer("heat", "hold", "J", 1, 7),))
    schedule = Schedule((batch,), (Allocation("O", "b", 4),))
    assert outline(offered(plant, schedule)) == [(4, 4, 11)]
    assert outline(retimed(plant, schedule, inf)) == [(4, 0, 7)]


def test_many_surplus_batches_cost_few_checks(monkeypatch):
    orders = [f"order O{number}: 5 of A, due {7 * number + 7}" for number in range(101)]
    plant = plant_of("material A", *ONE_TASK, *orders, "minimize tardiness")
    rows = [("T", "U", 12, 7 * number) for number in range(200)]
    schedule = schedule_of(plant, rows, [(f"O{number}", number, 5) for number in range(101)])
    checked = []
    monkeypatch.setattr(
        trials, "check_schedule", lambda *args: checked.append(args) or check_schedule(*args)
    )
    assert [batch.size for batch in offered(plant, schedule).batches] == [12] * 41 + [11, 2]
    assert len(checked) == 2


@pytest.mark.parametrize(
    ("resolution", "expected"),
    [
        ("", [(8, 0, 8), (4, 0, 8)]),
        ("resolution quantity 3", [(9, 0, 9), (3, 0, 6)]),
    ],
)
def test_amounts_pass_between_batches(resolution, expected):
    plant = plant_of(
        "material A\nunit U, V",
        "task T { makes A; on U: size 1..12, time size; on V: size 1..12, time 2 * size }",
        f"order O: 12 of A\n{resolution}\nminimize makespan",
    )
    schedule = schedule_of(plant, [("T", "U", 6, 1), ("T", "V", 6, 2)], [("O", 0, 6), ("O", 1, 6)])
    found = retimed(plant, schedule, inf)
    assert outline(found) == expected
    assert retimed(plant, found, inf) is found


def test_a_step_stays_between_its_stops_and_after_the_last_use_of_its_utility():
    plant = plant_of(
        "material A\nunit U: down 2..4\nunit V\nutility Crew: capacity 1",
        "task T { makes A; uses 1 of Crew; on U, V: size 5, time 2 }",
        "order O: 10 of A\nminimize makespan",
    )
    schedule = schedule_of(plant, [("T", "U", 5, 6), ("T", "V", 5, 9)], [("O", 0, 5), ("O", 1, 5)])
    assert outline(retimed(plant, schedule, inf)) == [(5, 4, 6), (5, 6, 8)]


def test_holding_draws_a_batch_to_its_due_date():
    plant = plant_of(
        "material A",
        *ONE_TASK,
        "order O: 4 of A, due 20, holding 1, backlog 2",
        "minimize holding + backlog",
    )
    schedule = schedule_of(plant, [("T", "U", 12, 0)], [("O", 0, 4)])
    assert outline(retimed(plant, schedule, inf)) == [(4, 17, 20)]


def test_what_has_started_or_is_unchanged_stays():
    plant = plant_of("material A", *ONE_TASK, "order O: 26 of A", "minimize makespan")
    rows = [("T", "U", 12, 1), ("T", "U", 12, 10), ("T", "U", 12, 30)]
    schedule = schedule_of(plant, rows, [("O", 0, 4), ("O", 1, 10), ("O", 2, 12)])
    size = Fraction(12)
    started, planned = (
        Commitment(name, "T", size, {}, {"A": size}, {"T": Begun("U", start)}, {}, {"T": "U"})
        for name, start in (("started", Fraction(1)), ("planned", Fraction(10)))
    )
    plant = replace(plant, past=EarlierPlan(Fraction(2), (started,), (planned,), {}))
    assert outline(retimed(plant, schedule, inf)) == [(12, 1, 8), (12, 10, 17), (2, 17, 19)]
    assert outline(offered(plant, schedule)) == [(12, 1, 8), (12, 10, 17), (2, 30, 32)]


def test_windows_cover_a_long_schedule(monkeypatch):
    monkeypatch.setattr(solving, "_WINDOW", 4)
    plant = plant_of("material A", *ONE_TASK, "order O: 132 of A", "minimize makespan")
    rows = [("T", "U", 12, 10.1 * number) for number in range(11)]
    schedule = schedule_of(plant, rows, [("O", number, 12) for number in range(11)])
    assert outline(retimed(plant, schedule, inf)) == [(12, 7 * n, 7 * n + 7) for n in range(11)]


@pytest.mark.parametrize(("objective", "seconds"), [("maximize", inf), ("minimize", 0)])
def test_a_schedule_is_left_alone_under_a_rewarded_delay_or_with_no_time(objective, seconds):
    plant = plant_of(
        "material A", *ONE_TASK, "order O: 5 of A", "horizon 20", f"{objective} makespan"
    )
    schedule = schedule_of(plant, [("T", "U", 12, 3)], [("O", 0, 5)])
    assert retimed(plant, schedule, seconds) is schedule
