"""The formulations on process plants. Each optimum is worked out in the comment above its plant."""

import threading
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import plantc
from plantc.backends.formulations import precedence
from plantc.backends.formulations.base import Headroom, Options, nothing_is_free
from plantc.backends.program.linear import rows
from plantc.backends.runtime.clock import WorkClock
from plantc.backends.solving.engine import TARGETS, Attempt
from plantc.backends.solving.loading import engine_for
from plantc.reschedule.binding import bound_to

from ..agreement.drawing.process_strategies import FOCI, process_plant
from ..support import BACKENDS, solve, solve_plant

OPTIMA = {
    # The line gains 10 an hour on the press, so it starts when 50 are there, at 5.
    "a line does not overtake its feed": (
        10,
        """material Juice, Bottles; unit Press, Line
        task Press { makes Juice; batches 1; on Press: size 100, rate 10 }
        task Bottle { takes Juice; makes Bottles; batches 1; on Line: size 100, rate 20 }
        order O: 100 of Bottles; minimize makespan""",
    ),
    # The press would make 20 while the line stands, and only 10 fit. So the line runs from 4.
    "a stock takes what comes while a line pauses": (
        8,
        """material Juice: capacity 10; material Bottles; unit Press; unit Line: down 2..4
        task Press { makes Juice; batches 1; on Press: size 40, rate 10 }
        task Bottle { takes Juice; makes Bottles; batches 1; on Line: size 40, rate 10, pausable }
        order O: 40 of Bottles; minimize makespan""",
    ),
    # Three batches take 10 each at one instant. The line has made 30 at 3.
    "draws in one instant all count": (
        4,
        """material M, A; unit L, U, V, W
        task Make { makes M; batches 1; on L: size 30, rate 10 }
        task Use { takes M; makes A; batches 3; on U: size 10, time 1; on V: size 10, time 1
          on W: size 10, time 1 }
        order O: 30 of A; minimize makespan""",
    ),
    # 6 h of work around a stop of 48 h end at 54, and the rest at 78.
    "a rest delays the order": (
        38,
        """material Tabs: rest 24; unit Pack: down 2..50
        task Pack { makes Tabs; on Pack: size 100, time 6, pausable }
        order O: 100 of Tabs, due 40; minimize tardiness""",
    ),
    # The bakes start 3 h apart, and dough keeps for 2.
    "a shelf life forces a second batch": (
        20,
        """material Dough: shelf life 2; material Bread; unit Mixer, Oven
        task Mix { makes Dough; batches 0..3; on Mixer: size 10..100, time 1, cost 10 }
        task Bake { takes Dough; makes Bread; batches 2; on Oven: size 50, time 3 }
        order O: 100 of Bread; minimize cost""",
    ),
    # The opening 15 expire at 1, before the order is due, and 5 of the batch are left: 2 x 20.
    "what expires is thrown away": (
        40,
        """material A: stock 15 since -3, shelf life 4, disposal 2; unit U
        task A { makes A; on U: size 15, time 1 }
        order O: 10 of A, due 9; minimize disposal""",
    ),
    # The feed must be drawn by 1. A batch of 30, though only 10 are ordered, then ends at 4.
    "a larger batch draws sooner and arrives later": (
        0,
        """material F: stock 30, shelf life 1; material A; unit U
        task A { takes F; makes A; on U: size 10..30, time size / 10 }
        order O: 10 of A, due 4; minimize earliness""",
    ),
    # Mixing ends at 2, filling at 6, the changeover at 7, and the second filling at 11.
    "a tank is changed over between lots": (
        11,
        """material A, B: in T; material CupsA, CupsB; tank T: capacity 100; unit Mixer, Line
        task MixA { makes A; batches 1; on Mixer: size 100, time 2 }
        task MixB { makes B; batches 1; on Mixer: size 100, time 2 }
        task FillA { takes A; makes CupsA; batches 1; on Line: size 100, rate 25 }
        task FillB { takes B; makes CupsB; batches 1; on Line: size 100, rate 25 }
        changeover on T { any -> any: time 1 }
        order A: 100 of CupsA; order B: 100 of CupsB; minimize makespan""",
    ),
    # The first mix of 970 is filled to the last drop before the second arrives: 0.5 + 0.97 + 0.93.
    "a yield that lies between round sizes": (
        2.4,
        """material M: in T, rest 0; material A; tank T: capacity 1000; unit Mixer, Line
        task Mix { makes 97% M; batches 2; on Mixer: size 1000, time 0.5 }
        task Fill { takes M; makes A; batches 2; on Line: size 100..2000, rate 1000 }
        order O: 1900 of A; minimize makespan""",
    ),
    # Nothing takes the opening lot, so the tank is free when that expires, at 5.
    "a lot holds its tank until it expires": (
        6,
        """material Old: in T, shelf life 7; material M: in T; material A; unit U, V
        tank T: capacity 10, holds 5 of Old since -2
        task M { makes M; batches 1; on U: size 10, time 1 }
        task A { takes M; makes A; batches 1; on V: size 10, time 1 }
        order O: 10 of A; minimize makespan""",
    ),
    # Both brews are in by 6, rest until 26, and are canned in 2 h.
    "a lot rests from its last inflow": (
        28,
        """material Beer: in FV, rest 20; material Cans; tank FV: capacity 100; unit House, Line
        task Brew { makes Beer; batches 2; on House: size 50, time 3 }
        task Can { takes Beer; makes Cans; batches 1..2; on Line: size 50..100, rate 50 }
        order O: 100 of Cans; minimize makespan""",
    ),
    # The transfer of 1 h cannot start at 2. It is over at 6, and the wait of 4 h at 7.
    "a least wait, and a junction's stop": (
        8,
        """material A; unit U, V; junction J: from U, to V, rate 10, down 2.5..5
        recipe R { makes A; step a { on U: size 10, time 2; wait 4..9 }; step b { on V: time 1 } }
        order O: 10 of A; minimize makespan""",
    ),
    # Only one batch fits before the first cleaning, and two between cleanings: 16 + 2 x 2.
    "running time adds up to cleanings": (
        20,
        """material A; unit U: worked 3; task A { makes A; on U: size 10, time 4 }
        cleaning on U: time 2, after 8 running; order O: 40 of A; minimize makespan""",
    ),
    # The unit is idle for 9 h. Two spare batches at 2 each bridge that, and a cleaning costs 5.
    "spare batches save a cleaning": (
        6,
        """horizon 12; material A; unit U; task A { makes A; on U: size 10, time 1, cost 2 }
        cleaning on U: time 1, cost 5, after 3 idle; order O: 10 of A, release 9; minimize cost""",
    ),
    # The load stays for three steps of 2 h, so a second batch would pass the limit: 12 + 1.
    "steps for which a load stays all count as running": (
        13,
        """material A; unit U; cleaning on U: time 1, after 11 running, after 1 idle
        recipe R { makes A; batches 2; storage none
          step a { on U: size 10, time 2 }; step b { on U: time 2 }; step c { on U: time 2 } }
        order O: 20 of A; minimize makespan""",
    ),
    # It waits for the cheap hours, however late they are: 10 x (3 x 1 + 1 x 3).
    "a batch waits for a tariff": (
        60,
        """material A; unit U; utility Power: price 3, price 1 during 106..109
        task A { makes A; on U: size 10, time 4; uses 10 of Power }
        order O: 10 of A; minimize cost""",
    ),
    # A size of 20 uses 4 for 2 h. Only one hour is cheap: 4 x (1 + 3).
    "a use that grows with the size": (
        16,
        """horizon 6; resolution quantity 10; material A; unit U
        utility Power: price 3, price 1 during 2..3
        task A { makes A; batches 1; on U: size 10..30, time size / 10; uses size / 5 of Power }
        order O: 20 of A; minimize cost""",
    ),
    # 60 are made by the deadline, and 15 are supplied in time: 2 x 25.
    "a range of quantity, and a supply for orders": (
        50,
        """material A; unit U; task A { makes A; on U: size 20, time 2 }
        supply 15 of A at 6, for orders; supply 9 of A at 7, for orders; supply 9 of A at 1
        order O: 0..100 of A, deadline 6, shortage 2; minimize unmet""",
    ),
    # The stock would be 9 h early. Two batches are better, with the lighter order's first.
    "earliness passes over the stock": (
        2,
        """material A: stock 10; unit U; task A { makes A; on U: size 10, time 2 }
        order O: 10 of A, due 9, deadline 9; order P: 10 of A, due 9, deadline 9, weight 3
        minimize earliness""",
    ),
}
RESTRICTED = (
    "a stock takes what comes while a line pauses",
    "a lot holds its tank until it expires",
)
ON_THE_GRID = (
    "a batch waits for a tariff",
    "a use that grows with the size",
    "a range of quantity, and a supply for orders",
    "earliness passes over the stock",
)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", OPTIMA)
def test_precedence_reaches_the_optimum_with_no_start(name, backend):
    optimum, text = OPTIMA[name]
    solved = solve(text, backend, "precedence", cold=True)
    assert solved.result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("backend", ["pyomo", "cpsat"])
