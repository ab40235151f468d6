"""Pins and facts in `precedence`: known optima, and properties of random plants."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest

import plantc
from plantc import Allocation, Batch, StepRun
from plantc.backends.incumbent import Incumbent
from plantc.compiler.plant.open_facts import completions
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Schedule

from ..agreement.drawing.process_strategies import FOCI, solved_plant
from ..support import BACKENDS, DATA, solve, solve_plant
from . import statements

PLANT = """
material P, Q
unit R
task P { makes P; on R: size 10, time 4 }
task Q { makes Q; on R: size 10, time 2 }
order O: 20 of P
minimize makespan
"""
RECIPE = """
material X
unit A, B
recipe X { makes X; size 10; storage none; step a { on A: time 2 }; step b { on B: time 3 } }
order O: 20 of X
minimize makespan
"""
LINE = """
material Mix: stock 30
material Cups
unit L, H
task Heat { makes Mix; on H: size 100, time 9 }
task Fill { takes Mix; makes Cups; on L: size 10..100, rate 10 }
order O: 30 of Cups
minimize makespan
"""
CHANGEOVER = "changeover { any -> other: time 1 }\n"
CREW = "utility Crew: capacity 1\nunit S\ntask T { on S: size 1, time 5; uses 2 of Crew }\n"
TWO_UNITS = """
material P
unit R, S
task P { makes P; on R: size 10, time 9; on S: size 10, time 2 }
order O: 10 of P, due 3
minimize tardiness + makespan
"""
OPTIMA = {
    "a new batch overtakes a slow fact": (TWO_UNITS + "batch T { of P; on R; started 0 }", 9),
    "and meets the deadline that it misses": (
        TWO_UNITS.replace("due", "deadline") + "batch T { of P; on R; started 0; ended 20 }",
        20,
    ),
    "and one that starts later": (TWO_UNITS + "batch T { of P; on S; started 5 }", 7),
    "pins at a minute and a decimal, far apart": (
        PLANT.replace("time 2", "time 2.0000001")
        + "batch T { of Q; start 202 min }\nbatch U { of P; start 3000.37 }",
        3004.37,
    ),
    "a pin stretches the horizon": (PLANT + "batch T { of Q; start 500 }", 502),
    "a pin need not be the first of its process": (PLANT + "batch T { of P; start 4.5 }", 8.5),
    "changeovers lie on both sides of a pin": (
        PLANT + CHANGEOVER + "batch T { of Q; start 4.5 }",
        15.5,
    ),
    "and of a fact": (PLANT + CHANGEOVER + "batch T { of Q; started 5 }", 12),
    "a fact between the steps": (PLANT + "batch T { of P; started 3.37; ended 7.7771 }", 11.7771),
    "a fact between the finest steps": (
        PLANT + "batch T { of P; started 0; ended 4.123456789123 }",
        8.123456789123,
    ),
    "a fact off the resolution": (
        PLANT + "resolution time 1\nbatch T { of P; started -0.63 }",
        8,
    ),
    "what was made before 0 fills no order": (PLANT + "batch T { of P; started -9 }", 8),
    "the longest of two facts frees the unit": (
        PLANT + CHANGEOVER + "batch T { of P; started 0; ended 7 }\nbatch U { of Q; started 1 }",
        12,
    ),
    "a fact may pass the horizon": (
        PLANT + "horizon 9\nbatch T { of Q; started 8; ended 30 }",
        30,
    ),
    "a short yield needs another batch": (PLANT + "batch T { of P; started 0; yielded 9 }", 12),
    "so does one with no time": (PLANT + "batch T { of P; yielded 9 }", 12),
    "a fact may overload a utility": (
        PLANT.replace("time 4", "time 4; uses 1 of Crew") + CREW + "batch T { of T; started -2 }",
        11,
    ),
    "a cleaning follows a fact that ran too long": (
        PLANT + "cleaning on R: time 1, after 5 h running\nbatch T { of P; started 0; ended 6 }",
        11,
    ),
    "a load waits in its unit": (
        RECIPE + "down B: 0..4\nbatch T { of X; step a { started -5 } }",
        10,
    ),
    "a scrapped load holds its unit until then": (
        RECIPE + "batch T { of X; step a { started -5 }; scrapped 1 }",
        9,
    ),
    "a line in mid-flow": (LINE + "batch T { of Fill; size 50; started -3 }", 3),
    "a fact takes more than there is": (
        LINE.replace("task Heat", "#") + "batch T { of Fill; size 50; started 0 }",
        5,
    ),
    "an open unit is chosen": (
        PLANT.replace("on R: size 10, time 2", "on R, S: size 10, time 2")
        + "unit S\nbatch T { of Q; started -1; ended 5 }",
        8,
    ),
}
IMPOSSIBLE = {
    "two pins overlap": PLANT + "batch T { of Q; start 3 }\nbatch U { of Q; start 4 }",
    "a size that no unit takes": PLANT + "batch T { of Q; size 11 }",
    "a pin leaves no room": PLANT + "horizon 11\nbatch T { of Q; start 3 }",
    "a start off the resolution": PLANT + "resolution time 1\nbatch T { of Q; start 0.5 }",
    "a pause cannot come first": PLANT.replace("time 2", "time 2, pausable")
    + "down R: 3..5\nbatch T { of Q; start 3 }",
    "more pins than `batches`": PLANT.replace("makes Q", "makes Q; batches 0..1")
    + "batch T { of Q }\nbatch U { of Q }",
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("case", "optimum"), [("pinned", 13), ("running_late", 10), ("scrapped", 13)]
)
def test_a_case_is_proved_by_the_formulation_alone(case, optimum, backend):
    text = (DATA / "facts" / f"{case}.plant").read_text("utf-8")
    result = solve(text, backend, "precedence", cold=True).result
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", OPTIMA)
def test_an_optimum_is_reached(name, backend):
    text, optimum = OPTIMA[name]
    result = solve(text, backend, "precedence", cold=True).result
    assert result.objective == pytest.approx(optimum, abs=1e-6), result.notes
    assert result.bound is None or result.bound <= optimum + 1e-6
    if backend == "pyomo" and "no time" not in name:
        assert result.status == "optimal", result.notes


def test_a_new_batch_overtakes_one_that_a_plan_has_started():
    slow = plantc.parse(TWO_UNITS + "down S: 0..50").solve("cpsat", workers=1)
    result = plantc.parse(TWO_UNITS).solve("cpsat", workers=1, plan=slow, now=1)
    assert (slow.objective, result.objective) == (15, 9)


def test_a_start_that_breaks_no_rule_can_be_proved_to_leave_no_schedule():
    text = PLANT.replace("size 10, time 2", "size 5..10, time 2") + "horizon 11\n"
    result = plantc.parse(text + "batch T { of Q; started 3 }").solve("cpsat", workers=1)
    assert result.status == "infeasible"


def test_open_facts_go_to_free_units_however_many_there_are():
    text = """
    material P
    for n in 1..20 { unit "R{n}": type reactor }
    task P { makes P; on any reactor: size 5..10, time 4 }
    down R1: 0..2
    batch Pinned { of P; on R2; start 1 }
    for n in 1..18 { batch "P#{n}" { started -1 } }
    """
    first = completions(plantc.parse(text)._plant).plants[0]
    taken = sorted((batch.units["P"], batch.size) for batch in first.past.started)
    assert taken == sorted((f"R{number}", 10) for number in range(3, 21))


def test_a_start_that_is_copied_from_a_result_can_be_pinned():
    pins = "batch T { of P; start 3.333333333 }\nbatch U { of P; start 30.512857143 }"
    result = solve(PLANT + pins, "cpsat", "precedence", cold=True).result
    assert result.objective == pytest.approx(34.512857143, abs=1e-6)


def test_a_guessed_size_covers_the_feed_of_a_pin():
    text = """
    material A, B; unit R, S
    task A { makes A; on R: time 2 }
    task B { takes A; makes B; on S: time 2 }
    order O: 10 of B; minimize makespan
    batch T { of B; size 5000; start 2 }
    """
    assert solve(text, "cpsat", "precedence", cold=True).result.objective == 4


@pytest.mark.parametrize("backend", ["pyomo", "cpsat"])
@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_a_pin_that_cannot_be_met_is_infeasible(name, backend):
    assert solve(IMPOSSIBLE[name], backend, "precedence", cold=True).status == "infeasible"


def test_explain_names_the_pin_that_cannot_be_met():
    pins = "horizon 20\ndown R: 3..4\nbatch Trial { of Q; start 2 }\nbatch Fine { of Q; start 16 }"
    explanation = plantc.parse(PLANT + pins).explain(time_limit=30, workers=1)
    assert explanation.status == "infeasible"
    assert "Trial" in str(explanation) and "Fine" not in str(explanation)


def drawn(seed):
    """A plant's text, the plant, and a schedule with the optimum that the oracle has found."""
    while True:
        plant, best = solved_plant(seed, Random(seed).choice(FOCI))
        result = solve(plant.text(), "cpsat", "precedence", cold=True).result
        if result.batches:
            return (
                plant.text() + "\n",
                plantc.parse(plant.text())._plant,
                result,
                best.objectives[0],
            )
        seed += "+"


