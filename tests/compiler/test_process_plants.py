"""Tanks, lines, lots, cleaning, prices and short deliveries: their lowering and their messages."""

from fractions import Fraction

import pytest

import plantc
from plantc.compiler.plant.dot import to_dot
from plantc.compiler.plant.types import Linear

from ..support import errors

BASE = "material A\nunit U\ntask A { makes A; on U: size 10, time 1 }\n"
TANKS = "material M: in T1 T2, rest 2; tank T1: capacity 30; tank T2: capacity 40\n"
CLEANED = "unit V; cleaning on V: time 1, after 8 running\n"


def compiled(text):
    return plantc.parse(BASE + text)._plant


def warnings(text):
    objective = "" if "minimize" in text else "\nminimize makespan"
    return plantc.parse(BASE + text + objective).warnings


def test_a_line_takes_its_size_over_its_rate():
    mode = compiled("task L { on U: rate 2.5 t/h }").processes["L"].last_step.modes["U"]
    assert (mode.rate, mode.time) == (2500, Linear(0, Fraction(1, 2500)))


def test_a_material_in_tanks_has_their_totals():
    plant = compiled(
        "material M: in any cold, rest 0; unit V: tanks T1\n"
        "tank T1: type cold, capacity 2 t, holds 500 of M since -3..-2\n"
        "tank T2: type cold, capacity 1 t, holds 100 of M"
    )
    material = plant.materials["M"]
    assert (material.tanks, material.stock, material.capacity) == (("T1", "T2"), 600, 3000)
    lots = [(lot.tank, lot.quantity, lot.since) for lot in plant.opening_lots]
    assert lots == [("T1", 500, (-3, -2)), ("T2", 100, None)]
    assert not plant.units["V"].reaches("T2") and plant.units["U"].reaches("T2")


def test_each_stock_is_a_lot():
    plant = compiled(
        "start 2026-03-02\nmaterial M: shelf life 3 d, stock 5, stock 7 since 2026-03-01 18:00"
    )
    assert (plant.materials["M"].stock, plant.materials["M"].shelf_life) == (12, 72)
    assert [(lot.quantity, lot.since) for lot in plant.opening_lots] == [(5, None), (7, (-6, -6))]


@pytest.mark.parametrize(
    ("own", "expected"),
    [("", (1, 5)), ("wait 2", (0, 2)), ("wait 2..3", (2, 3)), ("wait 2..unlimited", (2, None))],
)
def test_a_wait_of_a_step_replaces_that_of_its_recipe(own, expected):
    recipe = compiled(f"recipe R {{ wait 1..5; step a {{ on U; {own} }}; step b {{ on U }} }}")
    step = recipe.processes["R"].steps["a"]
    assert (step.least_wait, step.wait) == expected


def test_a_cleaning_and_the_state_of_its_unit():
    unit = compiled(
        "unit V: type line, worked 9 h, idle since -2; utility CIP: capacity 1\n"
        "cleaning on any line: time 2, cost 50, uses 1 of CIP, after 16 h running, after 8 h idle"
    ).units["V"]
    cleaning = unit.cleaning
    assert (unit.worked, unit.idle_since, cleaning.running, cleaning.idle) == (9, -2, 16, 8)
    assert (cleaning.time, cleaning.cost, cleaning.uses) == (2, 50, (("CIP", 1),))


def test_prices_keep_the_order_in_which_they_are_written():
    utility = compiled("utility P: price 3, price 2 during 5..9, price -1 during 1..6").utilities[
        "P"
    ]
    assert (utility.capacity, utility.price) == (None, 3)
    assert [(each.price, each.window.start) for each in utility.tariffs] == [(2, 5), (-1, 1)]


@pytest.mark.parametrize(("quantity", "least"), [("0..10", 0), ("9..10", 9), ("10..10", None)])
def test_a_range_of_quantity(quantity, least):
    order = compiled(f"order O: {quantity} of A, shortage 3").orders["O"]
    assert (order.least, order.quantity, order.shortage) == (least, 10, 3)


