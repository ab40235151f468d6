"""No argument of `compiler/proofs/bounds.py` contradicts a checked schedule.

A test fails if it draws no plant of which its argument has something to say.
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import assume, given, note, reject
from hypothesis import strategies as st

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.just_in_time.bounds import by_dominance, by_relaxation
from plantc.backends.native.just_in_time.dedicated_units import dedicated_units
from plantc.backends.native.just_in_time.heuristics import serial
from plantc.compiler.bounds.infeasibility import TimeSpan, is_overloaded, plain_reasons, stretches
from plantc.compiler.bounds.material_balance import size_limit
from plantc.compiler.bounds.reachability import Reach, most_at_once
from plantc.compiler.bounds.workload import least_makespan
from plantc.compiler.plant.types import ONE, ZERO, Objective
from plantc.compiler.presolve.fitting_sizes import Fitting
from plantc.compiler.proofs import bounds
from plantc.compiler.proofs.argument import Argument
from plantc.explain.catalogue import limits_of
from plantc.explain.loosening import is_monotone, loosening_part
from plantc.explain.reducing import reduced
from plantc.explain.relaxation import amended
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline

from ..support import examples, solve_plant
from .drawing.tight_plants import retimed, tight_plants

ALL = frozenset(each.name for each in vars(bounds).values() if isinstance(each, Argument))
TOLERANCE = 1e-5


def checked(tight):
    note(tight.text)
    note(tight.schedule)
    plant = tight.plant()
    assert check_schedule(plant, tight.schedule).violations == ()
    return plant


def assert_each_applied(applied, *arguments):
    assert [each.name for each in arguments if not applied[each.name]] == []


def with_past(plant, schedule, now):
    """The plant as it is planned anew at some time, or as it was if the plan is refused."""
    plan = plantc.Result(
        status="feasible", batches=schedule.batches, allocations=schedule.allocations
    )
    try:
        return bound_to(plant, plan, None, Fraction(now), ZERO)
    except plantc.ModelError:
        return plant


def limits_on_batches(plant, schedule):
    """Holds each batch to the limits that are deduced for it. Yields the arguments that set one."""
    reach, fitting, timeline = Reach(plant), Fitting(plant), Timeline(plant, schedule)
    arriving = Counter()
    for batch in schedule.batches:
        process = plant.processes[batch.process]
        if batch.size:
            assert reach.starts[batch.process] <= batch.start
            if reach.starts[batch.process]:
                yield bounds.EARLIEST_STARTS.name
        for run, mode, _ in timeline.runs(batch):
            sizes = fitting.sizes(process.steps[run.step], mode)
            assert sizes.low <= batch.size
            if sizes.high is not None:
                assert batch.size <= sizes.high
                yield bounds.FITTING_SIZES.name
        most, is_forced = size_limit(plant, process)
        if is_forced:
            assert batch.size <= most + TOLERANCE
            yield bounds.BALANCED_SIZES.name
        for name, amount in batch.makes.items():
            arriving[name, timeline.arrival(batch, name)] += amount
    for (name, _), amount in arriving.items():
        if (most := most_at_once(plant, name)) is not None:
            assert amount <= most
            yield bounds.SMALL_TANKS.name


@pytest.mark.parametrize(
    "argument",
    [bounds.EARLIEST_STARTS, bounds.SMALL_TANKS, bounds.FITTING_SIZES, bounds.BALANCED_SIZES],
    ids=lambda argument: argument.name,
)
@given(tight=tight_plants())
@examples(3)
def test_each_batch_keeps_to_the_limits_that_are_deduced_for_it(argument, tight):
    assume(argument.name in list(limits_on_batches(checked(tight), tight.schedule)))


@given(tight_plants(), st.sampled_from((0, 0, 2, 5)), st.integers(0, 8), st.integers(0, 8))
@examples(30)
def test_a_schedule_that_just_meets_its_limits_refutes_nothing(tight, now, begin, length):
    plant = checked(tight)
    if now:
        plant = with_past(plant, tight.schedule, now)
    list(limits_on_batches(plant, tight.schedule))
    assert plain_reasons(plant) == []
    for stretch in (*stretches(plant), TimeSpan(Fraction(begin), Fraction(begin + length))):
        assert not is_overloaded(plant, stretch, 10), stretch
    if Incumbent(plant).is_never_negative(plant.objectives[0]):
        makespan = max(batch.end for batch in tight.schedule.batches)
        assert least_makespan(plant) <= makespan + TOLERANCE


def solved_without_arguments(plant):
    """Rejects the example if no formulation takes the plant."""
    try:
        return solve_plant(replace(plant, arguments_off=ALL), "cpsat", seconds=1, cold=True).result
    except plantc.UnsupportedError:
        reject()


def has_an_overload(plant):
    if plain_reasons(plant):
        return False
    return any(is_overloaded(plant, stretch, 10) for stretch in stretches(plant))


@pytest.mark.parametrize("is_refuted", [plain_reasons, has_an_overload])
@given(tight=tight_plants(), pinch=st.sampled_from((0.05, 0.25, 0.5)))
@examples(3)
def test_a_solver_finds_no_schedule_that_is_proved_not_to_exist(is_refuted, tight, pinch):
    note(f"param pinch = {pinch}\n{tight.text}")
    plant = tight.plant(pinch)
    assume(is_refuted(plant))
    assert not solved_without_arguments(plant).has_schedule


@given(tight_plants())
@examples(5)
def test_a_solver_finds_no_schedule_that_ends_before_the_workload_is_done(tight):
    plant = checked(tight)
    soonest = Objective("minimize", {"makespan": ONE}, plant.objectives[0].span)
    plant = replace(plant, objectives=(soonest,))
    bound = least_makespan(plant)
    assume(bound > 0)
    result = solved_without_arguments(plant)
    assume(result.has_schedule)
    assert bound <= result.objective + TOLERANCE


def test_a_schedule_stays_valid_as_limits_give_way():
    applied = Counter()

    @given(tight_plants(), st.randoms(use_true_random=True))
    @examples(40)
    def check(tight, random):
        plant = checked(tight)
        limits = limits_of(plant)
        lifted = {limit.key: None for limit in limits if random.random() < 0.3}
        may_help = {limit.key: None for limit in limits if limit.key[0] in ("down", "pickup")}
        easings = [loosening_part(plant, lifted), loosening_part(plant, may_help)]
        easings += (
            {limit.key: min(Fraction(1, 2), limit.most or 1)}
            for limit in limits
            if limit.value is not None and limit.measure != "count" and limit.key[0] != "order"
            if is_monotone(plant, limit)
        )
        for easing in easings:
            eased = amended(plant, easing)
            assert check_schedule(eased, retimed(eased, tight.schedule)).violations == (), easing
        applied[bounds.LIFTED_LIMITS.name] += bool(easings[0])

    check()
    assert_each_applied(applied, bounds.LIFTED_LIMITS)


def test_a_reduced_plant_keeps_the_batches_that_a_schedule_needs():
    applied = Counter()

    @given(tight_plants(), st.randoms(use_true_random=True))
    @examples(60)
    def check(tight, random):
        plant = checked(tight)
        kinds = ("capacity", "fewest", *random.sample(("changeover", "campaign", "horizon"), 2))
        lifted = [limit.key for limit in limits_of(plant) if limit.key[0] in kinds]
        for name, order in plant.orders.items():
            if order.deadline is None or random.random() < 0.3:
                lifted.append(("order", name))
        plant = amended(plant, dict.fromkeys(lifted))
        indifferent = Objective("minimize", {"cost": ZERO}, plant.objectives[0].span)
        smaller = reduced(replace(plant, objectives=(indifferent,)))
        schedule = retimed(plant, tight.schedule)
        kept = tuple(
            batch
            for batch in schedule.batches
            if batch.process in smaller.processes
            if smaller.horizon is None or batch.end <= smaller.horizon
        )
        assert check_schedule(smaller, replace(schedule, batches=kept)).violations == ()
        if kept != schedule.batches:
            applied[bounds.LAST_DEADLINE.name] += smaller.horizon != plant.horizon
            applied[bounds.NEEDED_PROCESSES.name] += smaller.processes != plant.processes

    check()
    assert_each_applied(applied, bounds.LAST_DEADLINE, bounds.NEEDED_PROCESSES)


@st.composite
def just_in_time_plants(draw):
    """Two products in one tank or two. Half of the plants have full batches and whole periods."""
    random = draw(st.randoms(use_true_random=True))
    is_regular = random.random() < 0.5
    lines = [
        "unit T, U",
        random.choice(("horizon 14", "horizon 9", "")),
        random.choice(
            (
                "minimize holding + backlog",
                "minimize 2 * holding + backlog + cost",
                "minimize backlog + tardiness",
                "maximize -1 * holding - 3 * backlog then minimize makespan",
            )
        ),
    ]
    for name, unit in (("A", "T"), ("B", random.choice("TTU"))):
        stock = 0 if is_regular else random.choice((0, 0, 3, "unlimited"))
        batches = "fewest" if is_regular else random.choice(("fewest", "0..3", "2..3", "0..9"))
        lines += [
            f"material {name}: stock {stock}",
            f"task {name} {{ makes 50% {name}; batches {batches}",
            f"  on {unit}: size 8, time 2, cost {random.choice((0, 3))} }}",
        ]
        quantities = random.choice(([4], [1, 3], [3, 5], [2, 3, 3]))
        for index, quantity in enumerate(quantities if is_regular else [3, *quantities[1:]]):
            due = 2 * random.randint(-1, 6) if is_regular else random.randint(-1, 12)
            rates = f"holding {random.randint(0, 3)}, backlog {random.randint(0, 3)}"
            dates = random.choice([f"due {due}"] * 4 + [f"due {due}, release 3", "deadline 10"])
            lines.append(f"order {name}{index}: {quantity} of {name}, {dates}, {rates}")
    return "\n".join(lines)


def by_priced_orders(unit):
    plan = serial(unit)
    return by_relaxation(unit, plan, lambda _: False) if plan else 0


@pytest.mark.parametrize("bound_of", [by_dominance, by_priced_orders])
@given(text=just_in_time_plants())
@examples(5)
def test_no_bound_on_holding_and_backlog_passes_a_solvers_schedule(bound_of, text):
    note(text)
    plant = plantc.parse(text)._plant
    bound = sum(map(bound_of, dedicated_units(plant, "serial")))
    assume(bound > 0)
    result = solved_without_arguments(plant)
    assume(result.has_schedule)
    assert bound <= plant.objectives[0].sign * result.objective + TOLERANCE
