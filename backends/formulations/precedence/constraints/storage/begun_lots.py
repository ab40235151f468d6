"""The lots of an earlier plan in `precedence`: a flow that has started keeps its lot and tank."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.storage.flows import Flow
from plantc.backends.formulations.precedence.constraints.storage.lots import LooseLots
from plantc.backends.formulations.precedence.constraints.storage.materials import Storage
from plantc.backends.formulations.precedence.constraints.storage.tanks import Tanks
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, Var, total
from plantc.compiler.plant.earlier_plan import EarlierPlan, PlannedFlow, PlannedLot
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.tolerances import differs

STANDS_FOR = Group("stands_for", "this lot of the tank is that lot of the earlier plan")
SAME_LOT = Group("same_lot", "a flow that has started keeps its lot and its amount")


class _Part(NamedTuple):
    """What a flow that has started brings to one lot or takes from it, if all of `when` hold."""

    lot: PlannedLot
    quantity: Fraction
    options: list[tuple[Expr, list[Var]]]


def keep_begun_lots(context: Context, past: EarlierPlan, storage: Storage) -> None:
    """Keep the flows that have started in their lots, and those lots in their tanks."""
    parts: dict[Flow, list[_Part]] = defaultdict(list)
    in_tanks = [lot for lot in past.begun_lots if lot.tank]
    found = [*_in_tanks(context, storage.tanks, in_tanks)]
    for name, lots in storage.loose.items():
        found += _outside_tanks(lots, [lot for lot in past.begun_lots if lot.material == name])
    for flow, part in found:
        parts[flow].append(part)
    for flow, own in parts.items():
        rest = flow.amount - sum(part.quantity for part in own[:-1])  # the plan's may be rounded
        for part in own:
            wanted = rest if part is own[-1] else part.quantity
            for index, (amount, when) in enumerate(part.options, 1):
                key = (part.lot.id, flow.name, "in" if flow.is_inflow else "out", str(index))
                context.program.require(SAME_LOT, key, amount.equals(wanted), when)


def _in_tanks(
    context: Context, tanks: Tanks, begun_lots: Sequence[PlannedLot]
) -> Iterator[tuple[Flow, _Part]]:
    program = context.program
    claims = defaultdict(list)
    for begun in begun_lots:
        lots = [lot for lot in tanks.lots_in[begun.tank or ""] if lot.material == begun.material]
        if any(map(_is_opening, begun.inflows)):
            lots = [lot for lot in lots if lot.is_opening]
        else:
            lots = [lot for lot in lots if not lot.is_opening]
        if not lots:
            raise _misfit(begun)
        chosen = {lot: program.binary(STANDS_FOR, (*lot.key, begun.id)) for lot in lots}
        program.require(SAME_LOT, (begun.id,), total(chosen.values()).equals(1))
        for lot, var in chosen.items():
            claims[lot].append(var)
            chore = tanks.changeovers.get(lot)
            if chore and begun.changeover is not None:
                as_planned = chore.interval.start.equals(begun.changeover)
                when = [var, chore.interval.present]
                program.require(SAME_LOT, (*var.key, "changeover"), as_planned, when)
        for is_inflow, flows in ((True, begun.inflows), (False, begun.outflows)):
            amounts = {lot: lot.inflows if is_inflow else lot.draws for lot in lots}
            for planned in flows:
                if not _is_opening(planned):
                    flow = _flow_of(begun, planned, amounts[lots[0]])
                    options = [(amounts[lot][flow], [var]) for lot, var in chosen.items()]
                    yield flow, _Part(begun, planned.quantity, options)
    for lot, claimed in claims.items():
        program.require(SAME_LOT, (*lot.key, "one"), total(claimed) <= 1)


def _outside_tanks(
    lots: LooseLots, begun_lots: Sequence[PlannedLot]
) -> Iterator[tuple[Flow, _Part]]:
    unclaimed = dict(lots.amounts)
    for begun in begun_lots:
        draws = unclaimed.pop(_flow_of(begun, begun.inflows[0], unclaimed))
        for planned in begun.outflows:
            flow = _flow_of(begun, planned, draws)
            yield flow, _Part(begun, planned.quantity, [(draws[flow].expr(), [])])


def _is_opening(planned: PlannedFlow) -> bool:
    return planned.batch is None and planned.supply is None


def _flow_of(lot: PlannedLot, planned: PlannedFlow, flows: Mapping[Flow, object]) -> Flow:
    """The first of some flows that stands for one of the earlier plan."""
    for flow in flows:
        source = flow.source
        if not isinstance(source, Delivery):
            is_same = source.commitment is not None and source.commitment.id == planned.batch
        elif _is_opening(planned):
            is_same = source.supply is None and not differs(source.quantity, planned.quantity)
        else:
            is_same = planned.batch is None and source.supply == planned.supply
        if is_same:
            return flow
    raise _misfit(lot)


def _misfit(lot: PlannedLot) -> Exception:
    return unsupported(f"lot `{lot.id}` has begun, and no longer fits the plant", None)
