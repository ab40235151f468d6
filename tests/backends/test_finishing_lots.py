"""Dropping, trimming and re-timing in plants with lines, lots, cleanings and prices."""

import json
from dataclasses import replace
from math import inf

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import plantc
from plantc import Batch, Result, StepRun, Transfer
from plantc.backends.finishing.retiming import retimed
from plantc.backends.finishing.tidy import presentable
from plantc.backends.incumbent import Incumbent
from plantc.grammar.source import Source
from plantc.schedule.checker import check_schedule
from plantc.schedule.reader import from_json

from ..agreement.drawing.process_strategies import FOCI, tiny_process_plants
from ..agreement.oracles.process_plans import to_json
from ..schedule.process_schedules import lot, model_of, result_of
from ..support import DATA, examples
from .test_finishing import offered, outline
from .test_finishing_properties import assert_finishing_loses_nothing

LINES = [
    "material P\nunit U, V",
    "task Make { makes M; on U: size 10..100, rate 10 }",
    "task Use { takes M; makes P; on V: size 10..100, rate 20 }",
]


def valid(lines, *parts, **named_parts):
    model = model_of(*lines)
    schedule = result_of(model, *parts, **named_parts)
    assert model.verify(schedule).violations == ()
    return model._plant, schedule


def flows(schedule):
    return [
        ([each.quantity for each in one.inflows], [each.quantity for each in one.outflows])
        for one in schedule.lots
    ]


def test_a_result_lists_each_lot_once_under_the_new_ids_of_its_batches():
    lines = [*LINES, "material M: shelf life 50, stock 5", "supply 7 of M at 1"]
    lots = [lot("x", "M", None, {"m": 40}, {"u": 40}), lot("empty", "M", None, {"m": 0})]
    plant, schedule = valid(lines, [("u", "Use", 40, 9), ("m", "Make", 40, 2)], lots=lots)
    incumbent = Incumbent(plant)
    incumbent.offer(schedule, "test", "test", as_it_is=True)
    assert incumbent.result().lots == (
        lot("M/1", "M", None, {None: 5}),
        lot("M/2", "M", None, {0: 7}),
        lot("M/3", "M", None, {"Make#1": 40}, {"Use#1": 40}),
    )


def test_an_idle_batch_goes_with_its_lot_and_its_feeder():
    rows = [("m", "Make", 40, 0), ("u", "Use", 40, 4), ("n", "Make", 20, 6), ("v", "Use", 20, 8)]
    lots = [lot("L", "M", "T", {"m": 40}, {"u": 40}), lot("K", "M", "T", {"n": 20}, {"v": 20})]
    lines = [*LINES, "material M: in T, rest 0\ntank T", "order O: 20 of P", "minimize cost"]
    found = offered(*valid(lines, rows, [("O", "v", 20)], lots))
    assert (len(found.batches), flows(found)) == (2, [([20], [20])])


def test_a_feeder_shrinks_so_that_an_idle_batch_can_go_and_its_tank_is_still_emptied():
    rows = [("m", "Make", 40, 0), ("u", "Use", 20, 4), ("idle", "Use", 20, 5)]
    rows += [("n", "Make", 20, 6), ("v", "Use", 20, 8)]
    lots = [
        lot("L", "M", "T", {"m": 40}, {"u": 20, "idle": 20}),
        lot("K", "M", "T", {"n": 20}, {"v": 20}),
    ]
    lines = [*LINES, "material M: in T, rest 0\ntank T"]
    lines += ["order O: 20 of P, deadline 5", "order Q: 20 of P, release 7"]
    found = offered(*valid(lines, rows, [("O", "u", 20), ("Q", "v", 20)], lots))
    assert flows(found) == [([20], [20]), ([20], [20])]


