"""The sequence on each unit and on each junction."""

from __future__ import annotations

from collections import defaultdict

from plantc.backends.formulations.campaigns import add_campaigns
from plantc.backends.formulations.lots import Lot, Site, Stage
from plantc.backends.formulations.recipes import Routing, processing
from plantc.backends.program import Expr, Interval, total
from plantc.backends.program.sequence import Job, Pairs, UnitSequence
from plantc.compiler.choices import Choice, Gap
from plantc.compiler.moves import EarlyMoves
from plantc.compiler.past import Begun
from plantc.compiler.plant import ZERO
from plantc.compiler.proofs.reductions import ORDERED_SLOTS, PAIRWISE_CHANGEOVERS
from plantc.compiler.text import number


class Resources:
    def __init__(self, site: Site) -> None:
        self._site, self._preordered = site, False
        self._started = set(site.plant.past.started if site.plant.past else ())
        self._places = {lot: index for index, lot in enumerate(site.lots)}
        early_moves = EarlyMoves(site.plant)
        self.routings = {
            lot: Routing(site, lot, early_moves) for lot in site.lots if lot.process.is_recipe
        }
        self.stages: dict[str, tuple[Lot, Stage]] = {
            stage.name: (lot, stage) for lot in site.lots for stage in lot.stages.values()
        }
        self.units = self._units()
        self.renewals = {
            job: renews
            for unit, sequence in self.units.items()
            for job, renews in add_campaigns(site.program, unit, sequence).items()
        }
        self._junctions()
        if self._preordered:
            limit = f"{number(site.options.preorder or 0)} {site.plant.time_measure}"
            site.restrictions.append(f"with batches in the order of dates more than {limit} apart")

    @property
    def cost(self) -> Expr:
        setups = (renews * job.kind.mode.setup_cost for job, renews in self.renewals.items())
        return total([*(sequence.cost for sequence in self.units.values()), *setups])

    def begun(self, job: Job[Choice]) -> Begun | None:
        """Its step, if that has started under an earlier plan."""
        lot, stage = self.stages[job.interval.name]
        own = lot.commitment
        return own.steps.get(stage.step.name) if own and own in self._started else None

    def _units(self) -> dict[str, UnitSequence[Choice]]:
        site, jobs = self._site, defaultdict(list)
        for lot in site.lots:
            routing = self.routings.get(lot)
            for _, each, interval in routing.visits if routing else processing(lot.last):
                jobs[each.choice.unit].append(Job(interval, each.choice, each.choice.shortest, lot))
        pairs: Pairs = {}
        in_pairs = PAIRWISE_CHANGEOVERS.is_valid_for(site.plant)
        return {
            unit: UnitSequence(
                site.program,
                unit,
                jobs[unit],
                site.choices.gap,
                self._precedes,
                pairs,
                by_neighbours=not in_pairs or any(job.kind.campaign for job in jobs[unit]),
            )
            for unit in site.plant.units
            if unit in jobs
        }

    def _junctions(self) -> None:
        jobs: dict[str, list[Job[None]]] = defaultdict(list)
        for routing in self.routings.values():
            for move in routing.moves.values():
                for junction, chosen in move.via.items():
                    name = f"{move.source.name} onward"
                    if junction.rate:
                        interval = Interval(name, move.start, move.length, move.end, chosen)
                        jobs[junction.name].append(Job(interval, None, 0))
        pairs: Pairs = {}
        for name, found in jobs.items():
            UnitSequence(
                self._site.program, name, found, lambda *_: Gap(ZERO, ZERO), lambda *_: False, pairs
            )

    def _precedes(self, one: Job[Choice], other: Job[Choice]) -> bool:
        """Whether the order of two jobs on a unit is known: equations (15) and (16c) of
        Marchetti, Mendez and Cerda (2010), and the order of a batch's own steps."""
        (first, early), (second, late) = (self.stages[job.interval.name] for job in (one, other))
        if first is second:
            return first.process.leads_to(early.step.name, late.step.name)
        if first.commitment or second.commitment:
            begun, rival = self.begun(one), self.begun(other)
            return bool(begun and (rival is None or begun.start < rival.start))
        if first.process is second.process and self._are_in_line(first, second):
            return self._places[first] < self._places[second]
        limit = self._site.options.preorder
        dates = [lot.owner.date if lot.owner else None for lot in (first, second)]
        if limit is None or dates[0] is None or dates[1] is None or dates[1] - dates[0] <= limit:
            return False
        self._preordered = True
        return True

    def _are_in_line(self, first: Lot, second: Lot) -> bool:
        if not ORDERED_SLOTS.is_valid_for(self._site.plant):
            return False
        if first.process.is_recipe:
            return False  # one batch may overtake another
        if first.owner is None or second.owner is None:
            return first.owner is second.owner
        return first.owner is second.owner or self._site.queue_of(first.process) is not None