@pytest.mark.parametrize("name", ON_THE_GRID)
def test_grid_proves_the_optimum(name, backend):
    optimum, text = OPTIMA[name]
    solved = solve(text, backend, "grid", cold=True)
    assert (solved.status, solved.result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("name", OPTIMA)
def test_a_milp_proves_the_optimum_unless_it_is_restricted(name):
    _, text = OPTIMA[name]
    status = solve(text, "pyomo", "precedence", cold=True).status
    assert status == ("feasible" if name in RESTRICTED else "optimal")


def test_guessed_counts_make_room_for_the_runs_that_a_buffer_forces():
    """A run takes at most 40: a full tank, and what is pressed meanwhile."""
    text = """material Juice: in T; material Bottles; tank T: capacity 20; unit Press, Line
    task Press { makes Juice; on Press: size 1..100, rate 10 }
    task Bottle { takes Juice; makes Bottles; on Line: size 1..100, rate 20, cost 1 }
    order O: 100 of Bottles; minimize cost"""
    formulation = precedence.formulate(plantc.parse(text)._plant, Options(), TARGETS["cpsat"])
    assert first_rank(formulation) == 3


def test_what_is_not_linear_is_kept_safe_and_proves_nothing():
    """Orders take half of the line's output as it is made, so 20 are in stock only at 4."""
    text = """material M, A; unit L, U
    task Make { makes M; batches 1; on L: size 40, rate 10 }
    task Use { takes M; makes A; batches 1; on U: size 20, time 1 }
    order M: 20 of M; order A: 20 of A; minimize makespan"""
    formulation = precedence.formulate(plantc.parse(text)._plant, Options(), TARGETS["pyomo"])
    assert any("safe margin" in words for words in formulation.restrictions)
    assert solve(text, "pyomo", "precedence", cold=True).result.objective == pytest.approx(5)


def first_rank(formulation, limits=()):
    attempt = Attempt(20, 0, 1, None, threading.Event(), WorkClock(), limits=limits)
    values = engine_for("cpsat", formulation.program).solve(attempt).values
    return formulation.program.goals[0].expr.value(values)


@pytest.mark.parametrize("name", OPTIMA)
def test_a_warm_start_holds_a_schedule_with_its_lots_and_cleanings(name):
    optimum, text = OPTIMA[name]
    plant = plantc.parse(text)._plant
    known = solve_plant(plant, "cpsat", "precedence", cold=True).result
    formulation = precedence.formulate(plant, Options(known=known), TARGETS["cpsat"])
    limits = formulation.warm_start(known, nothing_is_free)
    assert first_rank(formulation, limits) == pytest.approx(optimum)


@pytest.mark.parametrize("name", OPTIMA)
def test_a_compiled_model_has_the_same_optimum(name):
    optimum, text = OPTIMA[name]
    plant = plantc.parse(text)._plant
    formulation = precedence.formulate(plant, Options(room=Headroom()), TARGETS["cpsat"])
    assert first_rank(formulation) == pytest.approx(optimum)


def replanned(text, plan, now, backend):
    plant = bound_to(plantc.parse(text)._plant, plan, None, Fraction(now), Fraction(0))
    return solve_plant(plant, backend, "precedence", cold=True).result


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_flow_that_has_started_keeps_its_tank(backend):
    """The mix went into T1, which only the slow line reaches. In T2 it would be filled by 3."""
    text = """material M: in T1 T2; material A; tank T1, T2: capacity 10; unit Mixer: tanks {tanks}
    unit Slow: tanks T1; unit Fast: tanks T2
    task M {{ makes M; batches 1; on Mixer: size 10, rate 5 }}
    task A {{ takes M; makes A; batches 1; on Slow: size 10, time 5; on Fast: size 10, time 1 }}
    order O: 10 of A; minimize makespan"""
    plan = solve(text.format(tanks="T1"), "cpsat", "precedence", cold=True).result
    assert replanned(text.format(tanks="T1 T2"), plan, 1, backend).objective == pytest.approx(7)
    assert replanned(text.format(tanks="T1 T2"), plan, 0, backend).objective == pytest.approx(3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("running", "quantity", "makespan"), [(4, 20, 11), (9, 20, 11), (4, 10, 4)]
)
def test_a_cleaning_that_has_started_stays_and_counts(backend, running, quantity, makespan):
    text = """material A; unit U; task A {{ makes A; on U: size 10, time 4 }}
    cleaning on U: time 3, after {} running; order O: {} of A; minimize makespan"""
    plan = solve(text.format(4, 20), "cpsat", "precedence", cold=True).result
    result = replanned(text.format(running, quantity), plan, 5, backend)
    assert result.objective == pytest.approx(makespan)
    assert [(each.start, each.end) for each in result.cleanings] == [(4, 7)]


@pytest.mark.parametrize("focus", FOCI)
def test_no_two_variables_or_rows_share_a_name(focus):
    """Pyomo would keep only one of them."""
    for seed in range(4):
        try:
            plant = plantc.parse(replace(process_plant(seed, focus), has_resolution=False).text())
            program = precedence.formulate(plant._plant, Options(), TARGETS["pyomo"]).program
        except (plantc.ModelError, plantc.UnsupportedError):
            continue
        assert repeated_names(program) == []


def repeated_names(program):
    names = Counter((var.group, var.key) for var in program.variables)
    names.update((group, key) for group, found in rows(program).items() for key, _ in found)
    return [name for name, count in names.items() if count > 1]
