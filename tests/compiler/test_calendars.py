"""Named calendars and time zones."""

import json
import random
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

import plantc
from plantc.compiler.lowering.statements import time_from_text
from plantc.compiler.plant.dates import point
from plantc.grammar.formatter import format_text
from plantc.grammar.source import Source
from plantc.report.charts.axis import Axis

from ..support import errors, solve

BASE = "material A\ntask A { makes A; on U: size 10, time 1, uses 1 of Crew }\nminimize makespan\n"
BERLIN = 'start 2026-03-27 00:00, zone "Europe/Berlin"\n'
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def model_text(calendar, start="start 2026-03-02\n"):
    users = "unit U: works C\nutility Crew: capacity 0, capacity 1 during C\n"
    return f"{start}calendar C: {calendar}\n{users}{BASE}"


def compiled(*arguments):
    return plantc.parse(model_text(*arguments))._plant


def hours(plant, until):
    windows = [level.window for level in plant.utilities["Crew"].levels]
    return sorted(stretch for window in windows for stretch in window.within(0, until))


def test_a_calendar_is_a_few_windows_that_repeat():
    plant = compiled("Mon..Fri 06:00..22:00, Sat 06:00..14:00, except 2026-04-03")
    stops = [(stop.start, stop.end, stop.every) for stop in plant.units["U"].down]
    nights = [(22 + 24 * day, 30 + 24 * day, 168) for day in range(5)]
    assert stops == [(768, 792, None), (-34, 6, 168), *nights]


def test_days_that_are_alike_repeat_daily():
    [stop] = compiled("Mon..Sun 22:00..06:00").units["U"].down
    assert (stop.start, stop.end, stop.every) == (6, 22, 24)


def test_all_hours_leave_no_stop():
    assert compiled("Mon..Sun 06:00..18:00, Tue..Mon 18:00..06:00").units["U"].down == ()


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ("Tue", [(24, 48)]),
        ("monday wed 8:00..24:00", [(8, 24), (56, 72)]),
        ("Sun..Mon 22:00..06:00", [(-2, 6), (22, 30)]),
        ("Mon 06:00..06:00", [(6, 30)]),
        ("Mon 22:00..06:00, except 2026-03-03", [(22, 24)]),
        ("Mon..Thu, except 2026-03-03..2026-03-04", [(0, 24), (72, 96)]),
        ("Mon..Tue, except 2026-03-02 12:00..2026-03-03 00:00", [(0, 12), (24, 48)]),
    ],
)
def test_the_hours_of_a_calendar(calendar, expected):
    assert hours(compiled(calendar), 100) == expected


@pytest.mark.parametrize(
    ("start", "shift", "expected"),
    [
        ("2026-03-29", "Sun 01:00..05:00", (1, 4)),
        ("2026-03-29", "Sun 02:30..05:00", (2, 4)),  # 02:30 is skipped, so it starts at 03:00
        ("2026-10-25", "Sun 01:00..05:00", (1, 6)),
        ("2026-10-25", "Sun 02:30..05:00", (2.5, 6)),  # the first of the two
    ],
)
def test_a_shift_across_a_change_of_the_clock(start, shift, expected):
    assert hours(compiled(shift, f'start {start}, zone "Europe/Berlin"\n'), 24) == [expected]


def test_an_exception_from_a_cell_is_a_whole_day_only_if_it_has_no_time(tmp_path):
    (tmp_path / "c.csv").write_text("Name,First,Last\nC,2026-03-02 12:00,2026-03-03\n")
    loop = 'for row in "c.csv" { calendar row.Name: Mon..Wed, except row.First..row.Last }'
    (tmp_path / "m.plant").write_text(model_text("Mon").replace("calendar C: Mon", loop))
    assert hours(plantc.load(tmp_path / "m.plant")._plant, 100) == [(0, 12), (48, 72)]


def covers(windows, time):
    return any(True for window in windows for _ in window.within(time, time))


@pytest.mark.parametrize("seed", range(12))
def test_windows_agree_with_a_look_at_the_clock(seed):
    draw = random.Random(seed)
    zone = draw.choice(["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Tokyo"])
    start = datetime(2026, draw.choice([3, 4, 10, 11]), draw.randint(1, 30), draw.randint(5, 23))
    # The clocks change before 04:00, and the test above is for the shifts that start then.
    edges = [0, *range(4, 24)]
    shifts = [(draw.randrange(7), draw.choice(edges), draw.choice(edges)) for _ in range(4)]
    holidays = [(start + timedelta(draw.randrange(-2, 60))).date() for _ in range(4)]
    parts = [f"{DAYS[day]} {first}:00..{last}:00" for day, first, last in shifts]
    parts += [f"except {day}" for day in holidays]
    plant = compiled(", ".join(parts), f'start {start}, zone "{zone}"\n')
    within = [level.window for level in plant.utilities["Crew"].levels]
    origin = start.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    for hour in [*range(0, 200, 3), *draw.sample(range(365 * 24), 100)]:
        time = hour + Fraction(1, 4)
        clock = (origin + timedelta(hours=float(time))).astimezone(ZoneInfo(zone))
        in_week = 24 * clock.weekday() + clock.hour
        is_open = clock.date() not in holidays and any(
            (in_week - 24 * day - first) % 168 < ((last - first) % 24 or 24)
            for day, first, last in shifts
        )
        assert covers(within, time) == is_open, clock
        assert covers(plant.units["U"].down, time) != is_open, clock


