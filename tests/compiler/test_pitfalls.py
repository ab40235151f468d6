"""Warnings about models that are valid, but easy to misread."""

import pytest

import plantc

from ..support import solve


def warnings(text):
    return [(each.message, each.span.text) for each in plantc.parse(text).warnings]


def packing(makes, on, down="", more=""):
    return f"""material Tabs, Dust
    unit Pack{down}
    task Pack {{ makes {makes}; on Pack: {on} }}
    order O: 50 of Tabs
    {more}
    minimize makespan"""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (packing("Tabs after 6 + 24", "size 100, time 6, pausable", ": down 2..50"), "it pauses"),
        (packing("Tabs after 20", "size 100, time 9, pausable", ": down 8..24 every 24"), "pauses"),
        (packing("Tabs after 2", "size 100, time 6"), "it takes 6 h"),
        (packing("Tabs after 6", "size 10..100, time size / 10"), "it takes up to 10 h"),
        (packing("Tabs after 6", "time size / 10"), "no limit"),
        (packing("Tabs after 6", "size 100, time 6; on Old: time 9", more="unit Old"), "`Old`"),
        (packing("90% Tabs after 6, 10% Dust", "size 10..100, time size / 10"), "up to 10 h"),
    ],
)
def test_an_output_that_can_come_before_the_end(text, cause):
    ((message, place),) = warnings(text)
    assert "`after` counts from the start" in message
    assert cause in message
    assert "Tabs after" in place


@pytest.mark.parametrize(
    "text",
    [
        packing("Tabs after 6", "size 100, time 6", ": down 2..50"),
        packing("Tabs after 6 + 48", "size 100, time 6, pausable", ": down 2..50"),
        packing("Tabs after 6", "size 100, time 6, pausable", ": down 0..50"),
        packing("Tabs after 6", "size 100, time 6, pausable", ": down 30..50", "horizon 20"),
        packing("90% Tabs after 1, 10% Dust", "size 100, time 2"),
    ],
)
def test_an_output_that_comes_as_meant(text):
    assert not warnings(text)


def canning(storage="none", pausable=", pausable", rate=", rate 1000"):
    return f"""material Cans
    unit BBT
    unit Line: down 12..24 every 24
    junction Feed: from BBT, to Line{rate}
    recipe R {{ makes Cans; size 14000; storage {storage}
      step bright {{ on BBT: time 1 }}
      step pack {{ on Line: time 0.5{pausable} }} }}
    order O: 14000 of Cans
    minimize makespan"""


@pytest.mark.parametrize("text", [canning(), canning("unlimited", "")])
def test_a_transfer_that_can_run_in_a_stop(text):
    assert warnings(text) == [("a transfer through `Feed` can run while `Line` is down", "Feed")]
    notes = solve(text, "cpsat", cold=True).result.notes
    assert any("`Line` is filled or emptied while it is down" in note for note in notes)


@pytest.mark.parametrize("text", [canning(pausable="", rate=", rate 7000"), canning(rate="")])
def test_a_transfer_that_cannot_last_into_a_stop(text):
    assert not warnings(text)


def supplied(supplies, takes=""):
    return f"""material P, F
    unit R
    {supplies}
    task P {{ {takes}makes P; on R: size 10, time 2 }}
    order a: 10 of P
    minimize makespan"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (supplied("supply 10 of P at 5"), "nothing can use this supply of `P`"),
        (supplied("supply 1 of F at 5; supply 1 of F at 6"), "nothing can use the 2 supplies"),
        (
            supplied("supply 1 of F at 5; task T { takes F; batches 0; on R: size 1, time 1 }"),
            "allowed no batch",
        ),
        (supplied("horizon 9; supply 10 of F at 1; supply 1 of F at 8", "takes F; "), "too late"),
        (supplied("horizon 9; supply 10 of F at 1; supply 1 of F at 10", "takes F; "), "after the"),
    ],
)
def test_a_supply_that_nothing_can_use(text, words):
    ((message, place),) = warnings(text)
    assert words in message
    assert place.startswith("supply")


def test_a_supply_that_comes_just_in_time():
    assert not warnings(supplied("horizon 9; supply 10 of F at 7", "takes F; "))
