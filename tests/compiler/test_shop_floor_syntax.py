"""Includes, dates, calendars and utilities as the compiler reads them."""

from fractions import Fraction

import pytest

import plantc

from ..support import errors

TASK = "material A\ntask T { makes A; on U: size 10, time 5 }\nminimize makespan\n"


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.plant").parent.mkdir(exist_ok=True)
        (folder / f"{name}.plant").write_text(text)
    return folder / "main.plant"


def test_an_include_is_relative_to_its_file_and_counts_once(tmp_path):
    files = {
        "main": f'include "parts/site.plant"\ninclude "parts/units.plant"\n{TASK}',
        "parts/site": 'include "units.plant"\nchangeover { T -> T: time 1 }',
        "parts/units": "unit U",
    }
    model = plantc.load(write(tmp_path, **files))
    assert model._plant.changeover("U", "T", "T").time == 1
    assert [name.rpartition("/")[2] for name in model.files] == ["site.plant", "units.plant"]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ('include "main.plant"', r"other.plant:1:9: error: these includes form a cycle: .*main"),
        ('include "mian.plant"', r"(?s)other.plant:1:9: error: cannot read .*mean `main.plant`"),
        ('include "."', "it is not a file"),
        ("unit U: capacity x", "other.plant:1:18: error: unknown parameter"),
    ],
)
def test_a_fault_is_located_in_the_included_file(tmp_path, other, words):
    with pytest.raises(plantc.ModelError, match=words):
        plantc.load(write(tmp_path, main=f'include "other.plant"\n{TASK}', other=other))


def test_any_point_in_time_may_be_a_date():
    plant = plantc.parse(
        f"{TASK}time in min\nparam night = 2026-03-02 22:00\nstart 2026-03-02 06:00\n"
        "horizon 2026-03-03\nunit U: ready 2026-03-01, down night..night + 8 h every 1 d\n"
        "supply 5 of A at 2026-03-02T06:00:30\n"
        "order O: 5 of A, release 2026-03-02 7:15, due 2026-03-02 05:00, deadline 2026-03-02 24:00"
    )._plant
    order, (stop,) = plant.orders["O"], plant.units["U"].down
    assert (plant.horizon, plant.units["U"].ready, plant.supplies[0].time) == (
        1080,
        0,
        Fraction(1, 2),
    )
    assert (order.release, order.due, order.deadline) == (75, -60, 1080)
    assert (stop.start, stop.end, stop.every) == (960, 1440, 1440)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit U\nhorizon 2026-03-04", "a date needs a `start`"),
        ("unit U\nstart 2026-03-02\nhorizon 04/03/2026", "a division, not a date"),
        ("unit U\nstart 2026-03-02\nhorizon 2026-03-01", "before the plant's `start`"),
        ("unit U: down 1..2 every 2026-03-04\nstart 2026-03-02", "`every` cannot be a date"),
        ("unit U: down 22..6 every 24", "must end after it starts"),
        ("unit U: last S", "unknown process `S`"),
        ("unit U\ntask S { on U; uses 1 of Steem }\nutility Steam: capacity 1", "mean `Steam`"),
        ("unit U\nutility Steam: capacity 1, capacity 2", "given twice"),
        ("unit U\ntask S { on U; campaign 1.5 }", "`campaign` is a whole number"),
        ("unit U\norder O: 1 of A, pickup", "needs a `due`"),
        ("unit U: down 1..2\ncycle", "a cyclic plant cannot have a unit's `down`"),
        (
            "unit U: down 4..24 every 24\norder O: 1 of A",
            "2:19: error: `T` takes at least 5 h on `U`, but the longest gap between its stops",
        ),
    ],
)
def test_a_mistake_is_explained(text, words):
    assert words in "".join(map(str, errors(TASK + text)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit U\norder O: 1 of A, penalty 3", "dropped at no cost"),
        ("unit U: down 4..24 every 24", "the longest gap between its stops is 4 h"),
        ("unit U: down 4..6\nhorizon 10\norder O: 1 of A", "the model has no schedule"),
        ("unit U\nutility Steam: capacity 1", "`Steam` is never used"),
    ],
)
def test_a_doubtful_plant_gets_a_warning(text, words):
    assert [words in str(warning) for warning in plantc.parse(TASK + text).warnings] == [True]


def test_the_innermost_use_counts():
    plant = plantc.parse(
        "unit U, V\nutility Steam, Crew: capacity 2 t/h\nrecipe R {\n uses 1 of Steam, 2 of Crew\n"
        " step a { on U; on V: uses 0 of Crew }\n step b { uses 3 + size / 10 of Steam; on U }\n}"
    )._plant
    uses = [{n: use.at(Fraction(10)) for n, use in mode.uses.items()} for _, _, mode in plant.modes]
    assert uses == [{"Steam": 1, "Crew": 2}, {"Steam": 1}, {"Steam": 4, "Crew": 2}]
    assert plant.utilities["Steam"].capacity == 2000


def test_the_new_keywords_are_still_names():
    plant = plantc.parse(
        "param unmet = 2\nunit at, down: type uses at from\nmaterial supply\n"
        "junction every: from down at, to at down\n"
        "task pickup { makes supply; on any uses at: time 1 }\nminimize unmet * makespan"
    )._plant
    assert plant.junctions["every"].sources == ("down", "at")
    assert plant.objectives[0].weights == {"makespan": 2}
