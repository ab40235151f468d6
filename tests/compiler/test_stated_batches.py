"""The `batch` statement: what it lowers to, its errors, and its way back to text."""

import pytest

import plantc
from plantc.compiler.plant.features import Feature, features_used
from plantc.grammar.formatter import format_text
from plantc.grammar.source import Source

BASE = """
start 2026-03-02 06:00
material P, Y, Z
unit R, S, A, B
task P { makes P; on R, S: size 5..10, time 4 }
recipe Y { makes Y; size 10; step a { on A: time 2 }; step b { on B, S: time 3 } }
recipe Z {
  makes Z; size 10
  step l { share 50%; on A }; step r { share 50%; on R }; step m { from l, r; on B: time 1 }
}
task Rinse { on R: time 1 }
minimize makespan
"""


def plant_of(statement):
    return plantc.parse(BASE + statement)._plant


@pytest.mark.parametrize(
    ("statement", "features"),
    [
        ("batch X { of P; start 3 }", {Feature.PINS}),
        ("batch X { of P; started 3 }", {Feature.PINS}),
        ("batch X { of P; size 5; on R; started -3 }", {Feature.FACTS}),
        ("batch X { of Y; started 0 }", {Feature.FACTS}),
        ("batch X { of Y; started 0; step b { start 9 } }", {Feature.FACTS, Feature.PINS}),
        ("batch X { of P; on R; started -3 }", {Feature.OPEN_FACTS}),
        ("batch X { of P; yielded 3 }", {Feature.OPEN_FACTS}),
    ],
)
def test_a_statement_is_a_pin_or_a_started_batch(statement, features):
    assert features_used(plant_of(statement)).keys() - features_used(plant_of("")) == features


@pytest.mark.parametrize(
    ("unit", "mode", "more", "is_pin"),
    [
        ("", "setup time 1", "horizon 3", True),
        ("", "setup time 2", "", False),
        (": ready 2", "cost 0", "", False),
        (": down 2..3", "cost 0", "", False),
        (": last A", "cost 0", "changeover { A -> A: forbidden }", False),
        ("", "uses 2 of Steam", "utility Steam: capacity 1", False),
        (": worked 1", "cost 0", "cleaning on U: time 5, after 2 running", False),
        ("", "cost 0", "horizon 2", False),
        ("", "cost 0", "resolution time 2", False),
        ("", "cost 0", "batch Y { of A; started 1 }", False),
    ],
)
def test_an_open_fact_is_a_pin_only_if_it_can_break_no_rule(unit, mode, more, is_pin):
    text = (
        f"material A; unit U{unit}; task A {{ makes A; on U: size 5..10, time 2, {mode} }}\n"
        f"order O: 10 of A; batch X {{ of A; started 1 }}; minimize makespan\n{more}"
    )
    assert plantc.parse(text)._plant.pins["X"].has_open_facts != is_pin


@pytest.mark.parametrize(
    ("feed", "product", "is_pin"),
    [("10", "price 0", True), ("9", "price 0", False), ("10", "capacity 5", False)],
)
def test_an_open_fact_is_a_pin_only_if_it_keeps_the_stocks(feed, product, is_pin):
    text = (
        f"material F: stock {feed}; material A: {product}; unit U; minimize makespan\n"
        "task A { takes F; makes A; on U: size 5..10, time 2 }; batch X { of A; started 1 }"
    )
    assert plantc.parse(text)._plant.pins["X"].has_open_facts != is_pin


def test_a_recipe_starts_with_its_first_step_and_ends_with_its_last():
    text = 'batch "Y#4" { started 2026-03-02 03:00; ended 270 min; step b { on S } }'
    [batch] = plant_of(text).past.started
    assert (batch.process, batch.size, batch.steps_to_go) == ("Y", 10, [])
    assert batch.steps == {"a": ("A", -3, None, None), "b": ("S", 1.5, None, 4.5)}


