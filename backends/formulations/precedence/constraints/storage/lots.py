"""`rest` and `shelf life` outside tanks, where each inflow is a lot of its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.storage.flows import Flow, Flows
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, Values, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.backends.tolerances import AMOUNT_NOISE
from plantc.compiler.plant.types import ZERO
from plantc.schedule.types import Lot, LotFlow

DRAWS_FROM = Group("draws_from", "the batch may draw from this lot")
DRAWN = Group("drawn_from_lot", "what the batch draws from this lot")
ONLY_IF_DRAWING = Group("only_if_drawing", "a batch gets nothing from a lot that it does not draw")
RESTED = Group("rested", "a draw starts once its lot has rested")
FRESH = Group("within_life", "every flow of a lot ends within its life")
FROM_LOTS = Group("from_lots", "all that a batch takes comes from lots")
LOT_SHARED_OUT = Group("lot_shared_out", "batches and orders get no more than a lot has")


class LooseLots:
    """Adds what each batch draws from each lot of a material that is in no tank."""

    def __init__(self, context: Context, orders: Orders, flows: Flows) -> None:
        if 20 * len(flows.draws) * len(flows.inflows) > MOST_TERMS:
            raise too_large()
        self._context = context
        self._program = context.program
        self._flows = flows
        self._material = flows.material
        self._excused = excused_draws(context, flows)
        self.links: dict[tuple[Flow, Flow], Var] = {}
        """For an inflow and a draw: whether the second may draw from the lot of the first."""
        self.amounts: dict[Flow, dict[Flow, Var]] = {}
        """By inflow, what each draw takes from its lot."""
        self.left: dict[Flow, Expr] = {}
        """What neither batches nor orders take from each lot."""
        for inflow in flows.inflows:
            self._add_lot(inflow, orders.given(self._material.name, inflow.source))
        for draw in flows.draws:
            got = total(amounts[draw] for amounts in self.amounts.values())
            key = (self._material.name, draw.name)
            self._program.require(FROM_LOTS, key, got.equals(draw.amount))
            flows.keep_to_one_lot(draw, [self.links[inflow, draw] for inflow in flows.inflows])

    def lots(self, values: Values) -> Iterator[Lot]:
        """The lots of a solution."""
        for inflow, amounts in self.amounts.items():
            if inflows := lot_flows({inflow: inflow.amount}, values):
                name = self._material.name
                outflows = lot_flows(amounts, values)
                yield Lot(f"{name}/{inflow.name}", name, None, inflows, outflows)

    def _add_lot(self, inflow: Flow, shipped: Expr) -> None:
        flows = self._flows
        life = self._material.shelf_life
        key = (self._material.name, inflow.name)
        amounts = {draw: self._add_draw(inflow, draw) for draw in flows.draws}
        self.amounts[inflow] = amounts
        self.left[inflow] = inflow.amount - shipped - total(amounts.values())
        self._program.require(LOT_SHARED_OUT, key, self.left[inflow] >= 0)
        if life is not None and not inflow.is_settled:
            self._program.require(FRESH, key, inflow.end <= inflow.start + life)
        if self._material.rest is None and inflow.lines and amounts:
            needs = [
                movement
                for draw, amount in amounts.items()
                for movement in flows.in_lot(draw, (inflow.name,), amount.expr())
            ]
            if shipped.terms and self._material.name in self._context.plant.pickups:
                self._context.restrict("with no batch borrowing what a line makes for a pickup")
            flows.floor.cover((inflow.name,), flows.less(inflow, (inflow.name,), shipped), needs)

    def _add_draw(self, inflow: Flow, draw: Flow) -> Var:
        program = self._program
        material = self._material
        key = (material.name, inflow.name, draw.name)
        most = min(inflow.amount.highest, draw.amount.highest)
        link = self.links[inflow, draw] = program.binary(DRAWS_FROM, key)
        amount = program.real(DRAWN, key, most, self._context.scale.amount)
        program.require(ONLY_IF_DRAWING, key, amount <= link * most)
        if draw in self._excused and self._flows.is_past(inflow):
            program.require(RESTED, key, draw.start >= inflow.start, [link])
            return amount
        program.require(RESTED, key, draw.start >= usable_from(self._flows, inflow), [link])
        if (expiry := expiry_of(self._flows, inflow)) is not None:
            program.require(FRESH, key, draw.end <= expiry, [link])
        return amount


def excused_draws(context: Context, flows: Flows) -> set[Flow]:
    """The stated draws that can only have been from lots that were resting, or had expired.

    Any other draw keeps to those rules, though the checker would excuse it too.
    """
    past = [inflow for inflow in flows.inflows if flows.is_past(inflow)]
    begun = context.plant.past.begun_lots if context.plant.past else []
    with_lots = {flow.batch for lot in begun for flow in lot.outflows}
    found = set()
    drawn = ZERO
    settled = (draw for draw in flows.draws if draw.is_settled)
    for draw in sorted(settled, key=lambda draw: draw.start.constant):
        drawn += draw.amount.constant
        usable = [inflow for inflow in past if _is_usable(flows, inflow, draw)]
        assert isinstance(draw.source, Slot)
        if draw.source.started and draw.source.started.id in with_lots:
            found.add(draw)  # its lots are settled too
        elif len(usable) < len(past):
            context.restrict(
                f"with facts drawing from usable lots of `{flows.material.name}` first"
            )
            if sum(inflow.amount.constant for inflow in usable) < drawn:
                found.add(draw)
    return found


def _is_usable(flows: Flows, inflow: Flow, draw: Flow) -> bool:
    expiry = expiry_of(flows, inflow)
    is_fresh = expiry is None or draw.end.constant <= expiry.constant
    return is_fresh and draw.start.constant >= usable_from(flows, inflow).constant


def usable_from(flows: Flows, inflow: Flow) -> Expr:
    """When an inflow has rested, or with no `rest` when it starts."""
    if isinstance(inflow.source, Delivery):
        return total([inflow.source.usable])
    return inflow.start if flows.material.rest is None else inflow.end + flows.material.rest


def expiry_of(flows: Flows, inflow: Flow) -> Expr | None:
    """When a lot that begins with an inflow expires, or None if the material has no shelf life."""
    life = flows.material.shelf_life
    if life is None:
        return None
    if isinstance(inflow.source, Delivery):
        return total([inflow.source.expiry or 0])
    return inflow.start + life


def lot_flows(amounts: Mapping[Flow, Expr | Var], values: Values) -> tuple[LotFlow, ...]:
    """Those of the amounts that are more than a solver's zero, as a result lists them."""
    found = []
    for flow, amount in amounts.items():
        quantity = amount.expr().value(values)
        if quantity <= AMOUNT_NOISE:
            continue
        if isinstance(flow.source, Slot):
            found.append(LotFlow(flow.source.name, quantity))
        else:
            found.append(LotFlow(None, quantity, flow.source.supply))
    return tuple(found)