def test_changes_of_the_clock_are_followed_to_the_horizon_or_past_the_last_date():
    before_any = compiled("Mon..Fri 06:00..22:00", BERLIN + "horizon 24\n")
    assert all(stop.every for stop in before_any.units["U"].down)
    far = compiled("Mon 06:00..22:00", BERLIN + "order O: 10 of A, due 2028-06-01\n")
    assert point(far, hours(far, 3 * 8760 + 400)[-1][0]) == "2029-04-09 06:00"


def test_dates_are_clock_times_and_durations_are_real():
    dates = "order O: 10 of A, due 2026-03-30 00:00, deadline 2026-03-29 00:00 + 1 d\n"
    plant = compiled("Mon..Sun", BERLIN + dates)
    assert (plant.orders["O"].due, plant.orders["O"].deadline) == (71, 72)
    assert point(plant, 72) == "2026-03-30 01:00"
    assert time_from_text(plant, "2026-03-29 03:00") == 50


def test_the_axis_of_a_chart_shows_clock_times():
    axis = Axis(compiled("Mon..Sun", BERLIN), 100)
    assert axis.moment(71) == "Mon 30 Mar 00:00"
    assert [tick.left for tick in axis.ticks(5)] == [0, 24, 48, 71, 95]


def test_a_result_gives_its_start_as_a_clock_time():
    text = model_text("Mon 06:00..22:00", BERLIN + "order O: 10 of A\nhorizon 100\n")
    result = solve(text, "cpsat").result
    assert result.objective == 78
    assert json.loads(result.to_json())["start"] == "2026-03-27T00:00:00"


@pytest.mark.parametrize(
    ("cell", "due"),
    [
        ("2026-03-27 06:00", 6),
        ("2026-03-27T06:00:00Z", 7),
        ("2026-03-27 06:00-05:00", 12),
        ("2026-10-25 02:30+02:00", 5089.5),
        ("2026-10-25 02:30+01:00", 5090.5),
    ],
)
def test_a_date_with_an_offset_in_a_sheet_is_converted(cell, due, tmp_path):
    (tmp_path / "orders.csv").write_text(f"order,material,quantity,due\nO,A,10,{cell}\n")
    (tmp_path / "m.plant").write_text(model_text("Mon..Sun", BERLIN + 'orders from "orders.csv"\n'))
    model = plantc.load(tmp_path / "m.plant")
    assert (model._plant.orders["O"].due, model.warnings) == (due, ())


@pytest.mark.parametrize(
    ("calendar", "start", "words"),
    [
        ("except 2026-03-03", BERLIN, "calendar `C` has no hours"),
        ("Mon", "", "a calendar needs a `start`"),
        ("Mon..Fry", BERLIN, "`Fry` is no day of the week"),
        ("Mon 06:00..25:00", BERLIN, "`25:00` is no time of day"),
        ("Mon 06:60..22:00", BERLIN, "`06:60` is no time of day"),
        ("Mon 06:00..12:00, 13:00..17:00", BERLIN, "each shift starts with its days"),
        ("Mon-Fri 06:00..12:00", BERLIN, "Mon..Fri 06:00..22:00"),
        ("Mon 06:00-12:00", BERLIN, "Mon..Fri 06:00..22:00"),
        ("Mon, except 2026-04-03..2026-04-01", BERLIN, "must end after it starts"),
        ("Mon, except 2026-04-03 12:00", BERLIN, "must end after it starts"),
        ("Mon", 'start 2026-03-02, zone "Berlin"\n', "did you mean `Europe/Berlin`?"),
        ("Mon", 'start 2026-03-02, zone "../zone"\n', "unknown time zone"),
        ("Mon", 'start 2026-03-29 02:30, zone "Europe/Berlin"\n', "does not exist in Europe"),
        ("Mon", BERLIN + "horizon 2026-10-25 02:30\n", "exists twice in Europe/Berlin"),
        ("Mon", BERLIN + "junction J: from U, to U, works D\n", "unknown calendar `D`"),
    ],
)
def test_a_fault_has_one_located_error(calendar, start, words):
    [found] = errors(model_text(calendar, start))
    assert words in str(found) and found.span


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("start 2026-03-02\ncalendar D: Mon\n", "calendar `D` is never used"),
        ("start 2026-03-02\ncalendar D: Mon, Wed 6:00..9:00\n", "`Mon` has no times"),
        ("start 2026-03-03\nhorizon 48\n", "has no hours before the horizon"),
        (BERLIN + "horizon 2040-01-01\n", "for 5 years only"),
    ],
)
def test_a_doubtful_calendar_has_a_warning(start, words):
    warnings = plantc.parse(model_text("Mon", start)).warnings
    assert any(words in warning.message for warning in warnings)


def test_a_calendar_keeps_its_clock_times_when_it_is_formatted():
    text = "calendar 1: Mon..Fri 06:00..22:00\norder 10: 20 of A\n"
    assert format_text(Source(text.replace("10: ", "10:"), "m")) == text
