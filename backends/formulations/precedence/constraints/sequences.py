"""The sequence on each unit and on each junction."""

from __future__ import annotations

from collections import defaultdict

from plantc.backends.formulations.precedence.constraints.campaigns import add_campaigns
from plantc.backends.formulations.precedence.constraints.fixed.settled_visits import (
    in_turn,
    make_room,
)
from plantc.backends.formulations.precedence.constraints.recipes import Routing, processing
from plantc.backends.formulations.precedence.slots import Context, Slot, SlotStep
from plantc.backends.program import Expr, Interval, total
from plantc.backends.program.sequence import Activity, Pairs, UnitSequence
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Step
from plantc.compiler.presolve.choices import Choice, Gap
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.compiler.proofs.reductions import ORDERED_SLOTS, PAIRWISE_CHANGEOVERS


class Resources:
    """Adds the routes of the recipes, and the sequence on each unit and junction."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._preordered = False
        self._positions = {slot: index for index, slot in enumerate(context.slots)}
        early_moves = EarlyMoves(context.plant)
        self.routings = {
            slot: Routing(context, slot, early_moves)
            for slot in context.slots
            if slot.process.is_recipe
        }
        self.steps_by_name: dict[str, tuple[Slot, SlotStep]] = {
            slot_step.name: (slot, slot_step)
            for slot in context.slots
            for slot_step in slot.steps.values()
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
        """The cost of all changeovers and setups."""
        setups = (
            renews * activity.kind.mode.setup_cost for activity, renews in self.renewals.items()
        )
        return total([*(sequence.cost for sequence in self.units.values()), *setups])

    def slot_of(self, activity: Activity[Choice]) -> Slot:
        """The slot that an activity on a unit belongs to."""
        slot, _ = self.steps_by_name[activity.interval.name]
        return slot

    def _units(self) -> dict[str, UnitSequence[Choice]]:
        context = self._context
        activities = defaultdict(list)
        settled = defaultdict(list)
        kinds: dict[tuple[Step, str], Choice] = {}
        """The gaps are the same for all started batches that run a step on a unit."""
        for slot in context.slots:
            routing = self.routings.get(slot)
            visits = routing.visits if routing else processing(slot.last_step)
            for visit in visits:
                choice = visit.placement.choice
                if visit.is_settled:
                    kind = kinds.setdefault((choice.step, choice.unit), choice)
                    least = max(0, visit.interval.length.lowest)
                    settled[choice.unit].append(Activity(visit.interval, kind, least, slot, True))
                else:
                    activity = Activity(visit.interval, choice, choice.shortest, batch=slot)
                    activities[choice.unit].append(activity)
        for unit, own in settled.items():
            activities[unit][:0] = in_turn(context, unit, own)
        pairs: Pairs = {}
        in_pairs = PAIRWISE_CHANGEOVERS.is_valid_for(context.plant)
        sequences = {}
        for unit in context.plant.units:
            if unit not in activities:
                continue
            has_campaigns = any(activity.kind.campaign for activity in activities[unit])
            is_cleaned = context.plant.units[unit].cleaning is not None
            sequences[unit] = UnitSequence(
                context.program,
                unit,
                activities[unit],
                gap=context.choices.gap,
                precedes=self._precedes,
                pairs=pairs,
                by_neighbours=has_campaigns or is_cleaned or not in_pairs,
                settled_gap=context.choices.settled_gap,
            )
            self._make_room(sequences[unit], settled[unit])
        return sequences

    def _make_room(self, sequence: UnitSequence[Choice], settled: list[Activity[Choice]]) -> None:
        """Let each load that is still in the unit leave it for the facts that follow."""
        by_name = {activity.interval.name: activity for activity in sequence.activities}
        for interval in (activity.interval for activity in settled):
            slot, slot_step = self.steps_by_name[interval.name]
            if interval.end.terms and slot_step.settled:
                move = self.routings[slot].moves[slot_step.step.name]
                make_room(self._context, sequence, by_name[interval.name], interval.end, move)

    def _junctions(self) -> None:
        activities: dict[str, list[Activity[None]]] = defaultdict(list)
        for routing in self.routings.values():
            for move in routing.moves.values():
                for junction, chosen in move.via.items():
                    name = f"{move.source.name} onward"
                    if junction.rate:
                        interval = Interval(name, move.start, move.length, move.end, chosen)
                        activity = Activity(interval, None, 0, is_settled=move.is_settled)
                        activities[junction.name].append(activity)
        pairs: Pairs = {}
        for name, found in activities.items():
            UnitSequence(
                self._context.program,
                name,
                found,
                gap=lambda *_: Gap(ZERO, ZERO),
                precedes=lambda *_: False,
                pairs=pairs,
            )

    def _precedes(self, one: Activity[Choice], other: Activity[Choice]) -> bool:
        """Whether one activity is known to run before another, if both run on a unit.

        That follows from a recipe's own order of steps, from an earlier plan, or from equations
        (15) and (16c) of Marchetti, Mendez and Cerda (2010).
        """
        first, first_step = self.steps_by_name[one.interval.name]
        second, second_step = self.steps_by_name[other.interval.name]
        if one.is_settled and other.is_settled:
            return False  # their sequence has them in order
        if first is second:
            return first.process.leads_to(first_step.step.name, second_step.step.name)
        if one.is_settled or other.is_settled:
            return not other.is_settled and one.interval.start.constant < self._context.now
        if first.commitment or second.commitment or first.pin or second.pin:
            return False
        if first.process is second.process and self._are_in_line(first, second):
            return self._positions[first] < self._positions[second]
        limit = self._context.options.preorder
        first_date = first.owner.date if first.owner else None
        second_date = second.owner.date if second.owner else None
        if limit is None or first_date is None or second_date is None:
            return False
        if second_date - first_date <= limit:
            return False
        self._preordered = True
        return True

    def _are_in_line(self, first: Slot, second: Slot) -> bool:
        """Whether the symmetry rules make two slots of one process run in the order of the list."""
        if not ORDERED_SLOTS.is_valid_for(self._context.plant):
            return False
        if first.process.is_recipe:
            return False  # one batch may overtake another
        if first.owner is None or second.owner is None:
            return first.owner is second.owner
        return first.owner is second.owner or self._context.queue_of(first.process) is not None
