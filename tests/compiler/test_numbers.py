"""Numbers, measures and parameters."""

from fractions import Fraction

import pytest

import plantc

from ..support import errors


def mode(line, head="", **options):
    plant = plantc.parse(f"{head}\nunit U\ntask T {{ on U: {line} }}", **options)._plant
    return plant.processes["T"].last_step.modes["U"]


@pytest.mark.parametrize(
    ("written", "fixed", "per_size"),
    [
        ("0.1 + 0.2", "3/10", 0),
        ("8 / 3 - 1 - 1", "2/3", 0),
        ("30 min", "1/2", 0),
        ("30min + 1.5H", 2, 0),
        ("1 week + 1 month", 37 * 24, 0),
        ("(20 + 10) min * 3", "3/2", 0),
        ("2 + 0.1 * size", 2, "1/10"),
        ("(size + 10) / 4", "5/2", "1/4"),
        ("30 min + 6 min * size", "1/2", "1/10"),
        ("size / 200 kg/min", 0, "1/12000"),
        ("1 h + 2 h/t * size", 1, "1/500"),
        ("1 t / (500 kg / h)", 2, 0),
    ],
)
def test_a_time_is_exact_and_in_the_plants_measures(written, fixed, per_size):
    time = mode(f"time {written}").time
    assert (time.fixed, time.per_size) == (Fraction(fixed), Fraction(per_size))


@pytest.mark.parametrize(
    ("measure", "written", "value"),
    [
        ("kg", "2 t", 2000),
        ("g", "1 lb", "453.59237"),
        ("l", "2 m3", 2000),
        ("l", "1 gal", "3.785411784"),
    ],
)
def test_a_quantity_is_converted(measure, written, value):
    assert mode(f"size {written}", f"quantity in {measure}").load.high == Fraction(value)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("time 2 kg", "`time` is a time, but this is a mass"),
        ("size 2 l", "`size` is a mass, but this is a volume"),
        ("cost 2 h", "`cost` is a plain number"),
        ("time 1 h + 1 kg", "cannot add a mass to a time"),
        ("time size * size", "not linear"),
        ("time 1 / size", "not linear"),
        ("time 1 / (2 - 2)", "division by zero"),
        ("setup time size", "`size` has no value here"),
        ("size 20..5", "range is reversed"),
        ("size -1", "cannot be negative"),
        ("size 0..50, time 1 - 0.1 * size", "`time` cannot be negative"),
        ("time h", "unknown parameter `h`"),
        ("time 1, time 2", "given twice"),
    ],
)
def test_a_bad_number_has_one_error(line, words):
    [found] = errors(f"unit U\ntask T {{ on U: {line} }}")
    assert words in found.message
    assert found.line == 2


@pytest.mark.parametrize(("given", "hours"), [(None, 4), (0.1, 80), ("1/2", 16), (Fraction(4), 2)])
def test_a_parameter_can_be_overridden(given, hours):
    head = "param slow = 8 / rush\nparam rush = 2"
    assert mode("time slow", head, parameters=given and {"rush": given}).time.fixed == hours


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"rsh": 1}, "did you mean `rush`?"),
        ({"rush": "1,5"}, "decimal comma"),
        ({"rush": "1\nunit V"}, "one number"),
    ],
)
def test_a_bad_override_is_refused(given, words):
    assert words in str(errors("param rush = 2\nunit U\ntask T { on U }", parameters=given)[0])


def test_parameters_cannot_define_each_other():
    [found] = errors("param a = b\nparam b = a\nunit U\ntask T { on U: time a }")
    assert "in terms of itself" in found.message
