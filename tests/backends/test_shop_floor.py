"""Stops at the edges of steps."""

import pytest

from ..support import solve

PAUSED = """material A, B
unit R: down 10..20
task A {{ makes A after 1; on R: size 10, time 2, pausable }}
task B {{ makes B; on R: size 10, time 1 }}
order O: 10 of A, release 9, {}
order P: 10 of B, release 9, due 10
minimize tardiness
"""


@pytest.mark.parametrize("backend", ["cpsat", "pyomo"])
@pytest.mark.parametrize("date", ["deadline 11", "due 11, weight 100"])
def test_a_delayed_output_counts_from_a_start_before_the_stop(backend, date):
    solved = solve(PAUSED.format(date), backend, "precedence", cold=True)
    assert solved.result.objective == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize("method", ["precedence", "grid"])
def test_there_is_no_instant_between_stops_that_touch(method):
    text = """material A
    unit R: ready 5, down 0..5, down 5..10
    task A { makes A; on R: size 10 }
    order O: 10 of A
    minimize makespan"""
    assert solve(text, "cpsat", method, cold=True).result.objective == 10
