"""Lowers a syntax tree to a plant."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import PurePath
from typing import Literal

from plantc.compiler.checks.consistency import check_plant
from plantc.compiler.lowering.arithmetic import Calculator, Invalid, references
from plantc.compiler.lowering.changeovers import lower_changeovers
from plantc.compiler.lowering.equipment import lower_supplies, lower_utility, lower_window
from plantc.compiler.lowering.names import single
from plantc.compiler.lowering.numbers import Numbers
from plantc.compiler.lowering.processes import lower_process
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.types import (
    ONE,
    ZERO,
    Cycle,
    Junction,
    Material,
    Objective,
    Order,
    Plant,
    Unit,
)
from plantc.grammar import times
from plantc.grammar.diagnostics import Diagnostic, Report, did_you_mean, error, listing
from plantc.grammar.expansion import read_model
from plantc.grammar.files import Files
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import parse_number
from plantc.grammar.source import Source, Span
from plantc.grammar.syntax import Clause, Moment, Name, Reference, Tree

_SETTINGS = (
    *("title", "time_measure", "quantity_measure", "horizon", "resolution", "cycle"),
    *("objective", "origin"),
)


def compile_plant(
    source: Source, overrides: Mapping[str, str], files: Files | None = None
) -> tuple[Plant, tuple[Diagnostic, ...]]:
    """The plant that a source describes, and its warnings. Raises ModelError.

    What parsed is checked even after a syntax error, for its diagnostics alone.
    """
    report = Report()
    with _without_collecting():
        tree = read_model(source, files or Files(), report)
        plant = _lower(tree, overrides, report)
    report.raise_errors()
    check_plant(plant, tree.root, report)
    report.raise_errors()
    return plant, report.diagnostics


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A large model makes many objects and no cycles. Looking for some is slow."""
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
    for word in references(expression) if expression else ():
        if not _is_measured(word, calculator):
            hint = times.word_hint(word.text) or "a `param` cannot be used here"
            raise error(f"expected a number or a date, found `{word.text}`", word.span, hint)
    number = Numbers(tree, report, calculator).of(expression, kind) if expression else ZERO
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
    time_measure = _measure(settings.get("time_measure"), "h", report)
    quantity_measure = _measure(settings.get("quantity_measure"), "kg", report)
    origin = settings["origin"].values[0] if "origin" in settings else None
    start = origin.when if isinstance(origin, Moment) else None
    numbers = Numbers(tree, report, Calculator(time_measure, quantity_measure, start))
    given = {name: Source(value, f"--set {name}") for name, value in overrides.items()}
    parsed = {name: parse_number(source, report) for name, source in given.items()}
    numbers.define_parameters({name: value for name, value in parsed.items() if value})

    scope = Scope(tree, report, numbers)
    declared = scope.materials.declare_all(root.all("material"), "material")
    materials = {name.text: _material(name, clause, scope) for name, clause in declared}
    declared = scope.utilities.declare_all(root.all("utility"), "utility")
    utilities = {name.text: lower_utility(name, clause, scope) for name, clause in declared}
    declared = scope.processes.declare_all(root.all("task", "recipe"), "process")
    junctions = _equipment(root, scope)
    processes = {name.text: lower_process(name, clause, scope) for name, clause in declared}
    time_resolution, quantity_resolution = _resolution(settings.get("resolution"), scope)
    title = settings.get("title")
    scope.place({**settings, **{clause.kind: clause for clause in root.all("fill")}})
    return Plant(
        title=title.names[0].text if title else PurePath(tree.source.name).stem,
        time_measure=time_measure,
        quantity_measure=quantity_measure,
        horizon=numbers.get(settings.get("horizon"), None),
        time_resolution=time_resolution,
        quantity_resolution=quantity_resolution,
        cycle=_cycle(settings.get("cycle"), scope),
        fill_by_due_date=root.first("fill") is not None,
        parameters=numbers.parameters,
        materials=materials,
        units=scope.units,
        junctions=junctions,
        processes=processes,
        orders={order.name: order for order in _orders(root, materials, scope)},
        changeover_rules=lower_changeovers(root.all("changeover"), scope),
        objectives=_objectives(settings, root, scope),
        start=start,
        utilities=utilities,
        supplies=tuple(lower_supplies(root.all("supply"), materials, scope)),
        places=scope.places,
    )


def _measure(clause: Clause | None, default: str, report: Report) -> str:
    if clause is None:
        return default
    name = clause.names[0]
    wanted = "time" if default == "h" else "quantity"
    known = [key for key, (kind, _) in MEASURES.items() if (kind == "time") == (wanted == "time")]
    if name.text.lower() in known:
        return name.text.lower()
    hint = did_you_mean(name.text, known) or f"choose {listing(known, 'or')}"
    report.error(f"`{name.text}` is not a measure of {wanted}", name.span, hint)
    return default


def _resolution(clause: Clause | None, scope: Scope) -> tuple[Fraction | None, Fraction | None]:
    parts = single(clause.clauses if clause else (), scope.report)
    time = scope.numbers.get(parts.get("time"), None)
    if time == 0:
        scope.report.error("a resolution must be above 0", parts["time"].span)
    return time, scope.numbers.get(parts.get("quantity"), None)


