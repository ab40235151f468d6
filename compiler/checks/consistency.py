"""Checks on the plant as a whole, once every name and number in it is sound."""

from __future__ import annotations

from plantc.compiler.bounds.reachability import Obstacle, obstacles
from plantc.compiler.checks.cleaning import check_cleanings
from plantc.compiler.checks.pitfalls import warn_of_pitfalls
from plantc.compiler.checks.storage import check_storage
from plantc.compiler.cycles.reactors import cycle_obstacles
from plantc.compiler.plant import text
from plantc.compiler.plant.features import SHOP_FLOOR_FEATURES, Feature, features_used
from plantc.compiler.plant.routes import Router
from plantc.compiler.plant.types import (
    CYCLE_TERMS,
    ORDER_TERMS,
    TERMS,
    ZERO,
    Mode,
    Plant,
    Process,
    Range,
    Step,
)
from plantc.compiler.presolve.fitting_sizes import misfits
from plantc.compiler.proofs.bounds import EARLIEST_STARTS
from plantc.compiler.tolerances import SHORTEST_TIME, SMALLEST_AMOUNT
from plantc.grammar.diagnostics import Report, listing
from plantc.grammar.syntax import Clause


def check_plant(plant: Plant, root: Clause, report: Report) -> None:
    """Adds the errors and warnings about a whole plant to a report."""
    if not plant.processes:
        hint = "declare one, such as `task Mix { makes Paint; on M1: size 100, time 2 }`"
        report.error("the plant has no task or recipe", root.span, hint)
    elif root.first("objective") is None:
        term = next(iter(plant.objectives[0].weights))
        hint = "choose one, such as `minimize tardiness`"
        report.warn(f"there is no objective, so {term} is minimised", root.span, hint)
    for process in plant.processes.values():
        _check_process(plant, process, report)
    _check_time_measure(plant, report)
    _check_orders(plant, report)
    _check_cycle(plant, report)
    _check_objectives(plant, report)
    _check_unused(plant, report)
    if not plant.cycle:
        check_storage(plant, report)
        check_cleanings(plant, report)
    if not report.errors:
        _check_stops_and_utilities(plant, report)
    _check_penalties(plant, report)
    if report.errors:
        return
    warn_of_pitfalls(plant, report)
    for obstacle in all_obstacles(plant):
        outlook = "the model has no schedule" if obstacle.is_fatal else None
        report.warn(obstacle.message, obstacle.span, outlook)


def all_obstacles(plant: Plant) -> list[Obstacle]:
    """Everything that is known to keep a process from running, or a demand from being met."""
    if plant.cycle:
        return list(cycle_obstacles(plant))
    return [*obstacles(plant), *misfits(plant, plant.horizon)]


def _check_stops_and_utilities(plant: Plant, report: Report) -> None:
    for obstacle in misfits(plant, horizon=None):
        if obstacle.is_fatal:
            hint = "allow a smaller size; a step that may stop with its unit is `pausable`"
            report.error(obstacle.message, obstacle.span, hint)


def _check_penalties(plant: Plant, report: Report) -> None:
    optional = [order for order in plant.orders.values() if order.is_optional]
    if optional and "unmet" not in plant.terms_used:
        message = "this order is dropped at no cost, as the objective has no `unmet`"
        report.warn(message, optional[0].span, "add the term, as in `minimize unmet + tardiness`")
    priced = [order for order in plant.orders.values() if order.shortage]
    if exact := next((order for order in priced if order.least is None), None):
        message = "`shortage` has no effect, as this order has no range of quantity"
        hint = f"write the least and the most, as in `0..{text.number(exact.quantity)}`"
        report.warn(message, plant.places["shortage", exact.name], hint)
    ranged = next((order for order in priced if order.least is not None), None)
    if ranged and "unmet" not in plant.terms_used:
        message = "a shortage costs nothing, as the objective has no `unmet`"
        hint = "add the term, as in `minimize unmet + tardiness`"
        report.warn(message, plant.places["shortage", ranged.name], hint)


def _check_process(plant: Plant, process: Process, report: Report) -> None:
    errors = report.errors
    for step in process.steps.values():
        _check_step(process, step, report)
    if report.errors == errors and process.is_recipe:
        _check_routes(plant, process, report)
    if process.batches == "fewest" and not any(plant.orders_for[name] for name in process.makes):
        if plant.cycle or any(plant.takers_of[name] for name in process.makes):
            message = f"`batches fewest` has no meaning for `{process.name}`"
            hint = "it counts from the orders for what a process makes; give a number or a range"
            report.error(message, process.span, hint)
        else:
            message = f"`batches fewest` allows no batch of `{process.name}`"
            report.warn(message, process.span, "no order asks for what it makes")


def _check_routes(plant: Plant, process: Process, report: Report) -> None:
    if found := Router(plant, process).obstacle():
        message = f"`{process.name}` has no route through `{found.step.name}`: {found.cause}"
        report.error(message, found.step.span, found.hint)
    elif process.largest_size == 0:
        hint = "compare each step's share with the sizes and capacities of its units"
        report.warn(f"no batch above size 0 fits all steps of `{process.name}`", process.span, hint)


def _check_step(process: Process, step: Step, report: Report) -> None:
    hint = "compare the `size` of the process, that of the `on` line and the unit's `capacity`"
    if all(process.sizes_on(step, mode).is_empty for mode in step.modes.values()):
        report.error(f"no size of `{step.name}` fits any of its units", step.span, hint)
        return
    for mode in step.modes.values():
        sizes = process.sizes_on(step, mode)
        if sizes.is_empty:
            report.warn(f"no size of `{step.name}` fits `{mode.unit}`", mode.span, hint)
        else:
            _check_time(mode, sizes.scaled(step.share), report)