def least(plant, backend):
    solved = solve_plant(plant, backend, "precedence", cold=True)
    return solved.objectives and solved.sign * solved.objectives[0], solved.result


SEEDS = [
    pytest.param(str(seed), backend, marks=[pytest.mark.long] * (seed > 3))
    for seed in range(40)
    for backend in ["cpsat" if seed % 4 else "pyomo"]
]


@pytest.fixture(autouse=True)
def every_solution_is_a_schedule(monkeypatch):
    """A solution that the checker refuses is otherwise only set aside."""
    monkeypatch.setattr(Incumbent, "offer_if_valid", Incumbent.offer)


@pytest.mark.parametrize(("seed", "backend"), SEEDS)
def test_pinning_an_optimal_schedule_keeps_the_optimum_and_no_pin_improves_it(seed, backend):
    text, plant, result, optimum = drawn(seed)
    pinned = plantc.parse(text + statements.pins(Random(seed), plant, result))._plant
    assert least(pinned, backend)[0] == pytest.approx(optimum, abs=1e-4)
    shifted = plantc.parse(text + statements.pins(Random(seed), plant, result, shift=1))._plant
    value, _ = least(shifted, backend)
    assert value is None or value >= optimum - 1e-4


@pytest.mark.parametrize(("seed", "backend"), SEEDS)
def test_stating_the_beginning_as_facts_keeps_the_optimum(seed, backend):
    text, plant, result, optimum = drawn(seed)
    now = Random(seed).uniform(0.01, max(batch.end for batch in result.batches))
    stated = plantc.parse(text + statements.beginning(plant, result, now))._plant
    value, found = least(stated, backend)
    is_excused = any("by the facts" in each for each in check_schedule(stated, found).warnings)
    assert value <= optimum + 1e-4
    assert is_excused or value >= optimum - 1e-4


