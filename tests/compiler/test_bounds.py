"""Plants on which an argument for a bound or for `infeasible` could go too far."""

import threading
import time
from dataclasses import replace

import pytest

import plantc
from plantc.backends.bounding import bound_by_capacity, bound_by_relaxation
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.compiler.bounds.clashing_pins import clashes
from plantc.compiler.bounds.early_orders import with_early_orders
from plantc.compiler.bounds.infeasibility import is_overloaded, plain_reasons, stretches
from plantc.compiler.bounds.material_balance import imbalance, size_limit
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.bounds.reachability import Reach, most_at_once
from plantc.compiler.bounds.workload import least_makespan
from plantc.compiler.presolve.fitting_sizes import Fitting
from plantc.compiler.proofs import argument, bounds
from plantc.explain.loosening import loosening_part
from plantc.explain.reducing import reduced

from ..support import BACKENDS, errors, solve, solve_plant

FALLING = """material A
unit U
utility Steam: capacity {steam}
task A {{ makes A; on U: size 5..10, time {time} - size; uses size of Steam }}
order O: 10 of A
minimize makespan
"""


@pytest.mark.parametrize("steam", [3, 6])
@pytest.mark.parametrize("backend", ["auto", *BACKENDS])
def test_a_batch_whose_time_falls_to_nothing_needs_no_utility(backend, steam):
    result = solve(FALLING.format(steam=steam, time=10), backend).result
    assert (result.status, result.objective) == ("optimal", 0)


def test_a_batch_whose_time_only_falls_needs_its_utility():
    assert solve(FALLING.format(steam=6, time=11), "pyomo").result.objective == 10
    message = errors(FALLING.format(steam=3, time=11))[0].message
    assert message == "`A` uses at least 5 of `Steam`, which has 3"


def test_a_yield_that_a_solver_would_drop_proves_nothing():
    """A batch of 10,000,000,000 makes the one kilogram that is short."""
    plant = plantc.parse(
        """material Ore: stock unlimited
        material Scrap: stock 5
        material Trace, Metal
        unit U
        task Leach { takes Ore; makes 0.00000001% Trace; on U: time 1 }
        task Refine { takes Trace; makes Metal; on U: time 1 }
        task Melt { takes Scrap; makes Metal; on U: time 1 }
        order O: 6 of Metal
        minimize makespan"""
    )._plant
    assert plain_reasons(plant) == []
    assert not size_limit(plant, plant.processes["Refine"])[1]


@pytest.mark.parametrize(("stock", "is_short"), [(777_777_777_777, False), (777e9, True)])
def test_a_rounding_error_in_large_totals_is_no_shortage(stock, is_short):
    plant = plantc.parse(
        f"""material F: stock {stock}
        material M, A
        unit U
        task M {{ takes 70% F; makes 30% M; on U: time 1 }}
        task A {{ takes 30% M; makes 90% A; on U: time 1 }}
        order O: 999999999999 of A
        minimize makespan"""
    )._plant
    assert bool(imbalance(plant)) is is_short


CHAIN = """material F: stock 20
material M, A
unit U, V
task M { takes F; makes M; on U: size 10, time 2 }
task A { takes M; makes A; on V: size 10, time 3 }
order O: 20 of A
minimize makespan
"""
TANK = """material A
unit T
task A { makes A; batches fewest; on T: size 10, time 2 }
order O: 10 of A, due 4, holding 1, backlog 3
order P: 10 of A, due 4, holding 1, backlog 3
minimize holding + backlog
"""


def bound_from(prover, plant):
    incumbent = Incumbent(plant)
    prover(Request(plant, time.monotonic() + 60), incumbent, threading.Event())
    return incumbent.result().bound


def serial_bound_by(plant):
    return solve_plant(plant, "native", "serial").result.bound_by


def fitting_limit(plant):
    _, step, mode = plant.modes[0]
    return Fitting(plant).sizes(step, mode).high


