"""The batches that `precedence` and `cluster` make room for: all that can pay, or a guess."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil, inf
from typing import NamedTuple

from plantc.backends.formulations.base import Options
from plantc.compiler.bounds.reachability import Reach
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.text import count as counted
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.batch_counts import Count, anonymous, can_count, exact_counts, room
from plantc.compiler.presolve.batch_guesses import CountGuesser
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import Demand
from plantc.grammar.diagnostics import listing, unsupported

_AFFORDABLE_NETWORK, _AFFORDABLE_RECIPES, _AFFORDABLE_FLOOR = 24, 12, 40
_AFFORDABLE_BATCHES = 150
"""Beyond this, `auto` gives up exact batch counts that are far above what the orders need."""

Counts = Mapping[str, Count]


class Guesses(NamedTuple):
    restrictions: tuple[str, ...] = ()
    can_widen: bool = False


def counts_for(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Guesses]:
    plant = choices.plant
    by_order = can_count(plant) and not choices.is_network
    found = (_for_orders if by_order else _for_a_network)(choices, demands, options)
    exact, counts = (_with_past(choices, each, options.widening) for each in found)
    cut = [name for name in counts if counts[name] != exact[name]]
    if not cut:
        return counts, Guesses()
    if options.batch_count == "exact":
        process = next(plant.processes[name] for name in exact if _slots(exact[name]) == inf)
        message = f"no exact number of batches is known for `{process.name}`"
        raise unsupported(message, process.span, "give it a `batches` line or a least size")
    most = [f"{counted(int(counts[n].total), 'batch', 'batches')} of `{n}`" for n in cut]
    most[3:] = ["so on"] * (len(most) > 3)
    can_widen = (
        not by_order or has_shop_floor_features(plant) or not choices.routers.keys().isdisjoint(cut)
    )
    return counts, Guesses((f"with guessed batch counts (at most {listing(most)})",), can_widen)


def _for_orders(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Counts]:
    """The exact counts, and those to use."""
    exact, guesser = (
        exact_counts(choices, demands),
        CountGuesser(choices, demands, options.widening),
    )
    if options.batch_count == "approximate":
        return exact, guesser.approximate(exact)
    counts = guesser.modest(exact)
    wanted, modest = (sum(map(_slots, each.values())) for each in (exact, counts))
    affordable = (
        _AFFORDABLE_FLOOR if has_shop_floor_features(choices.plant) else _AFFORDABLE_BATCHES
    )
    if wanted <= max(_AFFORDABLE_RECIPES if choices.routers else affordable, 2 * modest):
        return exact, exact
    return exact, exact if wanted < inf and options.batch_count == "exact" else counts


def _for_a_network(
    choices: Choices, demands: Mapping[str, Demand], options: Options
) -> tuple[Counts, Counts]:
    """All that fit the horizon if they are few; else what the orders need, and some more."""
    from plantc.compiler.bounds.workload import workload  # which imports a solver

    plant, widening = choices.plant, options.widening
    starts = Reach(plant).starts
    exact = {
        n: anonymous(room(choices, p, starts.get(n, ZERO))) for n, p in plant.processes.items()
    }
    if can_count(plant):
        for name, count in exact_counts(choices, demands).items():
            most = min(count.total, exact[name].total)
            exact[name] = Count({}, most, min(most, count.spare), most)
    wanted = sum(count.total for count in exact.values())
    if wanted <= _AFFORDABLE_NETWORK or (wanted < inf and options.batch_count == "exact"):
        return exact, exact
    needed = workload(choices).batches
    least = (2 if "value" in plant.terms_used else 0) + widening
    return exact, {
        name: count.within(anonymous(ceil(needed[name] * (1 + widening / 4)) + least))
        for name, count in exact.items()
    }


def _with_past(choices: Choices, counts: Counts, widening: int) -> Counts:
    """With room for the batches of an earlier plan, and for more."""
    plant, found = choices.plant, dict(counts)
    if plant.past:
        for name, process in plant.processes.items():
            most = min(room(choices, process), len(plant.past.of(name)) + 1 + widening)
            found[name] = anonymous(max(counts[name].total, most))
    return found


def with_spares(choices: Choices, counts: Counts, spares: int) -> Counts:
    processes = choices.plant.processes
    return {
        n: anonymous(min(room(choices, processes[n]), c.total + spares)) for n, c in counts.items()
    }


def _slots(count: Count) -> float:
    return max(count.total, count.spare, *count.by_order.values())
