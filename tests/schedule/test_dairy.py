"""A week of a dairy is accepted, and refused once the plant or the plan breaks one rule."""

from dataclasses import replace

import pytest

import plantc

from ..support import DATA
from .process_schedules import assert_refused

TEXT = (DATA / "dairy" / "dairy_1_week.plant").read_text(encoding="utf-8")
PLAN = plantc.load_result(DATA / "dairy" / "dairy_1_week.json")


@pytest.fixture(scope="module")
def dairy():
    return plantc.parse(TEXT)


def test_the_plan_is_valid(dairy):
    verdict = dairy.verify(PLAN)
    assert (verdict.violations, verdict.objectives) == ((), (0,))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rest 5,", "rest 5.1,", "`b1` draws from lot `lot0` in `T1` at 7, but that rests until"),
        ("rest 5, shelf life 36", "rest 5, shelf life 13", "`b2` draws from lot `lot0` in `T1`"),
        ("T1: type ageing, capacity 12000", "T1: type ageing, capacity 11999", "rises to 12000"),
        ("T1: type ageing", "T1: down 13..14, type ageing", "down during 13..14"),
        ("T1: type ageing", "T1: ready 0.1, type ageing", "ready only at 0.1"),
        ("Base3: in any ageing", "Base3: in T2 T3", "lot `lot0` is in `T1`"),
        ("any -> any: time 1", "any -> any: time 1.1", "the changeover from"),
        ("L1, L2, L3: type line", "L1, L2, L3: type line, tanks T2", "not among the `tanks`"),
        ("after 24 h running", "after 20 h running", "is due after 20 running"),
        ("after 24 h running", "after 24 h running, after 6 h idle", "is due after 6"),
        ("line: time 2", "line: time 1.9", "must last 1.9"),
        ("rate 6000", "rate 5999", "but it takes"),
    ],
)
def test_a_stricter_plant_refuses_it(old, new, words):
    assert old in TEXT
    assert_refused(plantc.parse(TEXT.replace(old, new)).verify(PLAN), words)


def test_it_needs_each_of_its_lots(dairy):
    for position in range(0, len(PLAN.lots), 10):
        lots = PLAN.lots[:position] + PLAN.lots[position + 1 :]
        assert_refused(dairy.verify(replace(PLAN, lots=lots)), "but the lots get 0 of it")


def test_two_lots_cannot_share_a_tank(dairy):
    first, second, *others = PLAN.lots
    lots = (first, replace(second, tank=first.tank), *others)
    assert_refused(dairy.verify(replace(PLAN, lots=lots)), "while it holds lot `lot0` until 13.5")


def test_it_needs_cleanings(dairy):
    assert_refused(dairy.verify(replace(PLAN, cleanings=())), "a cleaning is due after 24 running")


def test_its_lots_and_cleanings_are_frames(dairy):
    frames = dairy.to_frames(PLAN)
    first = frames["lots"].query("lot == 'lot0'")
    assert list(zip(first["tank"], first["batch"], first["amount"], strict=True)) == [
        ("T1", "b0", 12000),
        ("T1", "b1", -6000),
        ("T1", "b2", -6000),
    ]
    assert list(frames["cleanings"].iloc[0]) == ["L1", 21, 23]
