"""Conflicts and remedies in plants with tanks, lines, shelf life and cleaning."""

from fractions import Fraction

import pytest

import plantc
from plantc.explain.catalogue import limits_of
from plantc.explain.loosening import is_monotone, loosening_part
from plantc.explain.relaxation import amended
from plantc.explain.remedies import RemedySearch

from ..support import solve_plant
from .test_explain import inquire
from .test_explain_proofs import trials_of

CHAIN = """material A
task M { makes M; batches 0..1; on U: size 10, time 1 }
task A { takes M; makes A; batches 0..1; on V: size 10, time 2 }
"""
TWICE = "material A; task A { makes A; batches 0..2; on U: size 10, time 2 }\n"
HOLD = """material A; unit U, V
recipe A { makes A; batches 0..1; size 10; step a { on U: time 1 }; step b { on V: time 1 }
"""
IN_TIME = "order O: 10 of A, deadline 4"


@pytest.mark.parametrize(
    ("text", "remedies"),
    [
        (f"{CHAIN}unit U, V; material M: rest 3; {IN_TIME}", {"rest": 2, "deadline": 2}),
        (
            f"{CHAIN}unit U: down 1..9; unit V: ready 5; material M: shelf life 2\n"
            "order O: 10 of A, deadline 8",
            {"shelf life": 2, "ready": 2, "deadline": 4, "down": 4},
        ),
        (
            f"{CHAIN}unit U, V; material M: in T, rest 1; tank T: capacity 10, down 0..3\n"
            + IN_TIME,
            {"down": 2, "in tanks": None, "deadline": 2},
        ),
        (
            f"{CHAIN}unit U; unit V: tanks T; material M: in S T, rest 1; {IN_TIME}\n"
            "tank S: capacity 10; tank T: capacity 10, ready 2",
            {"unit tanks": None, "ready": 1, "deadline": 1},
        ),
        (
            "material A; unit V; material M: in T; tank T: capacity 10; supply 15 of M at 0\n"
            "task A { takes M; makes A; batches 0..2; on V: size 1..10, rate 5 }; horizon 9",
            {"tank capacity": 5, "in tanks": None},
        ),
        (
            f"{TWICE}unit U; cleaning on U: time 3, after 3 h running\n"
            "order O: 20 of A, deadline 5",
            {"cleaning": 2, "running": 1, "deadline": 2},
        ),
        (
            f"{TWICE}unit U: idle since -5; cleaning on U: time 3, after 1 h idle; {IN_TIME}",
            {"cleaning": 1, "idle": 4, "deadline": 1},
        ),
        (f"{HOLD}wait 5..6 }}; {IN_TIME}", {"least wait": 3, "deadline": 3}),
        (
            f"{HOLD}}}; junction J: from U, to V, rate 10, down 0..4; {IN_TIME}",
            {"down": 2, "deadline": 2},
        ),
        (f"{TWICE}unit U; order O: 15..30 of A; horizon 3", {"order": 5, "horizon": 1}),
    ],
)
def test_a_limit_gets_its_least_change(text, remedies):
    trials, found = trials_of(f"{text}\nminimize makespan"), {}
    trials.proofs.find(0.1)
    for limit in limits_of(trials.plant):
        if limit.kind in remedies:
            search = RemedySearch(trials, limit, {})
            search.bound_from_below(0.1)
            search.bound_from_above(0.1)
            search.narrow(0.1)
            if search.remedy:
                found[limit.kind] = search.remedy.amount
    assert found == remedies


def test_a_conflict_names_a_cleaning_with_its_limit():
    found = inquire(
        """material A; unit U; task A { makes A; on U: size 10, time 2 }
        cleaning on U: time 3, after 3 h running, after 9 h idle
        order O: 20 of A, deadline 5; minimize makespan"""
    )
    assert [each.message for each in found.conflict] == [
        "the time of a cleaning of `U` is 3 h",
        "the running time of `U` between cleanings is 3 h",
        "the deadline of order `O` is 5 h",
    ]
    assert found.is_minimal


EXPIRES = """material M: in T, shelf life 2; material N: in T; tank T: capacity 10, holds 10 of M
supply 10 of N at 3; unit U; task Use { takes N; batches 0..1; on U: size 10, time 1 }"""
IDLES = """material A; unit U: ready 3; task A { makes A; batches 0..1; on U: size 10, time 1 }
cleaning on U: time 9, after 1 h idle; order O: 10 of A, release 4, deadline 5"""
JOINS = """material A; material M: in T, rest 1; tank T: capacity 20; unit U, V; order O: 20 of A
task M { makes M; batches 0..2; on U: size 10, time 1 }
task A { takes M; makes A; batches 0..1; on V: size 20, rate 10 }"""


@pytest.mark.parametrize(
    ("text", "key"),
    [(EXPIRES, ("shelf life", "M")), (IDLES, ("ready", "U")), (JOINS, ("in tanks", "M"))],
)
def test_a_limit_that_helps_is_not_taken_to_loosen(text, key):
    plant = plantc.parse(f"{text}\nhorizon 9; minimize makespan")._plant
    (limit,) = (each for each in limits_of(plant) if each.key == key)
    both = plant, amended(plant, {key: None})
    assert [solve_plant(each, "cpsat", seconds=5).result.has_schedule for each in both] == [
        True,
        False,
    ]
    assert (loosening_part(plant, {key: None}), is_monotone(plant, limit)) == ({}, False)


def test_a_calendar_is_one_limit_and_a_price_is_none():
    plant = plantc.parse(
        f"""start 2026-03-02 00:00; calendar Days: Mon..Fri 06:00..22:00; utility Power: price 2
        {TWICE}unit U: works Days, down 30..31; minimize makespan"""
    )._plant
    stops = [each for each in limits_of(plant) if each.kind != "most"]
    assert sorted(each.value or 0 for each in stops) == [0, 31]
    calendar, stop = sorted(stops, key=lambda each: each.value or 0)
    eased = amended(plant, {calendar.key: None, stop.key: Fraction(1, 2)})
    assert [(each.start, each.end) for each in eased.units["U"].down] == [(30, 30.5)]
