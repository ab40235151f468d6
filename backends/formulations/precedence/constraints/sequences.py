"""The sequence on each unit and on each junction."""

from __future__ import annotations

from collections import defaultdict

from plantc.backends.formulations.precedence.constraints.campaigns import add_campaigns
from plantc.backends.formulations.precedence.constraints.recipes import Routing, processing
from plantc.backends.formulations.precedence.slots import Context, Lot, Stage
from plantc.backends.program import Expr, Interval, total
from plantc.backends.program.sequence import Activity, Pairs, UnitSequence
from plantc.compiler.plant.earlier_plan import Begun
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.choices import Choice, Gap
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.compiler.proofs.reductions import ORDERED_SLOTS, PAIRWISE_CHANGEOVERS


class Resources:
    def __init__(self, context: Context) -> None:
        self._context, self._preordered = context, False
        self._started = set(context.plant.past.started if context.plant.past else ())
        self._places = {lot: index for index, lot in enumerate(context.lots)}
        early_moves = EarlyMoves(context.plant)
        self.routings = {
            lot: Routing(context, lot, early_moves) for lot in context.lots if lot.process.is_recipe
        }
        self.stages: dict[str, tuple[Lot, Stage]] = {
            stage.name: (lot, stage) for lot in context.lots for stage in lot.stages.values()
        }
        self.units = self._units()
        self.renewals = {
            activity: renews
            for unit, sequence in self.units.items()
            for activity, renews in add_campaigns(context.program, unit, sequence).items()
        }
        self._junctions()
        if self._preordered:
            limit = f"{number(context.options.preorder or 0)} {context.plant.time_measure}"
            context.restrictions.append(
                f"with batches in the order of dates more than {limit} apart"
            )

    @property
    def cost(self) -> Expr:
        setups = (
            renews * activity.kind.mode.setup_cost for activity, renews in self.renewals.items()
        )
        return total([*(sequence.cost for sequence in self.units.values()), *setups])

    def begun(self, activity: Activity[Choice]) -> Begun | None:
        """Its step, if that has started under an earlier plan."""
        lot, stage = self.stages[activity.interval.name]
        own = lot.commitment
        return own.steps.get(stage.step.name) if own and own in self._started else None

    def _units(self) -> dict[str, UnitSequence[Choice]]:
        context, activities = self._context, defaultdict(list)
        for lot in context.lots:
            routing = self.routings.get(lot)
            for _, each, interval in routing.visits if routing else processing(lot.last):
                activities[each.choice.unit].append(
                    Activity(interval, each.choice, each.choice.shortest, lot)
                )
        pairs: Pairs = {}
        in_pairs = PAIRWISE_CHANGEOVERS.is_valid_for(context.plant)
        return {
            unit: UnitSequence(
                context.program,
                unit,
                activities[unit],
                context.choices.gap,
                self._precedes,
                pairs,
                by_neighbours=not in_pairs
                or any(activity.kind.campaign for activity in activities[unit]),
            )
            for unit in context.plant.units
            if unit in activities
        }

    def _junctions(self) -> None:
        activities: dict[str, list[Activity[None]]] = defaultdict(list)
        for routing in self.routings.values():
            for move in routing.moves.values():
                for junction, chosen in move.via.items():
                    name = f"{move.source.name} onward"
                    if junction.rate:
                        interval = Interval(name, move.start, move.length, move.end, chosen)
                        activities[junction.name].append(Activity(interval, None, 0))
        pairs: Pairs = {}
        for name, found in activities.items():
            UnitSequence(
                self._context.program,
                name,
                found,
                lambda *_: Gap(ZERO, ZERO),
                lambda *_: False,
                pairs,
            )

    def _precedes(self, one: Activity[Choice], other: Activity[Choice]) -> bool:
        """Whether the order of two activities on a unit is known: equations (15) and (16c) of
        Marchetti, Mendez and Cerda (2010), and the order of a batch's own steps."""
        (first, early), (second, late) = (
            self.stages[activity.interval.name] for activity in (one, other)
        )
        if first is second:
            return first.process.leads_to(early.step.name, late.step.name)
        if first.commitment or second.commitment:
            begun, rival = self.begun(one), self.begun(other)
            return bool(begun and (rival is None or begun.start < rival.start))
        if first.process is second.process and self._are_in_line(first, second):
            return self._places[first] < self._places[second]
        limit = self._context.options.preorder
        dates = [lot.owner.date if lot.owner else None for lot in (first, second)]
        if limit is None or dates[0] is None or dates[1] is None or dates[1] - dates[0] <= limit:
            return False
        self._preordered = True
        return True

    def _are_in_line(self, first: Lot, second: Lot) -> bool:
        if not ORDERED_SLOTS.is_valid_for(self._context.plant):
            return False
        if first.process.is_recipe:
            return False  # one batch may overtake another
        if first.owner is None or second.owner is None:
            return first.owner is second.owner
        return first.owner is second.owner or self._context.queue_of(first.process) is not None