def test_down_adds_stops_to_any_equipment():
    plant = compiled(
        "unit V: type big, down 1..2; tank T: type big; junction J: from any big, to U V\n"
        "down any big: 3..4; down J, V: 5..6, 7..8 every 9"
    )
    stopped = (plant.units["V"], plant.tanks["T"], plant.junctions["J"], plant.units["U"])
    assert [[stop.start for stop in each.down] for each in stopped] == [
        [1, 3, 5, 7],
        [3],
        [5, 7],
        [],
    ]
    assert plant.junctions["J"].sources == ("V",)


def test_the_graph_has_tanks():
    model = plantc.parse(BASE + TANKS + "unit V: tanks T2")
    edges = {(a.name, b.name, kind) for a, b, kind in model.graph.edges(data="kind")}
    assert {("M", "T1", "kept"), ("M", "T2", "kept"), ("V", "T2", "reaches")} <= edges
    assert '[label="T1", shape=invhouse]' in to_dot(model._plant)


def test_hectolitres_and_millilitres():
    plant = compiled("quantity in hl\ntask L { on U: size 500 ml..1 m3, time size / 25 hl/h }")
    mode = plant.processes["L"].last_step.modes["U"]
    assert (mode.load.low, mode.load.high, mode.time.at(Fraction(50))) == (Fraction(1, 200), 10, 2)


def test_a_declared_name_wins_over_a_keyword_a_term_or_a_measure():
    plant = compiled(
        "param earliness = 2; param hl = 6; param t = 3; param since = 4; param rest = 1\n"
        "material tank: stock since, price hl/t; unit any, calendar\n"
        "junction J: from any calendar, to U\n"
        "task cleaning { on U: time 2 * hl/t + rest }\n"
        "changeover {\n A cleaning\n cleaning 0 hl\n A hl/t 1\n}\n"
        "minimize earliness * makespan"
    )
    assert (plant.materials["tank"].stock, plant.materials["tank"].price) == (4, 2)
    assert plant.junctions["J"].sources == ("any", "calendar")
    assert plant.processes["cleaning"].last_step.modes["U"].time.fixed == 5
    assert plant.changeover("U", "cleaning", "cleaning").time == 6
    assert plant.changeover("U", "A", "A").time == 2
    assert plant.objectives[0].weights == {"makespan": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TANKS + "task M { makes M; on U: size 71..99 }", "its tanks together hold 70"),
        (TANKS + "task M { makes M; on U: size 41..99, rate 5 }", "no tank for it holds more"),
        (
            "material M: in T; tank T: capacity 5; task M { makes M; on U: size 20, rate 10 }\n"
            "unit V; task F { takes M; on V: rate 7 }",
            "makes at least 20 of `M` on `U`",
        ),
        ("material M: rest 5, shelf life 4", "longer than its `shelf life`"),
        (CLEANED + "task M { on V: size 9..20, rate 1 }", "cleaned after 8 h of running"),
        (TANKS + "task M { makes M; on U: size 5 }; order O: 5 of M", "cannot be ordered"),
        ("tank T; material M: in T, stock 5", "no `stock` of its own"),
        ("tank T; material M: in T, capacity 5", "no capacity of its own"),
        ("material M: in U", "`U` is a unit, not a tank"),
        ("tank T: type cold; material M: in any clod", "did you mean `cold`?"),
        ("tank T; task M { on T }", "`T` is a tank, not a unit"),
        ("tank T: holds 5 of A", "`A` is not kept in `T`"),
        ("material M: in T; tank T: capacity 4, holds 5 of M", "more than its capacity of 4"),
        ("tank T: last U", "unknown material `U`"),
        (
            TANKS + "tank T3; unit V: tanks T3; task F { takes M; on V }",
            "reaches no tank of `M`",
        ),
        ("material M: stock unlimited, shelf life 5", "cannot rest or expire"),
        ("material M: rest 1, stock 5 since 2", "cannot flow in after the start"),
        ("material M: rest 1, stock 5 since -1..-2", "reversed"),
        ("material M: stock 5, stock 6", "the stock is given twice"),
        ("task L { on U: rate 5, time 1 }", "a `rate` or a `time`, not both"),
        ("task L { on U: rate 0 }", "`rate` must be above 0"),
        ("task L { makes A after 1; on U: rate 5 }", "it has no `after`"),
        ("recipe R { step a { on U: rate 5 } }", "a step of a recipe cannot have a `rate`"),
        ("recipe R { wait 5..2; step a { on U } }", "reversed"),
        (CLEANED + "cleaning on any: after 3 idle", "`V` has two `cleaning` statements"),
        ("cleaning on U: after 1 idle, after 2 idle", "the idle time is given twice"),
        ("cleaning on U: after 0 running", "the running time must be above 0"),
        ("utility P: price 1, price 2", "the price is given twice"),
        ("order O: 9..5 of A", "reversed"),
        ("order O: -1..5 of A", "least quantity cannot be negative"),
        ("down V: 1..2", "unknown unit `V`"),
        ("cycle; task L { on U: rate 5 }", "a cyclic plant cannot have a line"),
        ("cycle; material M: shelf life 5", "a cyclic plant cannot have a material's `shelf"),
        ("cycle; tank T; material M: in T", "a cyclic plant cannot have a material that is kept"),
        ("cycle; cleaning on U: after 5 idle", "a cyclic plant cannot have `cleaning`"),
        ("cycle; utility P: price 1", "a cyclic plant cannot have a utility's `price`"),
        ("cycle; minimize earliness", "a cyclic plant has no term `earliness`"),
    ],
)
def test_a_fault_has_one_located_error(text, words):
    [found] = errors(BASE + text)
    assert words in str(found)
    assert found.span.line > BASE.count("\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "material M: perishable, rest 1; task M { makes M; on U: size 5 }; order O: 5 of M",
            "storage holds 0",
        ),
        ("tank T", "tank `T` is never used"),
        ("material M: disposal 1", "`disposal` has no effect"),
        ("minimize disposal", "`disposal` is always 0"),
        ("material M: stock 5 since -1", "`since` has no effect"),
        ("material M: shelf life 2, stock 5 since -3", "has expired before the start"),
        ("material M: shelf life 2; task M { makes M; on U: size 9, rate 3 }", "keeps for 2 h"),
        (TANKS + "unit V; task M { makes M; on U: size 80; on V: size 5 }", "at least 80"),
        (CLEANED + "task M { on U, V: time 9 }", "takes at least 9 h on `V`"),
        ("cleaning on U: time 1", "never due"),
        ("utility C: capacity 1; cleaning on U: time 1, uses 2 of C, after 5 idle", "which has 1"),
        ("unit V: worked 2; task M { on V }", "`worked` has no effect"),
        ("unit V: idle since -2; task M { on V }", "`idle since` has no effect"),
        ("order O: 10 of A, shortage 2", "no range of quantity"),
        ("order O: 5..10 of A, shortage 2", "the objective has no `unmet`"),
        ("order O: 10 of A; supply 5 of A at 1", "add `, for orders`"),
    ],
)
def test_what_is_doubtful_has_one_warning(text, words):
    [found] = warnings(text)
    assert words in str(found)


