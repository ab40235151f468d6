"""Picks, for each material, the rules of the way in which it is kept."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.storage.excused import Excuses
from plantc.backends.formulations.precedence.constraints.storage.flows import Flows
from plantc.backends.formulations.precedence.constraints.storage.lots import LooseLots
from plantc.backends.formulations.precedence.constraints.storage.stocks import add_stock
from plantc.backends.formulations.precedence.constraints.storage.tanks import Tanks
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Values
from plantc.schedule.types import Lot


class Storage:
    """Adds the lots, in tanks and outside them. `add_stocks` adds the limits of other stocks."""

    def __init__(self, context: Context, orders: Orders, stops: Stops, excuses: Excuses) -> None:
        self._excuses = excuses
        self._context = context
        self._orders = orders
        materials = context.plant.materials.values() if context.choices.is_network else ()
        limited = [Flows(context, stops, each) for each in materials if each.stock is not None]
        self._outside = [flows for flows in limited if not flows.material.tanks]
        self.loose = {
            flows.material.name: LooseLots(context, orders, flows)
            for flows in self._outside
            if flows.material.has_lots
        }
        """The lots of each material that has a `rest` or a `shelf life`, and no tanks."""
        self.tanks = Tanks(context, [flows for flows in limited if flows.material.tanks])

    def add_stocks(self) -> None:
        """Keep each limited stock outside tanks within its limits at all times."""
        for flows in self._outside:
            lots = self.loose.get(flows.material.name)
            left = lots.left if lots else {}
            add_stock(self._context, self._orders, flows, left, self._excuses)

    def lots(self, values: Values) -> Iterator[Lot]:
        """All lots of a solution."""
        for lots in self.loose.values():
            yield from lots.lots(values)
        yield from self.tanks.lots(values)
