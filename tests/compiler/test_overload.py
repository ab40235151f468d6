"""Each proof from an overloaded stretch of time, on both sides of its limit."""

import pytest

import plantc
from plantc.compiler.bounds.infeasibility import is_overloaded, stretches

TWO = """material A, B, C
unit U, V
task A { makes A; on U: size 10, time 3 }
task B { makes B; on U: size 10, time 4 }
task C { makes C; on U: size 10, time 1 }
order O: 10 of A, deadline x
order P: 10 of B, deadline x
"""
FED = """material A
unit U
task A { takes F; makes A; on U: size 1..10, time 0.75 }
"""
RECIPE = """material A
unit U, V
recipe A { makes A; size 5..10; step one { on U: time 1 }; step two { on V: time 0.2 * size } }
order O: 20 of A, deadline x
"""
SLOW = "changeover { A -> B: time 5; B -> A: forbidden"
STEAM = TWO.replace("B; on U", "B; on V").replace(" }", "; uses 2 of S }")


@pytest.mark.parametrize(
    ("text", "least"),
    [
        (TWO, 7),
        (TWO.replace("U, V", "V; unit U: ready 1, down 4..6"), 10),
        (TWO + SLOW + " }", 8),
        (TWO + SLOW + "; A -> C: time 9; B -> C: time 9 }", 12),
        (TWO.replace("deadline x", "release 2, deadline x"), 9),
        (STEAM + "utility S: capacity 3", 7),
        (RECIPE, 5),
        (FED + "material F: stock 40, capacity x\nsupply 30 of F at 1", 50),
        (FED + "material F: capacity x\nsupply 30 of F at 100", 20),
        (FED + "material F: stock 5\nsupply 30 of F at 9\norder O: 25 of A\nhorizon x", 10.5),
        (
            FED.replace("makes A", "makes A after 0.25") + "material F: stock 50\n"
            "order O: 20 of A, deadline x",
            0.75,
        ),
    ],
)
def test_it_refutes_less_than_the_least_and_no_more(text, least):
    for value, expected in ((least - 0.01, True), (least, False)):
        plant = plantc.parse(f"param x = {value}\n{text}\nminimize makespan")._plant
        assert any(is_overloaded(plant, each, 60) for each in stretches(plant)) is expected


def test_solve_says_that_a_supply_finds_no_room():
    text = FED + "material F: stock 40, capacity 41\nsupply 30 of F at 1\nminimize makespan"
    result = plantc.parse(text).solve(time_limit=60)
    assert (result.status, result.notes) == (
        "infeasible",
        ("the batches that can run by 1 h cannot make room for the supply of `F`",),
    )