def _check_time(mode: Mode, loads: Range, report: Report) -> None:
    ends = [loads.low] if loads.high is None else [loads.low, loads.high]
    if min(map(mode.time.at, ends)) < 0 or (loads.high is None and mode.time.per_size < 0):
        hint = f"on `{mode.unit}` the size is {text.interval(loads)}"
        report.error("`time` cannot be negative", mode.span, hint)


def _check_time_measure(plant: Plant, report: Report) -> None:
    times = [
        (mode.time.at(mode.load.high or process.size.high or ZERO), mode.span)
        for process, _, mode in plant.modes
        if not mode.time.per_size or mode.load.high or process.size.high
    ]
    longest, span = max(times, key=lambda pair: pair[0], default=(ZERO, None))
    if 0 < longest < SHORTEST_TIME:
        message = f"every time is below {text.number(SHORTEST_TIME)} {plant.time_measure}"
        report.error(message, span, "choose a smaller measure with `time in`")


def _check_orders(plant: Plant, report: Report) -> None:
    for name, orders in plant.firm_orders_for.items():
        has_no_source = plant.firm_shortfall[name] and not plant.makers_of[name]
        if has_no_source and EARLIEST_STARTS.is_valid_for(plant):
            stock = plant.materials[name].stock
            held = f", and its stock is only {text.number(stock)}" if stock else ""
            message = f"nothing can fill order `{orders[-1].name}`: no process makes `{name}`{held}"
            hint = f"add `makes {name}` to a task or recipe"
            if not all(supply.for_orders for supply in plant.supplies_of[name]):
                hint += "; a `supply` feeds batches, and fills no order unless it is `for orders`"
            elif plant.supplies_of[name]:
                hint += "; its supplies are too small"
            report.error(message, orders[-1].span, hint)
    for order in plant.orders.values():
        if order.quantity < SMALLEST_AMOUNT:
            message = f"order `{order.name}` is below {text.number(SMALLEST_AMOUNT)}"
            report.error(message, order.span, "choose a smaller measure with `quantity in`")
        if order.deadline is not None and order.deadline < order.release:
            message = f"the deadline of order `{order.name}` is before its release"
            report.warn(
                message, order.span, "only opening stock can fill it, or a supply `for orders`"
            )


def _check_cycle(plant: Plant, report: Report) -> None:
    if plant.cycle:
        related = ("the plant is cyclic", plant.cycle.span)
        if plant.orders:
            order = next(iter(plant.orders.values()))
            hint = "give the material a `demand` rate instead"
            report.error("a cyclic plant cannot have orders", order.span, hint, related)
        for feature, span in features_used(plant).items():
            # A term that a cycle lacks is reported with the objectives.
            if feature in SHOP_FLOOR_FEATURES and feature is not Feature.EARLINESS:
                report.error(f"a cyclic plant cannot have {feature.value}", span, related=related)
    for material in plant.materials.values():
        if not plant.cycle and material.demand:
            message = f"`{material.name}` has a `demand`, which needs a cyclic plant"
            report.error(message, material.span, "add `cycle`, or write an `order`")
        elif material.demand and material.stock is not None and not plant.makers_of[material.name]:
            message = f"`{material.name}` has a demand, but no process makes it"
            report.error(message, material.span, f"add `makes {material.name}` to a task")
    for process in plant.processes.values():
        if process.quality and not plant.cycle:
            report.warn("`quality` has no effect without `cycle`", process.span)


def _check_objectives(plant: Plant, report: Report) -> None:
    known = CYCLE_TERMS if plant.cycle else TERMS
    for objective in plant.objectives:
        for term in objective.weights:
            if term not in known:
                kind = "a cyclic plant" if plant.cycle else "a plant with no `cycle`"
                hint = f"its terms are {listing(known)}"
                report.error(f"{kind} has no term `{term}`", objective.span, hint)
        if not plant.cycle and plant.horizon is None and objective.penalties.get("value", ZERO) < 0:
            hint = "add one, such as `horizon 168`"
            report.error("maximising profit or value needs a horizon", objective.span, hint)
        late = [term for term in ORDER_TERMS if term in objective.weights and not plant.cycle]
        if late and all(order.due is None for order in plant.orders.values()):
            report.warn(f"`{late[0]}` is always 0, as no order has a `due`", objective.span)
        expires = any(material.shelf_life is not None for material in plant.materials.values())
        if "disposal" in objective.weights and not plant.cycle and not expires:
            report.warn("`disposal` is always 0, as no material has a `shelf life`", objective.span)


def _check_unused(plant: Plant, report: Report) -> None:
    used = {mode.unit for _, _, mode in plant.modes}
    for unit in plant.units.values():
        if unit.name not in used:
            hint = "name it in an `on` line, or remove it"
            report.warn(f"unit `{unit.name}` is never used", unit.span, hint)
    drawn = {name for _, _, mode in plant.modes for name in mode.uses}
    drawn |= {name for _, rule in plant.changeover_rules.values() for name, _ in rule.uses}
    drawn |= {name for _, rule in plant.tank_changeover_rules.values() for name, _ in rule.uses}
    for unit in plant.units.values():
        drawn.update(dict(unit.cleaning.uses) if unit.cleaning else ())
    for name in plant.utilities.keys() - drawn:
        hint = f"add `uses 1 of {name}` to a task, a step or a changeover"
        report.warn(f"utility `{name}` is never used", plant.utilities[name].span, hint)
