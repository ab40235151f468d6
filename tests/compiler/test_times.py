"""Dates and times in spellings that are not the language's."""

from fractions import Fraction

import pytest

import plantc
from plantc.compiler.lowering.statements import time_from_text

from ..support import errors

PLANT = "material A\nunit U\ntask A { makes A; on U: size 10, time 1 }\nminimize makespan\n"
DATED = f"start 2027-03-08 06:00\n{PLANT}"
ORDER = "order X: 10 of A, due "


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (f"{ORDER}10-03-2027", "write 2027-03-10 or 2027-10-03;"),
        (f"{ORDER}27-03-10", "write 2027-03-10;"),
        (f"{ORDER}10-03-40", "YEAR-MONTH-DAY"),
        (f"{ORDER}31-02-2027", "YEAR-MONTH-DAY"),
        (f"{ORDER}13/3/27", "write 2027-03-13;"),
        (f"{ORDER}13/3/2027 + 8 h", "write 2027-03-13;"),
        (f"{ORDER}8 h + 13-03-2027", "write 2027-03-13;"),
        (f"param a = 13–03–2027\nparam b = a + 1 d\n{ORDER}b", "write 2027-03-13;"),
        ("supply 1 of A at 09-03-2027", "write 2027-03-09 or"),
        ("supply 1 of A at 09.03.2027", "write 2027-03-09"),
        (f"{ORDER}13-03-2027 09:00", "write 2027-03-13 09:00"),
        (f"{ORDER}13 Mar 2027", "write 2027-03-13"),
        (f"{ORDER}13.03.27", "YEAR-MONTH-DAY"),
        ("unit V: down 1..2 every day", "`1 d`"),
        ("unit V: down 22:00..06:00", "a time of day needs its date"),
        ("task B { on U: time 1 h 30 min }", "`1 h + 30 min`"),
        ("task B { on U: time 1h 30min }", "`1 h + 30 min`"),
        ("task B { on U: time 0:45 }", "`45 min`"),
        ("order 13-03-2027: 1 of A", "double quotes"),
    ],
)
def test_the_hint_gives_the_right_spelling(text, hint):
    (found,) = errors(DATED + text)
    assert found.line == 6 and hint in found.hint


@pytest.mark.parametrize(
    ("plant", "due", "value", "day"),
    [
        (PLANT, "27-03-10", 14, None),
        (PLANT, "3/10", "0.3", None),
        (DATED, "27 - 3 - 10", 14, None),
        (DATED, "100-20-5", 75, None),
        (DATED, "10.5", "10.5", None),
        (DATED, "10.3", "10.3", None),
        (DATED, "10.25", "10.25", None),
        (DATED, "10.10", "10.1", None),
        (DATED, "10.03 h", "10.03", None),
        (DATED, "1/2", "0.5", None),
        (DATED, "3/10", "0.3", "2027-03-10"),
        (DATED, "10.03", "10.03", "2027-03-10"),
        (DATED, "p\nparam p = 10-03", 7, "2027-03-10"),
        (DATED, "20270310", 20270310, "2027-03-10"),
    ],
)
def test_arithmetic_keeps_its_value(plant, due, value, day):
    model = plantc.parse(plant + ORDER + due)
    assert model._plant.orders["X"].due == Fraction(value)
    assert [day in warning.hint for warning in model.warnings] == [True] * bool(day)


def test_only_a_point_in_time_is_taken_for_a_date():
    model = plantc.parse(f"{DATED}order X: 27-03-10 of A")
    assert model._plant.orders["X"].quantity == 14


def test_a_date_from_outside_is_checked_too():
    text = f"{DATED}param p = 1\n{ORDER}p"
    (found,) = errors(text, parameters={"p": "10-03-2027"})
    assert str(found).startswith("--set p:1:1: error: this is a subtraction, not a date")
    for now, words in (
        ("10-03-27", "not a date"),
        ("09.03.2027 09:00", "write 2027-03-09 09:00"),
        ("now", "write out the date"),
    ):
        with pytest.raises(plantc.ModelError, match=words):
            time_from_text(plantc.parse(text)._plant, now)
    for due, words in (("03-10-2027", "not a date"), ("09.03.2027", "write 2027-03-09")):
        with pytest.raises(plantc.ModelError, match=words):
            plantc.Builder(start="2027-03-08").material("A").order("X", "A", 1, due=due).build()
