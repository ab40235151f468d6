"""What a result may claim, given an oracle's optimum."""

import pytest

from .drawing.plants import no_worse


def assert_honest(plant, solved, best):
    """Whatever a result claims must be true of the oracle's optimum."""
    if best is None:
        assert not solved.result.has_schedule
        return
    assert solved.status != "infeasible"
    if solved.result.has_schedule:
        assert solved.objectives == pytest.approx(best, abs=1e-5) or no_worse(
            plant, best, solved.objectives
        )
    if solved.status == "optimal":
        assert solved.objectives == pytest.approx(best, abs=1e-5)
    if solved.result.bound is not None:
        assert solved.sign * (solved.result.bound - best[0]) <= 1e-5


def assert_proves(solved, best):
    assert solved.status == ("infeasible" if best is None else "optimal"), solved.result.notes
    assert solved.objectives == (best and pytest.approx(best, abs=1e-5))


def assert_proves_or_explains(plant, solved, best):
    assert_honest(plant, solved, best)
    assert not any("infeasible" in note for note in solved.result.notes)
    if not solved.result.notes and not solved.ran_out_of_time:
        assert_proves(solved, best)


def assert_none_refuted(plant, results, known):
    """No result claims what a known schedule, or another result's, shows to be false."""
    for other in filter(None, [known, *(s.objectives for s in results)]):
        for solved in results:
            assert solved.status != "infeasible"
            if solved.result.bound is not None:
                assert solved.sign * (solved.result.bound - other[0]) <= 1e-4
            if solved.status == "optimal":
                eased = tuple(value - solved.sign * 1e-4 for value in solved.objectives)
                assert no_worse(plant, eased, other)
