"""`search` and its decoder against the oracles and the checker."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.annealing import kernels
from plantc.backends.native.search.annealing.workbench import Workbench
from plantc.backends.native.search.construction.attempts import attempts_for
from plantc.backends.native.search.construction.rules import dispatcher_for, rules_for
from plantc.backends.native.search.lowering.given_choices import GivenChoices
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.moves.context import CURRENT
from plantc.backends.native.search.plans import plan_in
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.native.search.state import Totals
from plantc.compiler.presolve.choices import Choices
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule

from ..support import DATA, examples, solve
from .claims import assert_honest
from .drawing.holding_strategies import tiny_holding_plants
from .drawing.network_strategies import tiny_networks
from .drawing.process_strategies import FOCI, process_plant
from .drawing.recipe_strategies import tiny_recipe_plants
from .drawing.strategies import tiny_plants
from .oracles.holding_oracle import holding_optimum
from .oracles.network_oracle import network_optimum
from .oracles.oracle import optimum
from .oracles.recipe_oracle import recipe_optimum
from .test_recipes import text_of

KINDS = {
    "tasks": (tiny_plants, optimum),
    "recipes": (tiny_recipe_plants, recipe_optimum),
    "networks": (tiny_networks, network_optimum),
    "holding": (tiny_holding_plants, holding_optimum),
}


@pytest.mark.parametrize("kind", KINDS)
def test_search_is_honest_and_mostly_optimal(kind):
    strategy, oracle = KINDS[kind]
    reached, work = [], 0.3 if kind == "tasks" else 10

    @given(plant=strategy())
    @examples(25)
    def check(plant):
        if solved := solve(text_of(plant), "native", "search", may_refuse=True, work=work):
            assert_honest(plant, solved, best := oracle(plant))
            reached.extend([solved.objectives == pytest.approx(best, abs=1e-5)] if best else [])

    check()
    assert sum(reached) >= 0.8 * len(reached) > 0


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@examples(80)
def test_a_list_that_the_decoder_calls_valid_is_worth_what_the_checker_says(kind, data):
    plant = plantc.parse(text_of(data.draw(KINDS[kind][0]())))._plant
    assert_decoder_agrees(plant)


@pytest.mark.parametrize("focus", FOCI)
def test_the_decoder_agrees_with_the_checker_on_process_plants(focus):
    for seed in range(8):
        assert_decoder_agrees(roomy_process_plant(seed, focus))


@pytest.mark.parametrize("focus", ["lines", "rest", "tanks", "tank changeovers", "cleaning"])
def test_the_decoder_keeps_the_flows_and_cleanings_that_have_begun(focus):
    replanned = 0
    for seed in range(6):
        plant = roomy_process_plant(seed, focus)
        layout, incumbent = Layout(Choices(plant)), Incumbent(plant)
        dispatcher = dispatcher_for(layout, next(rules_for(layout)))
        if dispatcher.run(lambda: False) and not dispatcher.list.state.closing.violation:
            incumbent.offer(schedule_in(layout, dispatcher.list.state), "native", "search")
            now = Fraction(int(incumbent.makespan) + 1, 2)
            assert_decoder_agrees(bound_to(plant, incumbent.result(), None, now, Fraction(0)))
            replanned += 1
    assert replanned


def roomy_process_plant(seed, focus):
    return plantc.parse(roomy_process_text(seed, focus))._plant


def roomy_process_text(seed, focus):
    """A drawn plant with more time and more batches than the oracle could search."""
    text = process_plant(seed, focus).text()
    text = re.sub(r"horizon (\d+)", lambda match: f"horizon {4 * int(match[1])}", text)
    return re.sub(r"batches 0\.\.\d+", "batches 0..9", text) + "\n"


@pytest.mark.parametrize(
    "path", sorted((DATA / "decoder").glob("*.plant")), ids=lambda path: path.stem
)
def test_the_decoder_agrees_with_the_checker_on_plants_that_misled_it(path):
    assert_decoder_agrees(plantc.load(path)._plant)


def assert_decoder_agrees(plant):
    """On the list of a dispatch rule, and on those that a hot annealing wanders through."""
    if any(pin.has_open_facts for pin in plant.pins.values()):
        return
    layout = Layout(GivenChoices(plant))
    attempt = next(attempts_for(layout, lambda: False))
    first = next(attempt.lists(layout, lambda length: False), None)
    if not layout.tables.variants or first is None:
        return
    assert_checker_agrees(layout, first.state)
    bench = Workbench(layout, plan_in(layout, first.state))
    bench.set_weights(Totals(violation=30, makespan=0.3), Totals())
    assert bench.show(bench.frozen, len(bench))
    for seed in range(12):
        kernels.anneal(*bench.arguments, 25, 1.0, 1.0, seed)
        value = bench.search.course.value
        assert kernels.load(*bench.arguments, CURRENT)
        assert bench.search.course.value == pytest.approx(value), "a move left a trace"
        assert_checker_agrees(layout, bench.unpacked())


def assert_checker_agrees(layout, state):
    if state.closing.violation:
        return
    schedule = schedule_in(layout, state)
    verdict = check_schedule(layout.plant, schedule)
    assert verdict.ok, (verdict.violations, schedule)
    for term in layout.plant.terms_used - {"changes"}:
        own, checked = getattr(state.closing, term), verdict.terms[term]
        assert own == pytest.approx(checked, abs=1e-5), (term, own, checked)
    if layout.has_plan:  # the checker may match a batch to the plan that the list does not
        assert state.closing.changes >= verdict.terms["changes"]
