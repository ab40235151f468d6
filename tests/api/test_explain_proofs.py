"""What `explain` calls proved holds for the plant as written."""

import threading
import time
from fractions import Fraction
from functools import partial

import pytest

import plantc
from plantc.backends.request import Request
from plantc.explain.catalogue import limits_of
from plantc.explain.loosening import ask_soundly, is_monotone
from plantc.explain.reducing import reduced
from plantc.explain.relaxation import amended
from plantc.explain.trials import Trials

from ..support import solve_plant
from .test_explain import inquire

BRIDGE = """material A, B
unit U, V
task A { makes A; batches 0..1; on U: size 10, time 1 }
task B { makes B; batches 0..1; on U: size 10, time 1 }
recipe Rinse { batches 0..1; step flush { on U: time 1 }; step settle { on V: time 20 } }
changeover { A -> B: forbidden; B -> A: forbidden }
order O: 10 of A, deadline 5
order P: 10 of B, deadline 5
minimize makespan
"""
BORROWED = """material M, P
unit U, V
task M { makes M; batches 0..2; on U: size 10, time 2 }
task P { takes M; makes P; batches 0..1; on V: size 10, time 1 }
order OM: 10 of M, due 10, deadline 2, pickup
order OP: 10 of P, deadline 3
minimize makespan
"""
PAUSED = """material F: perishable
material M: perishable
material P
supply 10 of F at 0
unit U: down 1..4
unit V: ready 5
horizon 8
task M { takes F; makes M; batches 0..1; on U: size 10, time 2, pausable }
task P { takes M; makes P; batches 0..1; on V: size 10, time 1 }
minimize makespan
"""
FED_BY_A_LINE = """material M, A
unit U, V
task M { makes M; batches 0..1; on U: size 100, rate 10 }
task A { takes M; makes A; batches 0..1; on V: size 10, time 1 }
order O: 10 of A, deadline 2
minimize makespan
"""
KEPT_BUSY = """material A
unit U, V
cleaning on U: time 9, after 0 h idle
task A { makes A; batches 0..1; on U: size 10, time 1 }
recipe Rinse { batches 0..1; step flush { on U: time 1 }; step settle { on V: time 20 } }
order O: 10 of A, release 1, deadline 2
minimize makespan
"""
TOO_SLOW = """material Z
unit W
task Z { makes Z; batches 0..1; on W: size 10, time 4 }
order OZ: 10 of Z, deadline 3
"""


def trials_of(text):
    request = Request(plantc.parse(text)._plant, time.monotonic() + 120, workers=1)
    return Trials(request, threading.Event())


@pytest.mark.parametrize(
    ("text", "makespan"), [(BRIDGE, 22), (BORROWED, 4), (FED_BY_A_LINE, 10), (KEPT_BUSY, 21)]
)
def test_a_batch_may_have_to_end_after_the_last_deadline(text, makespan):
    smaller = reduced(plantc.parse(text)._plant)
    assert solve_plant(smaller, "cpsat").result.objective == makespan
    assert trials_of(text).has_schedule({}, 1)


def test_a_conflict_does_not_come_from_lifting_a_pickup_that_helps():
    found = inquire(BORROWED + TOO_SLOW)
    assert [each.message for each in found.conflict] == ["the deadline of order `OZ` is 3 h"]


def test_no_schedule_without_a_stop_that_helps_is_no_conflict():
    """Without the pause, `M` would arrive before anything can take it."""
    trials, lifted = trials_of(PAUSED), {("down", "U", 0): None}
    ask = partial(trials.has_schedule, share=0.5)
    assert (ask({}), ask(lifted)) == (True, False)
    assert ask_soundly(trials.plant, lifted, ask) is None


def test_a_later_deadline_may_lose_a_schedule_under_fill_by_due_date():
    plant = plantc.parse(
        """material A
        unit U: ready 3, down 4..20
        unit V: down 5..30
        task A { makes A; batches 0..3; on U: size 10, time 1; on V: size 10, time 5 }
        order O: 10 of A, release 3, deadline 3.5
        order P: 10 of A, deadline 5
        fill by due date
        minimize makespan"""
    )._plant
    limit = next(each for each in limits_of(plant) if each.key == ("deadline", "O"))
    eased = (amended(plant, {limit.key: Fraction(hours)}) for hours in (1, 2))
    assert [solve_plant(each, "cpsat").result.has_schedule for each in eased] == [True, False]
    assert not is_monotone(plant, limit)


def test_moves_are_not_called_least_while_a_deadline_was_held_fixed():
    """Moving the deadline of `X` by 1 h would do in place of 4 h for `Y`."""
    found = inquire(
        """material A, B
        unit U
        task A { makes A; on U: size 10, time 4 }
        task B { makes B; on U: size 10, time 1 }
        order X: 10 of A, due 9, deadline 4, pickup
        order Y: 10 of B, deadline 1
        minimize makespan
        """
        + TOO_SLOW
    )
    assert found.notes[-1] == "there is a schedule if deadlines move: `Y` by 4 h and `OZ` by 1 h"