@pytest.mark.parametrize(("seed", "backend"), SEEDS)
def test_freezing_an_optimal_plan_keeps_the_optimum(seed, backend):
    _, plant, result, optimum = drawn(seed)
    now = Fraction(Random(seed).randint(0, 500), 100)
    frozen = bound_to(plant, result, None, now, Fraction(0), freeze=Fraction(3))
    assert least(frozen, backend)[0] == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("seed", [pytest.param(each.values[0], marks=each.marks) for each in SEEDS])
def test_the_solvers_agree_after_mishaps(seed):
    text, plant, result, _ = drawn(seed)
    stated = plantc.parse(text + statements.mishaps(Random(seed), plant, result, now=3))._plant
    (one, _), (other, _) = least(stated, "cpsat"), least(stated, "pyomo")
    assert one == (None if other is None else pytest.approx(other, abs=1e-4))


HORIZON = 10


def plant_with_facts(random):
    """The text of a plant with one batch each of P and Q to place, and its stated batches."""
    pick = random.choice
    text = f"""horizon {HORIZON}; resolution time 1
    material P, Q
    unit R: ready {pick([0, 0, 2])}{pick(["", ", last P", ", last X", ", down 5..6"])}
    unit S
    utility Crew: capacity 1
    order A: 10 of P, due {pick([2, 4])}; order B: 10 of Q, due {pick([1, 5])}, weight 2
    task X {{ size 10; on R, S: time 2, setup time 1, setup cost 1
      uses {pick([0, 1, 2])} of Crew }}
    minimize tardiness + cost + {pick([0, 1])} * makespan
    """
    stated, times = [], {"P": 2, "Q": 1, "X": 2}
    for index in range(random.randint(1, 3)):
        process, start = pick("PQX"), random.randint(-3, 7)
        unit, end = pick("RRS" if process != "P" else "R"), start + pick([1, 2, 4])
        said = f"started {start}; ended {end}" + "; yielded 0" * (process != "X")
        if process == "X" and start >= 0 and random.random() < 0.5:
            said, end = f"start {start}", start + times[process]
        text += f"batch F{index} {{ of {process}; size 10; on {unit}; {said} }}\n"
        stated.append(
            Batch(f"F{index}", process, 10, {}, {}, (StepRun(process, unit, start, end),))
        )
    for name, units in (("P", "R"), ("Q", "R, S"), ("X", None)):
        count = sum(batch.process == name for batch in stated)
        if units is None:
            text = text.replace("task X {", f"task X {{ batches 0..{count};")
            continue
        text += (
            f"task {name} {{ makes {name}; size 10; batches 0..{count + 1}; "
            f"campaign {pick([1, 9])}; "
            f"on {units}: time {times[name]}, setup time {pick([0, 1])}, uses 1 of Crew }}\n"
        )
    rules = ["time 0", "time 0", "time 1", "time 3", "cost 2", "forbidden"]
    lines = [f"{one} -> {other}: {pick(rules)}" for one, other in product("PQX", repeat=2)]
    return text + f"changeover on R {{ {'; '.join(lines)} }}" * pick([0, 1, 1]), stated


def best_by_enumeration(plant, stated):
    given = (Allocation("A", "p", 10), Allocation("B", "q", 10))
    values = []
    for p, q, unit in product(range(HORIZON - 1), range(HORIZON), "RS"):
        first = Batch("p", "P", 10, {}, {}, (StepRun("P", "R", p, p + 2),))
        second = Batch("q", "Q", 10, {}, {}, (StepRun("Q", unit, q, q + 1),))
        if verdict := check_schedule(plant, Schedule((*stated, first, second), given)):
            values.append(verdict.objectives[0])
    return min(values, default=None)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.long] * (seed >= 12)) for seed in range(200)]
)
def test_a_claim_among_facts_that_break_rules_agrees_with_enumeration(seed):
    text, stated = plant_with_facts(Random(seed))
    plant = plantc.parse(text)._plant
    best = best_by_enumeration(plant, stated)
    result = solve_plant(plant, "cpsat" if seed % 2 else "pyomo", "precedence", cold=True).result
    assert result.status == ("infeasible" if best is None else "optimal"), result.notes
    assert result.objective == (None if best is None else pytest.approx(best))
