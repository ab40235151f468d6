"""The tables on a terminal."""

from dataclasses import replace

import pytest

from plantc.report import terminal

from .cases import floor, rescheduled


@pytest.fixture
def shown(capsys):
    def lines(plant, result):
        terminal.show(plant, result)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return lines


def test_times_are_dates_with_a_start(shown):
    lines = shown(*floor())
    assert "Mixer Dark#1 2026-03-02 08:00 2026-03-02 12:00 30 Early (30)" in lines
    assert "Order Material Quantity Due Complete Late by (h) Penalty" in lines
    assert "Tardy Light 20 2026-03-02 18:00 2026-03-03 00:00 6" in lines


def test_times_are_numbers_without_one(shown):
    lines = shown(*floor(dated=False))
    assert {"Schedule (h, kg)", "Mixer Dark#1 2 6 30 Early (30)"} <= set(lines)
    assert not any("Changes" in line for line in lines)


def test_a_dropped_order_shows_its_penalty(shown):
    assert "Lost Light 40 2 dropped 500" in shown(*floor(dated=False))


def test_changes_have_a_table(shown):
    before = "Spare, 2026-03-02 06:00 to 2026-03-02 12:00, 20 kg"
    after = "Mixer, 2026-03-02 14:00 to 2026-03-03 00:00, 20 kg"
    header, changed, added, removed = shown(*rescheduled())[-4:]
    assert header == "Batch Change Before After"
    assert changed == f"Light#1 unit, time {before} {after}"
    assert added.startswith("Dark#2 added - Mixer")
    assert removed.startswith("Gone#1 removed Mixer")


def test_no_changes_is_said(shown):
    plant, result = floor()
    assert "Changes nothing moved" in shown(plant, replace(result, changes=()))