def _cycle(clause: Clause | None, scope: Scope) -> Cycle | None:
    if clause is None:
        return None
    return Cycle(scope.numbers.get(clause if clause.values else None, None), clause.span)


def _material(name: Name, clause: Clause, scope: Scope) -> Material:
    parts, get = single(clause.clauses, scope.report), scope.numbers.get
    scope.place(parts, name.text)
    unlimited = "stock" in parts and not parts["stock"].values
    limit = parts.get("capacity") or parts.get("perishable")
    if "capacity" in parts and "perishable" in parts:
        message = "a perishable material has no capacity"
        scope.report.error(message, parts["capacity"].span, "`perishable` means `capacity 0`")
    elif unlimited and limit:
        scope.report.error("an unlimited stock cannot have a limit", limit.span)
    return Material(
        name.text,
        name.span,
        stock=None if unlimited else get(parts.get("stock"), ZERO),
        capacity=ZERO if "perishable" in parts else get(parts.get("capacity"), None),
        price=get(parts.get("price"), ZERO),
        holding=get(parts.get("holding"), ZERO),
        backlog=get(parts.get("backlog"), ZERO),
        demand=get(parts.get("demand"), ZERO),
        disposal=get(parts.get("disposal"), None),
    )


def _equipment(root: Clause, scope: Scope) -> dict[str, Junction]:
    """Declares units and junctions, which share a name space, and returns the junctions."""
    declared = [
        found
        for clause in root.all("unit", "junction")
        for found in scope.equipment.declare_all([clause], clause.kind)
    ]
    for name, clause in declared:
        if clause.kind == "unit":
            scope.add_unit(_unit(name, clause, scope))
    return {n.text: _junction(n, c, scope) for n, c in declared if c.kind == "junction"}


def _unit(name: Name, clause: Clause, scope: Scope) -> Unit:
    parts = single(clause.clauses, scope.report, "type", "capacity", "ready", "last")
    scope.place({kind: parts[kind] for kind in ("ready", "last") if kind in parts}, name.text)
    last = parts["last"].names[0] if "last" in parts else None
    return Unit(
        name.text,
        name.span,
        types=frozenset(word.text for part in clause.all("type") for word in part.names),
        capacity=scope.numbers.get(parts.get("capacity"), None),
        ready=scope.numbers.get(parts.get("ready"), ZERO),
        last=last.text if last and scope.processes.use(last, "process") else None,
        down=tuple(lower_window(down, scope) for down in clause.all("down")),
    )


def _junction(name: Name, clause: Clause, scope: Scope) -> Junction:
    parts = single(clause.clauses, scope.report)
    sides = []
    for side in ("from", "to"):
        if side not in parts:
            hint = "as in `junction J: from M1 M2, to R1 R2, rate 200`"
            scope.report.error(f"junction `{name.text}` has no `{side}`", name.span, hint)
        listed = parts[side].names if side in parts else ()
        scope.count_choices(len(listed), clause)
        sides.append(tuple(scope.equipment.use_each_once(listed, "unit")))
    rate = scope.numbers.get(parts.get("rate"), None)
    return Junction(name.text, name.span, sides[0], sides[1], rate)


def _orders(root: Clause, materials: Mapping[str, Material], scope: Scope) -> Iterator[Order]:
    get = scope.numbers.get
    for clause in root.all("order"):
        name, wanted = clause.names
        is_new = scope.orders.declare(name, "order")
        material = materials[wanted.text] if scope.materials.use(wanted, "material") else None
        parts = single(clause.clauses, scope.report)
        order = Order(
            name.text,
            name.span,
            material=wanted.text,
            quantity=get(clause, ONE),
            release=get(parts.get("release"), ZERO),
            due=get(parts.get("due"), None),
            deadline=get(parts.get("deadline"), None),
            weight=get(parts.get("weight"), ONE),
            holding=get(parts.get("holding"), material.holding if material else ZERO),
            backlog=get(parts.get("backlog"), material.backlog if material else ZERO),
            penalty=get(parts.get("penalty"), None),
            pickup="pickup" in parts,
        )
        if order.pickup and order.due is None:
            hint = "its amounts stay in stock until then"
            scope.report.error("an order with `pickup` needs a `due`", parts["pickup"].span, hint)
        if is_new:
            scope.place(parts, name.text)
            yield order


def _objectives(settings: dict[str, Clause], root: Clause, scope: Scope) -> tuple[Objective, ...]:
    if "objective" not in settings:
        term = "cost" if "cycle" in settings else "makespan"
        return (Objective("minimize", {term: ONE}, root.span),)
    ranks = []
    sense: Literal["minimize", "maximize"] = "minimize"
    for rank in settings["objective"].clauses:
        if rank.kind != "likewise":
            sense = "minimize" if rank.kind == "minimize" else "maximize"
        ranks.append(Objective(sense, scope.numbers.weights(rank.values[0]), rank.span))
    return tuple(ranks)
