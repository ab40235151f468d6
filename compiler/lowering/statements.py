"""Lowers a syntax tree to a plant."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import PurePath
from typing import Literal

from plantc.compiler.checks.consistency import check_plant
from plantc.compiler.lowering.arithmetic import Calculator, Invalid, references
from plantc.compiler.lowering.changeovers.blocks import lower_changeovers
from plantc.compiler.lowering.equipment import lower_equipment
from plantc.compiler.lowering.loop_bounds import LoopBounds
from plantc.compiler.lowering.materials import lower_materials, lower_supplies
from plantc.compiler.lowering.named_calendars import NamedCalendars, lower_start
from plantc.compiler.lowering.names import single
from plantc.compiler.lowering.numbers import Numbers
from plantc.compiler.lowering.processes import lower_process
from plantc.compiler.lowering.properties.table import inherited_values
from plantc.compiler.lowering.properties.values import given_once, read_properties, rules_given_once
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.stated_batches import lower_batches
from plantc.compiler.lowering.utilities import lower_utility
from plantc.compiler.plant.facts import with_facts
from plantc.compiler.plant.types import (
    ONE,
    ZERO,
    Cycle,
    Material,
    Objective,
    Order,
    Plant,
)
from plantc.grammar import times
from plantc.grammar.diagnostics import Diagnostic, Report, did_you_mean, error, listing
from plantc.grammar.expansion import read_model
from plantc.grammar.files import Files
from plantc.grammar.measures import QUANTITY_MEASURES, TIME_MEASURES
from plantc.grammar.parser import parse_number
from plantc.grammar.source import Source, Span
from plantc.grammar.syntax import Clause, Expression, Reference, Tree

_SETTINGS = (
    "title",
    "time_measure",
    "quantity_measure",
    "resolution",
    "objective",
    *rules_given_once("plant"),
)
"""The statements that a model may have once only."""
_DEFAULT_MEASURES = {"time": "h", "quantity": "kg"}


def compile_plant(
    source: Source, overrides: Mapping[str, str], files: Files | None = None
) -> tuple[Plant, tuple[Diagnostic, ...]]:
    """The plant that a source describes, and its warnings. Raises ModelError.

    What parsed is checked even after a syntax error, for its diagnostics alone.
    """
    report = Report()
    with _without_garbage_collection():
        tree = read_model(source, files or Files(), report, LoopBounds(overrides))
        plant = _lower(tree, overrides, report)
        report.raise_errors()
        plant = with_facts(plant)
        check_plant(plant, tree.root, report)
        del tree  # or the collector's first runs would go through all of it
    report.raise_errors()
    return plant, report.diagnostics


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector: a large model makes many objects, and no cycles for it to find."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def time_from_text(plant: Plant, text: str) -> Fraction:
    """The value of `--now`: a number, with or without a measure, or a date."""
    return number_from_text(plant, Source(text, "--now"), "now")


def number_from_text(plant: Plant, source: Source, kind: str) -> Fraction:
    """A number from outside the model, read as a property of this kind. It has no parameters."""
    report = Report()
    tree = Tree(source, Clause("file", (), (), (), Span(source, 0, 0)), frozenset())
    calculator = Calculator(plant.time_measure, plant.quantity_measure, plant.start)
    expression = parse_number(source, report)
    if expression is None:
        report.raise_errors()
        return ZERO
    for word in references(expression):
        if not _is_measured(word, calculator):
            hint = times.word_hint(word.text) or "a `param` cannot be used here"
            raise error(f"expected a number or a date, found `{word.text}`", word.span, hint)
    number = Numbers(tree, report, calculator).of(expression, kind)
    report.raise_errors()
    return number


def _is_measured(word: Reference, calculator: Calculator) -> bool:
    try:
        return calculator.measured_word(word) is not None
    except Invalid:  # which its evaluation reports
        return True


def _lower(tree: Tree, overrides: Mapping[str, str], report: Report) -> Plant:
    root = tree.root
    settings = single(root.clauses, report, *_SETTINGS)
    time_measure = _measure(settings.get("time_measure"), "time", report)
    quantity_measure = _measure(settings.get("quantity_measure"), "quantity", report)
    start = lower_start(settings.get("origin"), report)
    numbers = Numbers(tree, report, Calculator(time_measure, quantity_measure, start))
    numbers.define_parameters(_parse_overrides(overrides, report))

    calendars = NamedCalendars(tree, report, numbers, start, time_measure)
    scope = Scope(tree, report, numbers, calendars)
    # Equipment names materials and processes, which name equipment: so declare, and lower later.
    declared_materials = scope.materials.declare_all(root.all("material"), "material")
    declared_processes = scope.processes.declare_all(root.all("task", "recipe"), "process")
    utilities = {}
    for name, clause in scope.utilities.declare_all(root.all("utility"), "utility"):
        utilities[name.text] = lower_utility(name, clause, scope)
    equipment = lower_equipment(root, scope)
    calendars.warn_of_unused()
    materials, opening_lots = lower_materials(declared_materials, equipment.opening_lots, scope)
    processes = {}
    for name, clause in declared_processes:
        processes[name.text] = lower_process(name, clause, scope)

    time_resolution, quantity_resolution = _resolution(settings.get("resolution"), scope)
    title = settings.get("title")
    scope.place(settings)
    scope.place({clause.kind: clause for clause in root.all("fill")})
    values = read_properties("plant", settings, scope)
    unit_rules, tank_rules = lower_changeovers(root.all("changeover"), processes, materials, scope)
    return Plant(
        title=title.names[0].text if title else PurePath(tree.source.name).stem,
        time_measure=time_measure,
        quantity_measure=quantity_measure,
        time_resolution=time_resolution,
        quantity_resolution=quantity_resolution,
        cycle=_cycle(settings.get("cycle"), scope),
        fill_by_due_date=root.first("fill") is not None,
        parameters=numbers.parameters,
        materials=materials,
        units=equipment.units,
        junctions=equipment.junctions,
        processes=processes,
        orders={order.name: order for order in _orders(root, materials, scope)},
        changeover_rules=unit_rules,
        objectives=_objectives(settings, root, scope),
        start=start,
        utilities=utilities,
        supplies=tuple(lower_supplies(root.all("supply"), materials, scope)),
        places=scope.places,
        tanks=equipment.tanks,
        tank_changeover_rules=tank_rules,
        opening_lots=opening_lots,
        stated=lower_batches(root, processes, scope, time_measure),
        **values,
    )


def _parse_overrides(overrides: Mapping[str, str], report: Report) -> dict[str, Expression]:
    formulas = {}
    for name, text in overrides.items():
        if formula := parse_number(Source(text, f"--set {name}"), report):
            formulas[name] = formula
    return formulas


def _measure(clause: Clause | None, wanted: str, report: Report) -> str:
    """The measure that `time in` or `quantity in` sets. `wanted` is "time" or "quantity"."""
    default = _DEFAULT_MEASURES[wanted]
    if clause is None:
        return default
    name = clause.names[0]
    known = TIME_MEASURES if wanted == "time" else QUANTITY_MEASURES
    if name.text.lower() in known:
        return name.text.lower()
    hint = did_you_mean(name.text, known) or f"choose {listing(known, 'or')}"
    report.error(f"`{name.text}` is not a measure of {wanted}", name.span, hint)
    return default


def _resolution(clause: Clause | None, scope: Scope) -> tuple[Fraction | None, Fraction | None]:
    """The resolutions of time and of quantity."""
    if clause is None:
        return None, None
    parts = given_once("resolution", clause.clauses, scope)
    time = scope.numbers.get(parts.get("time"), None)
    if time == 0:
        scope.report.error("a resolution must be above 0", parts["time"].span)
    return time, scope.numbers.get(parts.get("quantity"), None)


def _cycle(clause: Clause | None, scope: Scope) -> Cycle | None:
    if clause is None:
        return None
    length = scope.numbers.get(clause, None) if clause.values else None
    return Cycle(length, clause.span)


def _orders(root: Clause, materials: Mapping[str, Material], scope: Scope) -> Iterator[Order]:
    inherited = {name: inherited_values("order", material) for name, material in materials.items()}
    for clause in root.all("order"):
        name, material = clause.names
        is_new = scope.orders.declare(name, "order")
        scope.materials.use(material, "material")
        parts = given_once("order", clause.clauses, scope)
        quantity, least = _quantities(clause, scope)
        order = Order(
            name.text,
            name.span,
            material=material.text,
            quantity=quantity,
            least=least,
            **read_properties("order", parts, scope, inherited=inherited.get(material.text)),
        )
        if order.pickup and order.due is None:
            hint = "its amounts stay in stock until then"
            scope.report.error("an order with `pickup` needs a `due`", parts["pickup"].span, hint)
        if is_new:
            scope.place(parts, name.text)
            yield order


def _quantities(order: Clause, scope: Scope) -> tuple[Fraction, Fraction | None]:
    """The top of an order's quantity, and its bottom if it is a range."""
    if len(order.values) == 1:
        return scope.numbers.get(order, ONE), None
    span = order.values[0].span.to(order.values[1].span)
    amounts = scope.numbers.range(replace(order, span=span), "order", rule_of_low="least")
    return amounts.high or ONE, None if amounts.low == amounts.high else amounts.low


def _objectives(settings: dict[str, Clause], root: Clause, scope: Scope) -> tuple[Objective, ...]:
    if "objective" not in settings:
        term = "cost" if "cycle" in settings else "makespan"
        return (Objective("minimize", {term: ONE}, root.span),)
    ranks = []
    sense: Literal["minimize", "maximize"] = "minimize"
    for rank in settings["objective"].clauses:
        if rank.kind != "likewise":  # a bare `then` keeps the sense of the rank before it
            sense = "minimize" if rank.kind == "minimize" else "maximize"
        ranks.append(Objective(sense, scope.numbers.weights(rank.values[0]), rank.span))
    return tuple(ranks)
