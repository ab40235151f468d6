"""The batches that `precedence` and `cluster` make room for: all that can pay, or a guess."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

from plantc.backends.formulations.base import Options
from plantc.compiler.bounds.reachability import Reach
from plantc.compiler.plant import text
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.presolve.batch_counts import (
    Count,
    can_count,
    exact_counts,
    most_batches,
    untied_count,
)
from plantc.compiler.presolve.batch_guesses import CountGuesser, fresh_batches
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import Demand
from plantc.compiler.presolve.process_plants import has_process_features
from plantc.compiler.presolve.started import fixed_count
from plantc.grammar.diagnostics import listing, unsupported
from plantc.schedule.types import Schedule

# Beyond this many slots, `auto` gives up exact batch counts far above what the orders need.
_AFFORDABLE_BATCHES = 150
_AFFORDABLE_WITH_SHOP_FLOOR_FEATURES = 40
_AFFORDABLE_NETWORK = 24
_AFFORDABLE_RECIPES = 12
_MOST_NAMED = 3
"""A restriction names this many of the processes whose counts are guessed."""

Counts = Mapping[str, Count]


class Guesses(NamedTuple):
    """What guessed counts leave out, and whether widening would raise them."""

    restrictions: tuple[str, ...] = ()
    can_widen: bool = False


def counts_for(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Guesses]:
    """The number of batches to make room for, by process, and how far that is a guess."""
    plant = choices.plant
    by_order = can_count(plant) and not choices.is_network
    if by_order:
        exact, counts = _for_orders(choices, demands, options)
    else:
        exact, counts = _for_a_network(choices, demands, options)
    if plant.stated:
        counts = _with_stated(plant, counts, exact)
    if options.known and has_process_features(plant):
        counts = _with_known(counts, exact, options.known)
    exact = _with_past(choices, exact, options.widening)
    counts = _with_past(choices, counts, options.widening)
    guessed = [name for name in counts if counts[name] != exact[name]]
    if not guessed:
        return counts, Guesses()
    if options.batch_count == "exact":
        process = next(plant.processes[name] for name in exact if _slots(exact[name]) == inf)
        message = f"no exact number of batches is known for `{process.name}`"
        raise unsupported(message, process.span, "give it a `batches` line or a least size")
    limits = [
        f"{text.count(int(counts[name].total), 'batch', 'batches')} of `{name}`" for name in guessed
    ]
    if len(limits) > _MOST_NAMED:
        limits = [*limits[:_MOST_NAMED], "so on"]
    guesses_a_recipe = any(name in choices.routers for name in guessed)
    can_widen = not by_order or has_shop_floor_features(plant) or guesses_a_recipe
    return counts, Guesses((f"with guessed batch counts (at most {listing(limits)})",), can_widen)


def _for_orders(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Counts]:
    """The exact counts, and those to use."""
    exact = exact_counts(choices, demands)
    guesser = CountGuesser(choices, demands, options.widening)
    if options.batch_count == "approximate":
        return exact, guesser.approximate(exact)
    modest = guesser.modest(exact)
    exact_slots = sum(_slots(count) for count in exact.values())
    modest_slots = sum(_slots(count) for count in modest.values())
    if exact_slots <= max(_affordable(choices), 2 * modest_slots):
        return exact, exact
    if exact_slots < inf and options.batch_count == "exact":
        return exact, exact
    return exact, modest


def _affordable(choices: Choices) -> int:
    if choices.routers:
        return _AFFORDABLE_RECIPES
    if has_shop_floor_features(choices.plant):
        return _AFFORDABLE_WITH_SHOP_FLOOR_FEATURES
    return _AFFORDABLE_BATCHES


def _for_a_network(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Counts]:
    """The exact counts, and those to use.

    Those are all that fit the horizon if they are few, or else what the orders need and some more.
    """
    from plantc.compiler.bounds.workload import workload  # which imports a solver

    plant = choices.plant
    widening = options.widening
    starts = Reach(plant).starts
    exact = {
        name: untied_count(most_batches(choices, process, starts.get(name, ZERO)))
        for name, process in plant.processes.items()
    }
    if can_count(plant):
        for name, count in exact_counts(choices, demands).items():
            most = min(count.total, exact[name].total)
            exact[name] = Count({}, most, min(most, count.spare), most)
    wanted = sum(count.total for count in exact.values())
    if wanted <= _AFFORDABLE_NETWORK or (wanted < inf and options.batch_count == "exact"):
        return exact, exact
    needed = workload(choices).batches
    extra = (0 if plant.terms_used.isdisjoint(("value", "disposal")) else 2) + widening
    growth = 1 + widening / 4
    if has_process_features(plant):  # tanks and shelf lives force more and smaller batches
        needed = fresh_batches(plant, needed)
        growth = 1 + widening / 2
    return exact, {
        name: count.within(untied_count(ceil(needed[name] * growth) + extra))
        for name, count in exact.items()
    }


def _with_known(counts: Counts, exact: Counts, schedule: Schedule) -> Counts:
    """The counts, raised to hold the batches of a schedule, and those that serve no order."""
    serving = {entry.batch for entry in schedule.allocations}
    known = Counter(batch.process for batch in schedule.batches)
    spare = Counter(batch.process for batch in schedule.batches if batch.id not in serving)
    return {
        name: replace(
            count,
            spare=max(count.spare, min(exact[name].spare, spare[name])),
            total=max(count.total, min(exact[name].total, known[name])),
        )
        for name, count in counts.items()
    }


def _with_stated(plant: Plant, counts: Counts, exact: Counts) -> Counts:
    """The counts, raised by the stated batches, as no order may have use for those."""
    stated = Counter(batch.process for batch in plant.stated.values())
    return {
        name: replace(count, total=min(exact[name].total, count.total + stated[name]))
        for name, count in counts.items()
    }


def _with_past(choices: Choices, counts: Counts, widening: int) -> Counts:
    """The counts, raised to hold the batches of an earlier plan and some more."""
    plant = choices.plant
    found = dict(counts)
    if plant.past and plant.past.has_plan:
        for name, process in plant.processes.items():
            unpinned = [each for each in plant.past.planned if each.id not in plant.pins]
            known = fixed_count(plant, name) + sum(each.process == name for each in unpinned)
            most = min(most_batches(choices, process), known + 1 + widening)
            found[name] = untied_count(max(counts[name].total, most))
    return found


def with_spares(choices: Choices, counts: Counts, spares: int) -> Counts:
    """The counts, each raised by `spares` as far as the plant has room."""
    processes = choices.plant.processes
    return {
        name: untied_count(min(most_batches(choices, processes[name]), count.total + spares))
        for name, count in counts.items()
    }


def _slots(count: Count) -> float:
    return max(count.total, count.spare, *count.by_order.values())
