"""Whether it can be quicker or cheaper to run a third batch between two batches on a unit.

Changeovers need not obey the triangle inequality, so a batch that no order needs can pay as a
*bridge*, as a rinse does.
docs/internals/proofs.md has the arguments, "bridges" and "clusters".
"""

from __future__ import annotations

from fractions import Fraction
from itertools import product

from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.objective_signs import net_costs


def is_bridge(choices: Choices, middle: Choice) -> bool:
    """Whether dropping a batch that nobody needs can lose time or money."""
    return _beats_direct(choices, middle, middle.shortest, _least_net_cost(choices, middle))


def can_merge(choices: Choices, middle: Choice) -> bool:
    """Whether a batch can always give its whole load to another one on its unit, and go.

    The load keeps its share of time and cost, so only their fixed parts are saved.
    """
    cost = middle.cost.fixed if "cost" in choices.plant.terms_used else ZERO
    if middle.time.fixed < 0 or middle.cost.fixed < 0:
        return False
    return not _beats_direct(choices, middle, middle.time.fixed, cost)


def can_regroup(choices: Choices, middle: Choice) -> bool:
    """Whether a batch can always leave its place to join the next batch of its process.

    This is the triangle inequality of Marchetti, Mendez and Cerda (2010), Appendix C, extended to
    setups, costs, and a changeover from a process to itself.
    """
    own = choices.gap(middle, middle)
    return own is not None and not _beats_direct(choices, middle, -own.time, -own.cost)


def _least_net_cost(choices: Choices, choice: Choice) -> Fraction:
    """The least that a step costs in any rank with `cost`, net of the value of its batch."""
    plant, process = choices.plant, choice.process
    if "cost" not in plant.terms_used:
        return ZERO
    if choice.step is not process.last_step:  # the value is set against the last step alone
        return choice.cheapest
    costs = []
    by_rank = net_costs(plant, process, choice.mode)
    for objective, net in zip(plant.objectives, by_rank, strict=True):
        if weight := objective.penalties.get("cost"):
            costs += [net.at(size) / weight for size in (choice.least, choice.most)]
    return min(costs)


def _beats_direct(choices: Choices, middle: Choice, time: Fraction, cost: Fraction) -> bool:
    """Whether a detour through `middle`, at this time and cost, can beat the direct changeover."""
    plant = choices.plant
    others = [choice for choice in choices.on[middle.unit] if choice is not middle]
    following = others
    if not plant.changeover_rules and time >= 0 and cost >= 0:
        # Only a setup is left to gain, which another step of the same recipe can spare.
        following = [
            choice
            for choice in others
            if choice.process is middle.process
            and (choice.mode.setup_time or choice.mode.setup_cost)
        ]
    exits = [(after, gap) for after in following if (gap := choices.gap(middle, after))]
    if not exits:
        return False
    entries = [(before, gap) for before in (None, *others) if (gap := choices.gap(before, middle))]
    for (before, entry), (after, exit_) in product(entries, exits):
        direct = choices.gap(before, after)
        if direct is None or not (entry.covers(direct) or exit_.covers(direct)):
            return True
        direct_time, direct_cost = direct.time, direct.cost
        previous = before.process.name if before else plant.units[after.unit].last
        if after.campaign and previous == after.process.name:
            direct_time += after.mode.setup_time
            direct_cost += after.mode.setup_cost if "cost" in plant.terms_used else ZERO
        if direct_time > entry.time + time + exit_.time:
            return True
        if direct_cost > entry.cost + cost + exit_.cost:
            return True
    return False
