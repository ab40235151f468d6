"""The faults of a pin that are named with no search, each beside a pin that just fits."""

import pytest

import plantc
from plantc.compiler.bounds.clashing_pins import clashes

from ..support import solve

PLANT = """
horizon 30; material A; minimize makespan
unit U: ready 1, down 10..12
unit P: down 10..12
task A { makes A; on U: size 1..4, time size; on P: size 4, time 4, pausable }
batch Other { of A; size 2; on U; start 20 }
"""


@pytest.mark.parametrize(
    ("pin", "cause"),
    [
        ("size 4; on U; start 6", None),
        (
            "size 4; on U; start 7",
            "from 7 h until at least 11 h, but `U` is down from 10 h to 12 h",
        ),
        ("on U; start 9", None),
        ("on U; start 9.5", "until at least 10.5 h, but `U` is down"),
        ("on P; start 9", None),
        ("on P; start 10", "`P` is down"),
        ("on U; start 1", None),
        ("on U; start 0.5", "not ready until 1 h"),
        ("size 4; on U; start 26", None),
        ("size 4; on U; start 27", "the horizon is 30 h"),
        ("size 4; on U; start 16", None),
        (
            "size 4; on U; start 17",
            "`X` needs `U` from 17 h until at least 21 h, and batch `Other` needs",
        ),
        ("on P; start 20", None),
        ("size 4; on U; started 9", None),
    ],
)
def test_a_clash_is_named(pin, cause):
    found = list(clashes(plantc.parse(f"{PLANT}batch X {{ of A; {pin} }}")._plant))
    assert len(found) == (cause is not None)
    assert all(cause in text for text in found)


def test_a_solve_names_the_clash_with_no_search():
    result = solve(f"{PLANT}batch X {{ of A; size 4; on U; start 7 }}", "native").result
    assert result.status == "infeasible"
    assert "`U` is down from 10 h to 12 h" in result.notes[0]
