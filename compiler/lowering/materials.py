"""Lowers materials, their opening stock and their supplies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.lowering.names import single
from plantc.compiler.lowering.properties.values import given_once, read_properties, type_words
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.types import ONE, ZERO, Material, OpeningLot, Supply
from plantc.grammar.syntax import Clause, Name


def lower_materials(
    declared: Iterable[tuple[Name, Clause]], in_tanks: Sequence[OpeningLot], scope: Scope
) -> tuple[dict[str, Material], tuple[OpeningLot, ...]]:
    """The materials, and the opening lots of those that have lots.

    `in_tanks` is what the tanks hold.
    """
    materials = {}
    opening_lots = []
    for name, clause in declared:
        material = _material(name, clause, scope)
        if clause.first("in"):
            lots = [lot for lot in in_tanks if lot.material == name.text]
        else:
            lots = _stock(name, clause, scope)
        if material.stock is not None:
            material = replace(material, stock=sum((lot.quantity for lot in lots), ZERO))
        if material.has_lots:
            opening_lots += [lot for lot in lots if lot.quantity]
        elif dated := [lot for lot in lots if lot.since]:
            message = f"`since` has no effect, as `{name.text}` has no `rest` or `shelf life`"
            scope.report.warn(message, dated[0].span)
        materials[name.text] = material
    for lot in in_tanks:
        if lot.tank not in materials[lot.material].tanks:
            message = f"`{lot.material}` is not kept in `{lot.tank}`"
            hint = f"name the tank in the material's `in`, as in `in {lot.tank}`"
            related = ("the material is declared here", materials[lot.material].span)
            scope.report.error(message, lot.span, hint, related)
    return materials, tuple(opening_lots)


def lower_opening_lot(clause: Clause, material: str, tank: str | None, scope: Scope) -> OpeningLot:
    """The lot of a `stock` or of a tank's `holds`."""
    since = None
    if written := clause.first("since"):
        faults_before = scope.report.faults
        inflow = scope.numbers.range(written, "since")
        since = inflow.low, inflow.high or ZERO
        if since[1] > 0 and scope.report.faults == faults_before:
            hint = "2 h before the start is `since -2 h`; what arrives later is a `supply`"
            scope.report.error(
                "an opening stock cannot flow in after the start", written.span, hint
            )
    return OpeningLot(material, scope.numbers.get(clause, ZERO), since, tank, clause.span)


def _material(name: Name, clause: Clause, scope: Scope) -> Material:
    """A material, as yet with a stock of 0 unless that is unlimited."""
    parts = given_once("material", clause.clauses, scope)
    stocks = clause.all("stock")
    if stocks:
        parts["stock"] = stocks[0]
    scope.place(parts, name.text)
    is_unlimited = any(not stock.values for stock in stocks)
    _check_storage(parts, is_unlimited, scope)
    values = read_properties("material", parts, scope)
    tanks = scope.select(parts["in"], "tank") if "in" in parts else []
    if tanks:
        values["capacity"] = _total([scope.tanks[tank].capacity for tank in tanks])
    elif "perishable" in parts:
        values["capacity"] = ZERO
    return Material(
        name.text,
        name.span,
        stock=None if is_unlimited else ZERO,
        types=type_words(clause),
        tanks=tuple(tanks),
        **values,
    )


def _total(capacities: Sequence[Fraction | None]) -> Fraction | None:
    return None if None in capacities else sum(filter(None, capacities), ZERO)


def _check_storage(parts: Mapping[str, Clause], is_unlimited: bool, scope: Scope) -> None:
    """Report the properties of a material that exclude each other."""
    limit = parts.get("capacity") or parts.get("perishable")
    ageing = parts.get("rest") or parts.get("shelf_life")
    if "in" in parts:
        if "stock" in parts:
            hint = "say what a tank holds, as in `tank T1: holds 500 of Mix`"
            message = "a material in tanks has no `stock` of its own"
            scope.report.error(message, parts["stock"].span, hint)
        if limit:
            message = "a material in tanks has no capacity of its own"
            scope.report.error(message, limit.span, "give each tank its `capacity`")
    elif "capacity" in parts and "perishable" in parts:
        message = "a perishable material has no capacity"
        scope.report.error(message, parts["capacity"].span, "`perishable` means `capacity 0`")
    elif is_unlimited and limit:
        scope.report.error("an unlimited stock cannot have a limit", limit.span)
    elif is_unlimited and ageing:
        hint = "give the `stock` as a quantity, and each delivery as a `supply`"
        scope.report.error("an unlimited stock cannot rest or expire", ageing.span, hint)


def _stock(name: Name, clause: Clause, scope: Scope) -> list[OpeningLot]:
    """A lot for each `stock` that has a quantity. One of them may lack a `since`."""
    stocks = clause.all("stock")
    is_unlimited = any(not stock.values for stock in stocks)
    single((stock for stock in stocks if is_unlimited or not stock.clauses), scope.report)
    return [lower_opening_lot(stock, name.text, None, scope) for stock in stocks if stock.values]


def lower_supplies(
    clauses: Iterable[Clause], materials: Mapping[str, Material], scope: Scope
) -> Iterator[Supply]:
    """The supplies that have an effect: those of declared materials whose stock is limited."""
    for clause in clauses:
        name = clause.names[0]
        quantity = scope.numbers.get(clause, ONE)
        time = scope.numbers.get(clause.clauses[0], ZERO)
        if not scope.materials.use(name, "material"):
            continue
        if materials[name.text].stock is None:
            message = f"this supply has no effect, as the stock of `{name.text}` is unlimited"
            scope.report.warn(message, clause.span)
        else:
            yield Supply(
                name.text, quantity, time, clause.span, clause.first("for_orders") is not None
            )
