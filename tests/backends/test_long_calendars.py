"""Stops that repeat very often get an answer, or a refusal that points at them."""

from dataclasses import replace

import pytest

import plantc
from plantc.compiler.proofs.equipment import IDLE_OPENING

from ..support import BACKENDS, solve, solve_plant

LATE = """material A
unit U: down 0.9..1 every 1
task A { makes A; on U: size 1, time 0.5 }
order o: 1 of A, release 25000
minimize makespan
"""


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
def test_stops_before_the_first_release_do_not_count(backend):
    solved = solve(LATE, backend, cold=backend != "auto", seconds=600)  # numba may have to compile
    assert (solved.status, solved.objectives) == ("optimal", (25000.5,))


@pytest.mark.parametrize("backend", ["cpsat", "native"])
def test_nor_do_the_levels_of_a_utility(backend):
    text = LATE.replace(": down", "; utility S: capacity 1, capacity 0 during")
    text = text.replace("0.5 }", "0.5; uses 1 of S }").replace("25000", "25000.5")
    assert solve(text, backend, work=0.2 if backend == "native" else None).objectives == (25001.5,)


def test_a_late_opening_proves_nothing_where_a_batch_could_come_sooner():
    spare = LATE.replace("size 1, time 0.5", "size 1, time 0.5; batches 2")
    without = replace(plantc.parse(LATE)._plant, arguments_off=frozenset({IDLE_OPENING.name}))
    for plant in (plantc.parse(spare)._plant, without):
        result = solve_plant(plant, "cpsat", "precedence", cold=True).result
        assert result.objective == 25000.5 or result.status == "feasible"
        assert result.bound_by != "precedence on cpsat"


@pytest.mark.parametrize("backend", ["auto", "native", "cpsat"])
@pytest.mark.parametrize(
    "text",
    [
        LATE + "order early: 1 of A",
        LATE.replace(", release 25000", "").replace("time 0.5", "time 25000, pausable"),
    ],
    ids=["far apart", "long work"],
)
def test_a_schedule_across_too_many_stops_is_refused(text, backend):
    with pytest.raises(plantc.UnsupportedError, match="repeats more than 20,000") as caught:
        solve(text, backend)
    assert "0.9..1" in caught.value.diagnostics[0].span.text