@pytest.mark.parametrize(("life", "batches"), [(20, 3), (6, 4)])
def test_a_draw_moves_to_a_lot_that_lasts_so_that_a_batch_can_go(life, batches):
    lines = [
        f"material M: shelf life {life}\nmaterial P\nunit U, V",
        "task Make { makes M; on U: size 40, time 1, cost 1 }",
        "task Use { takes M; makes P; on V: size 20, time 1 }",
        "order O: 40 of P\nminimize cost",
    ]
    rows = [("m", "Make", 40, 0), ("u", "Use", 20, 1), ("n", "Make", 40, 7), ("v", "Use", 20, 8)]
    lots = [lot("L", "M", None, {"m": 40}, {"u": 20}), lot("K", "M", None, {"n": 40}, {"v": 20})]
    found = offered(*valid(lines, rows, [("O", "u", 20), ("O", "v", 20)], lots))
    assert len(found.batches) == batches


@pytest.mark.parametrize(
    ("order", "batches"),
    [
        ("order O: 10..20 of M", 1),
        ("order O: 10..20 of M, shortage 1", 2),
        ("order O: 20 of M\nsupply 10 of M at 0, for orders", 1),
        ("order O: 20 of M\nsupply 10 of M at 0", 2),
    ],
)
def test_a_batch_goes_if_a_range_or_a_supply_allows(order, batches):
    lines = ["material M\nunit U", "task Make { makes M; on U: size 10, time 1 }", order]
    rows = [("a", "Make", 10, 0), ("b", "Make", 10, 1)]
    found = offered(*valid([*lines, "minimize unmet"], rows, [("O", "a", 10), ("O", "b", 10)]))
    assert len(found.batches) == batches


def test_a_batch_goes_that_a_supply_replaces_once_its_taker_is_trimmed():
    lines = [*LINES, "material M", "supply 10 of M at 4", "order O: 10 of P, deadline 5"]
    rows = [("m", "Make", 40, 0), ("u", "Use", 20, 4)]
    assert outline(offered(*valid(lines, rows, [("O", "u", 10)]))) == [(10, 4, 4.5)]


@pytest.mark.parametrize(
    ("rule", "price", "starts"),
    [
        ("after 8 running", 1, [10]),
        ("after 12 running", 1, []),
        ("after 0.5 idle", 1, [0, 5, 10]),
        ("after 12 running", -1, [0, 5, 10]),
    ],
)
def test_only_a_cleaning_that_is_needed_or_earns_stays(rule, price, starts):
    lines = [
        f"material M\nunit U\nutility C: price {price}",
        "task Make { makes M; on U: size 10, time 4 }",
        f"cleaning on U: time 1, uses 1 of C, {rule}",
        "order O: 30 of M\nminimize cost",
    ]
    rows = [(name, "Make", 10, start) for name, start in zip("abc", (1, 6, 11), strict=True)]
    cleanings = [("U", start, start + 1) for start in (0, 5, 10)]
    given = [("O", name, 10) for name in "abc"]
    found = offered(*valid(lines, rows, given, cleanings=cleanings))
    assert [cleaning.start for cleaning in found.cleanings] == starts


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["material M: in T, rest 3\ntank T"], [(40, 0, 4), (40, 7, 9)]),
        (["material M: in T\ntank T: down 0..1"], [(40, 1, 5), (40, 5, 7)]),
        (
            ["material M: in T, shelf life 7\ntank T", "down V: 0..10"],
            [(40, 5, 9), (40, 10, 12)],
        ),
    ],
)
def test_retiming_keeps_to_rests_lives_and_tanks(lines, expected):
    lines = [*LINES, *lines, "order O: 40 of P"]
    rows = [("m", "Make", 40, 20), ("u", "Use", 40, 27 if "rest" in lines[3] else 24)]
    plant, schedule = valid(
        lines, rows, [("O", "u", 40)], [lot("L", "M", "T", {"m": 40}, {"u": 40})]
    )
    assert outline(retimed(plant, schedule, inf)) == expected


def test_retiming_lets_a_line_follow_its_feed_as_closely_as_it_can():
    lines = [*LINES, "material M: capacity 30", "order O: 40 of P"]
    plant, schedule = valid(lines, [("m", "Make", 40, 5), ("u", "Use", 40, 8)], [("O", "u", 40)])
    assert outline(retimed(plant, schedule, inf)) == [(40, 0, 4), (40, 2, 4)]