PIPED = (
    "unit V: down 22..30 every 24; junction J: from U, to V, rate 5{}\n"
    "recipe R {{ size 5; step a {{ on U: time 1 }}; step b {{ on V: time 1 }} }}"
)


@pytest.mark.parametrize(
    "text",
    [
        TANKS + "task M { makes M; on U: size 70 }",  # it is split
        "material M: in T; tank T: capacity 5; task M { makes M; on U: size 20, rate 10 }\n"
        "unit V; task F { takes M; on V: rate 7.5 }",  # it is drawn as it flows in
        "material M: in T, rest 0; tank T: capacity 5; task M { makes M; on U: size 20 }\n"
        "unit V; task F { takes M; on V: size 15, time 1 }",  # it is drawn as it arrives
        "material M: in T; tank T: capacity 1; unit V: down 2..4 every 4\n"
        "task M { makes M; on V: size 4, rate 1, pausable }\n"
        "task F { takes M; on U: rate 0.5 }",  # it is drawn while its line pauses
        "material M: rest 4, shelf life 4",
        "material M; supply 5 of M at 3, for orders; order O: 5 of M",
        "material M; order O: 0..5 of M",
        PIPED.format(", down 20..30 every 24"),
    ],
)
def test_what_can_work_has_no_message(text):
    assert warnings(text) == ()


def test_a_junction_with_fewer_stops_than_its_unit_still_has_its_warning():
    [found] = warnings(PIPED.format(", down 22..30 every 48"))
    assert "give the junction the same `down` or `works`" in found.hint
