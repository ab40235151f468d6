"""The sequencing searches: their own figures are the checker's, and they reach proved optima."""

import threading
from random import Random

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.rounds import Rounds
from plantc.backends.native.sequencing.runs import BlockMoves, Permutations, Reinsertion
from plantc.backends.native.sequencing.suitability import (
    is_chain_shop,
    is_flow_shop,
    is_single_stage,
)
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.schedule.checker import check_schedule

from ..support import solve

OBJECTIVES = [
    "makespan",
    "tardiness",
    "late_orders + cost",
    "holding + backlog",
    "holding + cost",
    "2 * makespan + tardiness + cost",
]


def units_and_changeovers(random, units, processes, *, has_changeovers):
    lines = []
    for unit in units:
        last = f", last {random.choice(processes)}" if random.random() < 0.3 else ""
        lines.append(f"unit {unit}: ready {random.choice([0, 0, 3])}{last}")
    pairs = [(one, other) for one in processes for other in processes if has_changeovers]
    for one, other in pairs:
        gap = f"time {random.choice([0, 0, 1, 5])}, cost {random.randint(0, 9)}"
        lines.append(f"changeover {{ {one} -> {other}: {gap} }}")
    return lines


def single_stage(seed):
    """With `holding + cost`, each due date is a deadline, and a single unit has twins."""
    random = Random(seed)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    units = ["U", "V"][: random.randint(1, 2)]
    processes = ["A", "B", "C"]
    lines = units_and_changeovers(random, units, processes, has_changeovers=True)
    for name in processes:
        count = random.randint(1, 2)
        modes = "; ".join(
            f"on {unit}: time {random.randint(1, 6)}, cost {random.randint(0, 4)}, "
            f"setup time {random.randint(0, 1)}"
            for unit in units
        )
        lines.append(f"material {name}: holding {random.randint(1, 3)}, backlog 4")
        lines.append(f"task {name} {{ makes {name}; size 1; batches {count}; {modes} }}")
        for number in range(count):
            dates = f"release {random.choice([0, 0, 6])}, due {random.randint(3, 25)}"
            if objective == "holding + cost":
                due = random.randint(45, 70)
                dates = f"due {due}, deadline {due}"
            lines.append(f"order {name}{number}: 1 of {name}, {dates}")
    return "\n".join([*lines, "horizon 90", f"minimize {objective}"])


def shop(seed, *, is_flow=False):
    random = Random(seed)
    units, processes = ["U", "V", "W", "X"], ["A", "B", "C", "D"]
    lines = units_and_changeovers(random, units, processes, has_changeovers=seed % 2)
    for name in processes:
        route = units[:3] if is_flow else random.sample(units[:3], random.randint(2, 3))
        modes = [f"on {unit}: time {random.randint(1, 9)}" for unit in route]
        if not is_flow and random.random() < 0.5:
            modes[0] += f"; on X: time {random.randint(1, 9)}, setup time 1"
        steps = "; ".join(f"step s{number} {{ {each} }}" for number, each in enumerate(modes))
        storage = "unlimited" if is_flow or random.random() < 0.2 else "none"
        lines.append(f"material {name}; order {name}: 1 of {name}, release {random.choice([0, 7])}")
        lines.append(f"recipe {name} {{ makes {name}; size 1; batches 1; storage {storage}")
        lines.append(f"  {steps} }}")
    return "\n".join([*lines, "minimize makespan"])


def searched(text, kind):
    """The value of the search's own best schedule, and its own figure."""
    plant = plantc.parse(text)._plant
    incumbent, stop = Incumbent(plant), threading.Event()
    request = Request(plant, 100, workers=1, clock=WorkClock())
    Rounds(request, incumbent, stop).dispatch()
    search = kind(plant, incumbent, Random(1))
    encoding = search._encode(incumbent.schedule)
    encoding.start()

    for _ in range(4):
        search._search(request, stop, encoding, 2)
    verdict = check_schedule(plant, encoding.best_schedule())
    assert verdict.ok, verdict.violations
    return verdict.objectives[0], encoding.best_value


def optimum(text):
    result = solve(text, "cpsat", "precedence").result
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("seed", range(12))
def test_block_moves_reach_the_optimum(seed):
    text = single_stage(seed)
    value, _ = searched(text, BlockMoves)
    assert value == pytest.approx(solve(text, "cpsat", "precedence").result.objective)


@pytest.mark.parametrize("seed", range(10))
def test_reinsertion_reaches_the_optimum(seed):
    value, own_figure = searched(shop(seed), Reinsertion)
    assert value == pytest.approx(own_figure) == optimum(shop(seed))


@pytest.mark.parametrize("seed", range(6))
def test_the_best_permutation_has_the_makespan_that_the_search_gives_it(seed):
    value, own_figure = searched(shop(seed, is_flow=True), Permutations)
    assert value == pytest.approx(own_figure)


def test_two_blocked_loads_swap_units():
    text = """
    material A, B; unit U, V; order A: 1 of A; order B: 1 of B
    recipe A { makes A; size 1; storage none; step a { on U: time 3 }; step b { on V: time 2 } }
    recipe B { makes B; size 1; storage none; step a { on V: time 2 }; step b { on U: time 2 } }
    minimize makespan"""
    assert searched(text, Reinsertion)[0] == 5


@pytest.mark.parametrize(
    "addition",
    [
        "unit Z: down 1..2",
        "resolution time 1",
        "junction J: from U V W X, to U V W X, rate 1",
        "changeover { A -> B: forbidden }",
        "order Z: 1 of A, deadline 99",
    ],
)
def test_a_shop_search_is_off_for_what_it_does_not_know(addition):
    text = shop(0, is_flow=True)
    assert is_flow_shop(plantc.parse(text)._plant)
    plant = plantc.parse(f"{text}\n{addition}".replace("batches 1", "batches 1..2"))._plant
    assert not is_flow_shop(plant)
    assert not is_chain_shop(plant)


@pytest.mark.parametrize(
    ("old", "new"),
    [("size 1;", "size 1..2;"), ("horizon 90", "unit Z: down 1..2"), ("backlog 4", "rest 4")],
)
def test_block_moves_are_off_for_what_they_do_not_know(old, new):
    assert is_single_stage(plantc.parse(single_stage(0))._plant)
    assert not is_single_stage(plantc.parse(single_stage(0).replace(old, new))._plant)