def test_the_workload_counts_the_wait_for_a_feed():
    assert least_makespan(plantc.parse(CHAIN)._plant) == 8


USES = {
    bounds.EARLIEST_STARTS: (CHAIN, lambda plant: Reach(plant).starts["A"]),
    bounds.SMALL_TANKS: (
        CHAIN.replace("M, A", "M: perishable; material A"),
        lambda plant: most_at_once(plant, "M"),
    ),
    bounds.FITTING_SIZES: (FALLING.format(steam=6, time=11), fitting_limit),
    bounds.MATERIAL_BALANCE: (CHAIN.replace("stock 20", "stock 19"), plain_reasons),
    bounds.BALANCED_SIZES: (CHAIN, lambda plant: size_limit(plant, plant.processes["A"])[1]),
    bounds.OVERLOADED_STRETCH: (
        CHAIN + "horizon 5",
        lambda plant: any(is_overloaded(plant, each, 60) for each in stretches(plant)),
    ),
    bounds.WORKLOAD: (CHAIN, least_makespan),
    bounds.HEADS_AND_TAILS: (CHAIN, lambda plant: QuickBounds(plant).of_term("makespan") > 0),
    bounds.OVERDUE_WORK: (
        TANK.replace("due 4", "due 1"),
        lambda plant: QuickBounds(plant).of_term("backlog") > 0,
    ),
    bounds.LEAST_COSTS: (
        TANK.replace("time 2", "time 2, cost 1"),
        lambda plant: QuickBounds(plant).of_term("cost") > 0,
    ),
    bounds.CAPACITY_PROGRAM: (CHAIN, lambda plant: bound_from(bound_by_capacity, plant)),
    bounds.LINEAR_RELAXATION: (TANK, lambda plant: bound_from(bound_by_relaxation, plant)),
    bounds.EARLY_ORDERS: (
        TANK.replace("due 4", "due 1", 1),
        lambda plant: list(with_early_orders(plant, most=9)),
    ),
    bounds.OBJECTIVE_STEPS: (TANK, lambda plant: QuickBounds(plant).steps.of_term("makespan")),
    bounds.CLASHING_PINS: (
        "unit U: down 1..2; task A { on U: size 1, time 3 }; batch X { of A; on U; start 0 }",
        lambda plant: list(clashes(plant)),
    ),
    bounds.DOMINANCE: (TANK, lambda plant: serial_bound_by(plant) == "the dominance condition"),
    bounds.PRICED_ORDERS: (
        TANK.replace("batches fewest; ", ""),
        lambda plant: serial_bound_by(plant) == "a Lagrangian relaxation",
    ),
    bounds.LIFTED_LIMITS: (
        CHAIN + "horizon 5",
        lambda plant: loosening_part(plant, {("horizon",): None}),
    ),
    bounds.LAST_DEADLINE: (
        CHAIN.replace("20 of A", "20 of A, deadline 9"),
        lambda plant: reduced(plant).horizon,
    ),
    bounds.NEEDED_PROCESSES: (
        CHAIN + "task Rinse { on U: time 1 }",
        lambda plant: "Rinse" not in reduced(plant).processes,
    ),
}
"""For each argument, a plant and what the argument gives for it."""
DECLARED = [each for each in vars(bounds).values() if isinstance(each, argument.Argument)]


@pytest.mark.parametrize("declared", DECLARED, ids=lambda each: each.name)
def test_an_argument_says_nothing_when_off_or_with_a_new_feature(declared, monkeypatch):
    text, finding = USES[declared]
    plant = plantc.parse(text)._plant
    assert finding(plant)
    assert not finding(replace(plant, arguments_off=frozenset({declared.name})))
    known = argument.features_used
    monkeypatch.setattr(argument, "features_used", lambda plant: [*known(plant), "a new feature"])
    assert not finding(replace(plant))