ONE_TASK = ["unit U", "task Make { makes M; on U: size 10..50, time 0.4 * size; uses 10 of Power }"]


@pytest.mark.parametrize(
    ("lines", "start", "expected"),
    [
        (["utility Power: price 3, price 1 during 16..20", "minimize cost"], 0, (10, 16, 20)),
        (["utility Power: price 3, price 1 during 6..10", "minimize cost"], 18, (10, 6, 10)),
        (["utility Power: capacity 10", "minimize earliness + tardiness"], 0, (10, 23, 27)),
        (["utility Power: price 1", "minimize cost + unmet"], 0, (10, 0, 4)),
        (["utility Power: price 0.1", "minimize cost + unmet"], 0, (20, 0, 8)),
    ],
)
def test_retiming_weighs_prices_earliness_and_shortage(lines, start, expected):
    order = "order O: 10..20 of M, due 30, shortage 1"
    lines = [*ONE_TASK, "material M: rest 3", order, *lines]
    plant, schedule = valid(lines, [("m", "Make", 10, start)], [("O", "m", 10)])
    assert outline(retimed(plant, schedule, inf)) == [expected]


def test_retiming_moves_cleanings_and_keeps_the_running_time():
    lines = [
        "material M\nunit U\ntask Make { makes M; on U: size 1..100, rate 10 }",
        "cleaning on U: time 2, after 3 running",
        "order O: 0..100 of M, shortage 1\nminimize unmet",
    ]
    rows = [("a", "Make", 10, 1), ("b", "Make", 10, 9)]
    plant, schedule = valid(lines, rows, [("O", "a", 10), ("O", "b", 10)], cleanings=[("U", 6, 8)])
    found = retimed(plant, schedule, inf)
    assert outline(found) == [(30, 0, 3), (30, 5, 8)]
    assert [(each.start, each.end) for each in found.cleanings] == [(3, 5)]


def test_retiming_keeps_a_least_wait_and_the_stops_of_a_junction():
    plant = model_of(
        "material M\nunit U, V\njunction J: from U, to V, rate 10, down 0..5",
        "recipe R { makes M; size 10",
        "step a { on U: time 1; wait 7..unlimited }; step b { on V: time 1 } }",
        "order O: 10 of M",
    )._plant
    steps = StepRun("a", "U", 10, 11), StepRun("b", "V", 30, 31)
    batch = Batch("r", "R", 10, {}, {}, steps, (Transfer("a", "b", "J", 20, 21),))
    given = (plantc.Allocation("O", "r", 10),)
    (found,) = retimed(plant, Result((batch,), given, status="feasible"), inf).batches
    assert (found.transfers[0].start, found.end) == (5, 10)


def test_a_dairy_with_fewer_orders_loses_batches_lots_and_cleanings():
    plant = plantc.load(DATA / "dairy" / "dairy_1_week.plant")._plant
    orders = {name: order for name, order in plant.orders.items() if name[-1] not in "05"}
    plant = replace(plant, orders=orders)
    plan = plantc.load_result(DATA / "dairy" / "dairy_1_week.json")
    plan = replace(plan, allocations=tuple(e for e in plan.allocations if e.order in orders))
    found = offered(plant, plan)
    assert check_schedule(plant, found).objectives == (0,)
    assert len(found.lots) < len(plan.lots)
    assert len(found.cleanings) < len(plan.cleanings) / 2
    serving = {entry.batch for entry in found.allocations}
    assert all(batch.id in serving for batch in found.batches if batch.process.startswith("P"))
    assert_finishing_loses_nothing(plant, presentable(plant, plan))


@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(3)
def test_finishing_loses_nothing_on_drawn_plants(focus, data):
    drawn, best = data.draw(tiny_process_plants(focus))
    assume(best)
    schedule = from_json(Source(json.dumps(to_json(drawn, best.plan)), "plan.json"))
    try:
        plant = plantc.parse(replace(drawn, has_resolution=False).text())._plant
    except plantc.ModelError:  # a task can never run
        assume(False)
    assert_finishing_loses_nothing(plant, schedule)
