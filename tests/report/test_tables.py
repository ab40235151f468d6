"""The tables on a terminal."""

from dataclasses import replace

import pytest

import plantc
from plantc.report import terminal

from .cases import batch, floor, rescheduled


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


def test_the_summary_comes_last(shown):
    lines = shown(*floor(dated=False))
    assert lines[0] == "Schedule (h, kg)"
    assert lines[-7:] == [
        "Works",
        "Orders 1 of 3 on time, 1 late, 1 dropped",
        "Late Tardy by 6 h",
        "Dropped Lost",
        "Status feasible: a valid schedule, not proved to be the best",
        "Objective 506 (minimize tardiness + unmet)",
        "Bound 253",
    ]


def test_late_and_dropped_orders_come_first(shown):
    lines = shown(*floor(dated=False))
    rows = lines[lines.index("Orders") + 2 :][:3]
    assert [row.split()[0] for row in rows] == ["Tardy", "Lost", "Early"]


def test_the_summary_names_the_latest_orders_and_the_table_has_all(shown):
    dues = {"A": 9, "B": 3, "C": 7, "D": 1, "E": 5, "F": 8, "G": 2}
    text = "material M; unit U; task T { makes M; on U: size 7, time 10 }; minimize tardiness\n"
    text += "".join(f"order {name}: 1 of M, due {due}\n" for name, due in dues.items())
    served = tuple(plantc.Allocation(name, "T#1", 1) for name in dues)
    result = plantc.Result((batch("T", 1, 7, "U", 0, 10),), served, status="feasible")
    lines = shown(plantc.parse(text)._plant, result)
    assert "Late D by 9 h, G by 8 h, B by 7 h, E by 5 h, C by 3 h, and 2 more" in lines
    assert [row[0] for row in lines[lines.index("Orders") + 2 :][:7]] == list("DGBECFA")


def test_changes_have_a_table(shown):
    before = "Spare, 2026-03-02 06:00 to 2026-03-02 12:00, 20 kg"
    after = "Mixer, 2026-03-02 14:00 to 2026-03-03 00:00, 20 kg"
    lines = shown(*rescheduled())
    header, changed, added, removed = lines[lines.index("Changes") + 1 :][:4]
    assert header == "Batch Change Before After"
    assert changed == f"Light#1 unit, time {before} {after}"
    assert added.startswith("Dark#2 added - Mixer")
    assert removed.startswith("Gone#1 removed Mixer")


def test_no_changes_is_said(shown):
    plant, result = floor()
    assert "Changes nothing moved" in shown(plant, replace(result, changes=()))
