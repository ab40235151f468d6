"""Tanks in `precedence`: each has room for some lots of each material, and holds one at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, product

from plantc.backends.formulations.precedence.constraints.changeovers import (
    Chore,
    Room,
    add_changeover,
)
from plantc.backends.formulations.precedence.constraints.storage.flows import Flows
from plantc.backends.formulations.precedence.constraints.storage.tank_lots import (
    TankedMaterial,
    TankLot,
)
from plantc.backends.formulations.precedence.constraints.stretches import keep_within
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, Values, total
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.plant.calendars import Calendar, steady_from
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Changeover, Plant, Tank
from plantc.compiler.presolve.choices import Gap
from plantc.compiler.proofs.reductions import PAIRWISE_CHANGEOVERS
from plantc.schedule.types import Lot

LOT_ORDER = Group("lot_order", "symmetry: a lot is used only if the one before it is")
TANK_READY = Group("tank_ready", "a tank is changed over and filled only once it is ready")
NOT_EMPTY = Group("not_empty", "a lot that changes what its tank held last has some material")
FOR_EVER = Group("for_ever", "a lot that is never emptied comes after its tank's last stop")


class Tanks:
    """Adds the lots of the materials that are kept in tanks, and their sequence in each tank."""

    def __init__(self, context: Context, materials: Sequence[Flows]) -> None:
        self._context = context
        self._program = context.program
        inflows = [inflow for flows in materials for inflow in flows.inflows]
        latest = Fraction(max([context.last_end, *(inflow.end.highest for inflow in inflows)]))
        lives = [flows.material.shelf_life or ZERO for flows in materials]
        self._for_ever = context.in_steps(latest + max(lives, default=ZERO)) + context.scale.time
        """A time after every flow and every expiry."""
        self.lots_in: dict[str, list[TankLot]] = {name: [] for name in context.plant.tanks}
        for flows in materials:
            for lot in TankedMaterial(context, flows, latest, self._for_ever).lots:
                self.lots_in[lot.tank.name].append(lot)
        self.changeovers: dict[TankLot, Chore] = {}
        """The changeover before each lot, if that may use a utility."""
        self._sequences = {
            name: self._add_tank(context.plant.tanks[name], lots)
            for name, lots in self.lots_in.items()
            if lots
        }

    @property
    def cost(self) -> Expr:
        """The cost of all changeovers between lots."""
        return total(sequence.cost for sequence in self._sequences.values())

    def lots(self, values: Values) -> Iterator[Lot]:
        """The lots of a solution, tank by tank and in turn."""
        for name, sequence in self._sequences.items():
            by_interval = {lot.interval: lot for lot in self.lots_in[name]}
            for activity in sequence.in_order(values):
                lot = by_interval[activity.interval]
                chore = self.changeovers.get(lot)
                found = lot.solved(values, chore.start_in(values) if chore else None)
                if found.inflows:
                    yield found

    def _add_tank(self, tank: Tank, lots: list[TankLot]) -> UnitSequence[tuple[str, bool]]:
        context = self._context
        by_interval = {lot.interval: lot for lot in lots}
        positions = {lot: index for index, lot in enumerate(lots)}

        def precedes(one: Activity[tuple[str, bool]], other: Activity[tuple[str, bool]]) -> bool:
            first, second = by_interval[one.interval], by_interval[other.interval]
            if first.is_opening or second.is_opening:
                return first.is_opening
            return first.material == second.material and positions[first] < positions[second]

        def gap(before: tuple[str, bool] | None, after: tuple[str, bool]) -> Gap | None:
            material, is_opening = after
            if is_opening:
                return Gap(ZERO, ZERO)
            return _gap(context.plant, tank, before[0] if before else None, material)

        activities = [Activity(lot.interval, (lot.material, lot.is_opening), 0) for lot in lots]
        sequence = UnitSequence(
            self._program,
            tank.name,
            activities,
            gap=gap,
            precedes=precedes,
            pairs={},
            by_neighbours=not PAIRWISE_CHANGEOVERS.is_valid_for(context.plant),
        )
        for earlier, later in pairwise(lots):
            if earlier.material == later.material:
                in_turn = later.interval.present <= earlier.interval.present
                self._program.require(LOT_ORDER, later.key, in_turn)
        for lot, activity in zip(lots, activities, strict=True):
            self._add_changeover(lot, sequence, activity)
        if _has_bridges(context.plant, tank, {lot.material for lot in lots}):
            self._keep_from_being_empty(lots)
        if tank.down:
            self._keep_clear_of_stops(tank, lots)
        return sequence

    def _add_changeover(
        self,
        lot: TankLot,
        sequence: UnitSequence[tuple[str, bool]],
        activity: Activity[tuple[str, bool]],
    ) -> None:
        """An opening lot may be gone before its tank is ready, so each later lot waits for that."""
        if lot.is_opening:
            return
        ready = lot.tank.ready
        arcs = [(arc, gap) for previous, arc, gap in sequence.arcs_into(activity) if previous]
        wait = lot.interval.present * ready + total(arc * gap.time for arc, gap in arcs)
        self._program.require(TANK_READY, lot.key, lot.interval.start >= wait)
        room = Room(lot.tank.name, ready, self._for_ever, total(()))
        if chore := add_changeover(self._context, sequence, activity, room):
            self.changeovers[lot] = chore
            is_ready = chore.interval.start >= chore.interval.present * ready
            self._program.require(TANK_READY, (*lot.key, "changeover"), is_ready)

    def _keep_from_being_empty(self, lots: list[TankLot]) -> None:
        """An empty lot is no lot, so it must not stand between two others."""
        token = self._context.scale.token
        for lot in lots:
            filled = total(lot.inflows.values())
            self._program.require(NOT_EMPTY, lot.key, filled >= lot.interval.present * token)
        least = f"{number(token, 9)} {self._context.plant.quantity_measure}"
        self._context.restrict(f"with at least {least} in each lot of a tank")

    def _keep_clear_of_stops(self, tank: Tank, lots: list[TankLot]) -> None:
        up = Calendar(tank.down, ZERO, self._for_ever).up
        stops_for_ever = any(window.every for window in tank.down)
        for lot in lots:
            interval = lot.interval
            stretches = list(dict.fromkeys([(ZERO, ZERO), *up])) if lot.is_opening else up
            keep_within(
                self._program, lot.key, stretches, interval.start, interval.end, interval.present
            )
            if lot.stays is not None:
                after_stops = interval.start >= steady_from(tank.down)
                allowed = lot.stays <= 0 if stops_for_ever else after_stops
                self._program.require(FOR_EVER, lot.key, allowed, [lot.stays])


def _changeover(plant: Plant, tank: Tank, before: str | None, after: str) -> Changeover:
    """The changeover before a lot. `before` is None for the tank's first."""
    previous = before or tank.last
    return plant.tank_changeover(tank.name, previous, after) if previous else Changeover()


def _gap(plant: Plant, tank: Tank, before: str | None, after: str) -> Gap | None:
    changeover = _changeover(plant, tank, before, after)
    if changeover.forbidden:
        return None
    return Gap(
        time=changeover.time + (ZERO if before else tank.ready),
        cost=changeover.cost if "cost" in plant.terms_used else ZERO,
        cleaning=changeover if changeover.uses else None,
    )


def _has_bridges(plant: Plant, tank: Tank, materials: set[str]) -> bool:
    """Whether a lot between two others can spare a changeover some time, money or utility."""
    for before, middle, after in product([None, *materials], materials, materials):
        direct = _changeover(plant, tank, before, after)
        entry = _changeover(plant, tank, before, middle)
        exit_ = _changeover(plant, tank, middle, after)
        if entry.forbidden or exit_.forbidden:
            continue
        is_quicker = entry.time + exit_.time < direct.time
        is_cheaper = entry.cost + exit_.cost < direct.cost
        if direct.forbidden or direct.uses or is_quicker or is_cheaper:
            return True
    return False