def test_the_steps_before_a_started_one_are_over():
    [batch] = plant_of("batch X { of Z; step m { started -0.5 } }").past.started
    assert (list(batch.steps), batch.left_out) == (["m"], {"l", "r"})


@pytest.mark.parametrize(
    ("statement", "message", "place"),
    [
        ("batch X { start 1 }", "batch `X` has no `of`", "X"),
        ("batch X { of Pp }", "unknown process `Pp`", "Pp"),
        ("batch X { of P }; batch X { of P }", "`X` is declared twice", "X"),
        ("batch X { of P; on A }", "`A` cannot run `P`", "A"),
        ("batch X { of Y; on B }", "`B` cannot run `a`", "B"),
        ("batch X { of P; on Nowhere }", "unknown unit `Nowhere`", "Nowhere"),
        ("batch X { of Y; step c { start 1 } }", "`Y` has no step `c`", "c"),
        ("batch X { of P; size 5; size 6 }", "the size is given twice", "size 6"),
        ("batch X { of Y; start 1; step a { start 2 } }", "start is given twice", "start 2"),
        ("batch X { of P; start -1 }", "`start` cannot be negative", "-1"),
        ("batch X { of P; start 1; started 1 }", "both `start` and `started`", "started 1"),
        ("batch X { of P; started 3; ended 2 }", "ends `P` before it starts", "ended 2"),
        ("batch X { of P; started 3; scrapped 2 }", "after it is scrapped", "started 3"),
        ("batch X { of Y; started 3; step b { started 2 } }", "`b` before `a`", "started 2"),
        ("batch X { of Z; start 3 }", "several first steps", "start 3"),
        ("batch X { of P; yielded 3 h }", "wrong dimension", "3 h"),
        ("batch X { of Rinse; yielded 3 }", "makes nothing to yield", "yielded 3"),
        ("batch X { of P; scrapped 1; yielded 3 }", "so it yields nothing", "yielded 3"),
        ("cycle; batch X { of P }", "a cyclic plant cannot have a pinned", "X"),
    ],
)
def test_a_fault_is_located(statement, message, place):
    with pytest.raises(plantc.ModelError) as raised:
        plant_of(statement)
    found = raised.value.diagnostics
    assert [each.span.text for each in found if message in each.message] == [place], found


def test_the_new_keywords_may_be_names():
    text = "material batch; unit started; task ended { makes batch; on started: size 1, time 1 }"
    plant = plantc.parse(text + "; batch yielded { of ended; on started; started 0 }")._plant
    assert plant.past.started[0].steps == {"ended": ("started", 0, None, None)}


def test_a_loop_states_batches():
    plant = plant_of('for n in 1..2 { batch "Trial {n}" { of P; start 4 * n } }')
    assert {pin.id: pin.starts for pin in plant.pins.values()} == {
        "Trial 1": {"P": 4},
        "Trial 2": {"P": 8},
    }


def test_statements_come_back_as_text():
    lines = [
        'batch "P#2" { of P; size 8; yielded 7; on R; started 2026-03-02 05:00 }',
        "batch X { of Y; scrapped 2026-03-02 09:00; step a { on A; ended 2026-03-02 07:30 } }",
    ]
    text = plantc.parse(BASE + "\n".join(lines)).to_text()
    assert "\n".join(lines) in text
    assert plantc.parse(format_text(Source(text, "model"))).to_text() == text


def test_the_builder_states_batches():
    builder = plantc.Builder().material("P").unit("R")
    builder.task("P", plantc.On("R", size=10, time=4), makes="P")
    builder.add(batches=[{"name": "P#1", "started": -1, "ended": float("nan"), "on": None}])
    assert 'batch "P#1" { started -1 }' in builder.text()
    assert builder.build()._plant.past.started[0].start == -1
    with pytest.raises(plantc.ModelError, match="`steps` must be"):
        builder.batch("X", "P", steps={"P": {"begun": 1}})
