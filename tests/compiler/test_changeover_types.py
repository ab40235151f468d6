"""Changeovers by type, `other`, and changeovers of tanks."""

import random
from itertools import product

import pytest

import plantc
from plantc.compiler.lowering.changeovers import rules

from ..support import errors

BASE = """
material A: type sweet, in any cold; material B: in T1; material C
unit U, V
tank T1, T2: type cold
task Navy { type dark gloss; makes A; on U, V: time 1 }
task Black { type dark; makes B; on U, V: time 1 }
task White { type light; makes C; on U, V: time 1 }
minimize makespan
"""
PROCESSES = ("Navy", "Black", "White")


def times(plant, unit="U"):
    return [[plant.changeover(unit, a, b).time for b in PROCESSES] for a in PROCESSES]


def compiled(text):
    return plantc.parse(BASE + text)._plant


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("any -> other: time 1", [[0, 1, 1], [1, 0, 1], [1, 1, 0]]),
        ("Navy -> Navy: time 5; any -> other: time 1", [[5, 1, 1], [1, 0, 1], [1, 1, 0]]),
        ("any dark -> other dark: time 1", [[0, 1, 0], [1, 0, 0], [0, 0, 0]]),
        ("any dark gloss -> any: time 1", [[1, 1, 1], [0, 0, 0], [0, 0, 0]]),
        ("other dark -> Black: time 1", [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        ("dark White; dark 1 4; light 2 0", [[1, 1, 4], [1, 1, 4], [2, 2, 0]]),
        ("Black other; Navy 1 4", [[0, 1, 4], [0, 0, 0], [0, 0, 0]]),
    ],
)
def test_the_pairs_that_a_line_or_a_table_covers(lines, expected):
    assert times(compiled(f"changeover {{ {lines} }}")) == expected


@pytest.mark.parametrize("many_rules", [0, 2000])
@pytest.mark.parametrize("seed", range(25))
def test_the_last_line_that_matches_holds(seed, many_rules, monkeypatch):
    monkeypatch.setattr(rules, "_MANY_RULES", many_rules)
    draw = random.Random(seed)
    types = {f"P{index}": "xyz"[index % 3] for index in range(5)}
    units = {name: draw.sample("UVW", draw.randint(1, 3)) for name in types}
    text = "unit U, V; unit W: last P0\n"
    for name in types:
        text += f"task {name} {{ type {types[name]}; on {', '.join(units[name])} }}\n"
    sides = [*types, "any", "other", "any x", "any y", "other x", "other z"]
    lines = [
        (draw.sample("UVW", draw.randint(0, 2)), draw.choice(sides), draw.choice(sides), time)
        for time in range(1, 9)
    ]
    for where, before, after, time in lines:
        on = f"on {', '.join(where)}" if where else ""
        text += f"changeover {on} {{ {before} -> {after}: time {time} }}\n"

    def matches(side, name, opposite):
        word, *wanted = side.split()
        if word == "other" and name == opposite:
            return False
        return word == name or (word in ("any", "other") and wanted in ([], [types[name]]))

    model = plantc.parse(text)
    for plant in (model._plant, plantc.parse(model.to_text())._plant):
        for unit, first, second in product("UVW", types, types):
            if unit in units[second] and (unit in units[first] or (unit, first) == ("W", "P0")):
                matching = [
                    time
                    for where, before, after, time in lines
                    if unit in (where or "UVW")
                    if matches(before, first, second) and matches(after, second, first)
                ]
                assert plant.changeover(unit, first, second).time == max(matching, default=0)


def test_many_processes_on_many_units_share_their_rules():
    tasks = "".join(f"task P{n} {{ type f{n % 2}; on any line }}\n" for n in range(100))
    units = f"unit {', '.join(f'L{n}' for n in range(20))}: type line\n"
    block = "changeover on any line { any -> other: time 1; any f0 -> any f1: time 2 }"
    plant = plantc.parse(units + tasks + block)._plant
    assert len(plant.changeover_rules) == 20 + 20 * 100 + 50 * 50


def test_a_process_named_other_wins_over_the_keyword():
    text = "task other { on U }\nchangeover { any -> other: time 3; other Navy; other 1 2 }"
    plant = compiled(text)
    assert times(plant) == [[0] * 3] * 3
    assert plant.changeover("U", "Navy", "other").time == 3
    assert plant.changeover("U", "other", "Navy").time == 2


def test_a_block_for_tanks_has_materials_as_its_sides():
    plant = compiled("changeover on any cold { any -> other: time 1; any sweet -> B: time 2 }")
    found = [plant.tank_changeover("T1", *pair).time for pair in ("AA", "AB", "BA")]
    assert (found, plant.changeover_rules) == ([0, 2, 1], {})


@pytest.mark.parametrize("head", ["changeover", "changeover on any"])
def test_a_block_that_names_no_tank_is_for_units(head):
    assert compiled(head + " { any -> any: time 1 }").tank_changeover_rules == {}


def test_a_block_may_be_for_units_and_tanks():
    plant = compiled("changeover on U, T1 { any -> any: time 1; A -> B: time 2 }")
    assert (times(plant)[0], plant.tank_changeover("T1", "A", "B").time) == ([1, 1, 1], 2)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("{ any drak -> any: time 1 }", "did you mean `dark`?"),
        ("{ any light gloss -> any: time 1 }", "no process has all of these types"),
        ("{ dark -> Navy: time 1 }", "write `any dark`"),
        ("{ ligth; Navy 1 }", "did you mean `light`?"),
        ("on T1 { Navy -> A: time 1 }", "unknown material `Navy`"),
        ("on any warm { any -> any: time 1 }", "no unit or tank has the type `warm`"),
    ],
)
def test_a_fault_has_one_located_error(block, words):
    [found] = errors(f"{BASE}changeover {block}")
    assert words in str(found)


def from_sheet(folder, rows, statement='changeover from "c.csv"'):
    (folder / "c.csv").write_text(rows)
    (folder / "m.plant").write_text(BASE + statement)
    return plantc.load(folder / "m.plant")._plant


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (",Dark,light\ndark,1,4\nlight,2,0\n", [[1, 1, 4], [1, 1, 4], [2, 2, 0]]),
        (",Black,White,other\nNavy,1,,4\n", [[0, 1, 4], [0, 0, 0], [0, 0, 0]]),
        (
            "from,to,time\nany,other,3\nany dark,other dark,1\ndark gloss,light,4\n",
            [[0, 1, 4], [1, 0, 3], [3, 3, 0]],
        ),
    ],
)
def test_a_sheet_may_name_types(rows, expected, tmp_path):
    assert times(from_sheet(tmp_path, rows)) == expected


def test_a_row_named_other_is_still_skipped_as_unknown(tmp_path):
    rows = "from,to,time\nNavy,White,1\nNavy,Other,5\n"
    plant = from_sheet(tmp_path, rows, 'changeover from "c.csv", skip unknown')
    assert times(plant)[0] == [0, 0, 1]


def test_a_sheet_for_tanks_names_materials(tmp_path):
    plant = from_sheet(tmp_path, ",A,B\nsweet,0,2\nB,3,0\n", 'changeover on any cold from "c.csv"')
    assert [plant.tank_changeover("T1", *pair).time for pair in ("AB", "BA")] == [2, 3]
