"""The best manufacturing plan for one order: steps 2 to 4 of BATCH_SCHED.

The paper lists every plan, and their number is exponential in the batches. Here they are listed
where they are few. Otherwise batches are placed greedily until what is left has few plans.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from math import ceil, floor, inf
from typing import NamedTuple

from plantc.backends.native.recipes.board import PartialSchedule, Placed, Template
from plantc.backends.native.tolerances import NEGLIGIBLE, ROUNDING
from plantc.compiler.plant.routes import Route, Router
from plantc.compiler.plant.types import Plant, Process, Range

_MOST_ROUTES = 24
"""A recipe with more has a few picked for each batch, by how soon their units are free."""
_MOST_PLANS = 80
"""Up to this many plans are all tried."""
_REMEMBERED_PLACEMENTS = 30
"""For each route."""
_DIGITS = 7
"""Completions that agree in this many decimals are a tie."""


class ManufacturingPlan(NamedTuple):
    """The batches that fill one order."""

    batches: Sequence[Placed]
    end: float
    scarce_units: int
    """How many of its units have no other of their type."""

    @property
    def sort_key(self) -> tuple[float, int, int, float]:
        """The completion, and the paper's three tie-breaks. The lowest is best."""
        last = self.batches[-1]
        spare_room = last.template.most - last.size
        return round(self.end, _DIGITS), len(self.batches), self.scarce_units, -spare_room


class _Demand(NamedTuple):
    """What a plan has still to make."""

    material: str
    quantity: float
    release: float
    earliest_end: float

    def less(self, amount: float) -> _Demand:
        return _Demand(self.material, self.quantity - amount, self.release, self.earliest_end)

    def is_met_by(self, amount: float) -> bool:
        return amount >= self.quantity - NEGLIGIBLE


class _Candidate(NamedTuple):
    """A batch that could come next in a plan."""

    placed: Placed
    amount: float
    """Of the ordered material."""


class _Placement(NamedTuple):
    """The earliest times that a batch had on a route. No larger or later batch can beat them."""

    size: float
    release: float
    times: Sequence[float]


class OrderPlanner:
    """Plans orders in the gaps that the batches added so far have left."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._schedule = PartialSchedule(plant)
        self._resolution = float(plant.quantity_resolution or 0)
        self._routers: dict[Process, Router] = {}
        self._templates: dict[Process, list[Template] | None] = {}
        """None for a recipe with too many routes to list."""
        self._placements: dict[Template, list[_Placement]] = {}
        units_of_type = Counter(unit.types for unit in plant.units.values())
        self._scarce_units = {
            name
            for name, unit in plant.units.items()
            if unit.types and units_of_type[unit.types] == 1
        }
        self.batch_counts: Counter[Process] = Counter()
        """Of the batches that have been added."""

    def best_plan(
        self, material: str, quantity: float, release: float, earliest_end: float
    ) -> ManufacturingPlan | None:
        """The plan that makes a quantity soonest, or None if it finds none. It is not added."""
        demand = _Demand(material, quantity, release, earliest_end)
        chosen: list[Placed] = []
        plan = None
        while candidates := list(self._candidates(demand, is_trial=bool(chosen))):
            smallest = min(candidate.amount for candidate in candidates)
            depth = min(ceil(demand.quantity / smallest - NEGLIGIBLE), 9)
            has_few_plans = len(candidates) ** depth <= _MOST_PLANS
            if has_few_plans or len(candidates) > _MOST_PLANS:
                plan = self._search(candidates, demand, chosen, best=None)
                if plan or len(candidates) <= _MOST_PLANS:
                    break
            placed, amount = _most_productive(candidates)
            if demand.is_met_by(amount):
                plan = self._plan_of([*chosen, placed])
                break
            self.add(placed)
            chosen.append(placed)
            demand = demand.less(amount)
        for placed in chosen:
            self.remove(placed)
        return plan

    def add(self, placed: Placed) -> None:
        """Puts a batch into the partial schedule."""
        self._schedule.add(placed)
        self.batch_counts[placed.template.process] += 1

    def remove(self, placed: Placed) -> None:
        """Takes a batch out of the partial schedule."""
        self._schedule.remove(placed)
        self.batch_counts[placed.template.process] -= 1

    def place(
        self,
        template: Template,
        size: float,
        release: float,
        earliest_end: float,
        is_trial: bool = True,
    ) -> Placed | None:
        """A batch at its earliest times, or None if it has none. It is not added.

        A gap that was too small for a smaller batch is not tried again. The times of a trial are
        not remembered for that, as they depend on batches that may be taken out again.
        """
        last = template.last
        placements = self._placements.setdefault(template, [])
        bounds = [
            each.times for each in placements if each.size <= size and each.release <= release
        ]
        if bounds:
            tightest = max(bounds, key=lambda times: times[last])
            earliest = [max(time, release) for time in tightest]
        else:
            earliest = [release] * len(template.events)
        if earliest_end:
            earliest[last] = max(earliest[last], earliest_end - template.lengths(size)[last])

        placed = self._schedule.place(template, size, earliest)
        if placed is None:
            return None
        if not is_trial and not earliest_end:
            placements[:] = [
                each
                for each in placements[-_REMEMBERED_PLACEMENTS:]
                if each.size < size
                or each.release < release
                or each.times[last] > placed.times[last]
            ]
            placements.append(_Placement(size, release, placed.times))
        return self._schedule.with_late_first_steps(placed)

    def just_in_time(self, placed: Placed) -> Placed:
        """A batch that is not added yet, with its start put off as far as its end allows."""
        return self._schedule.just_in_time(placed)

    def nearest_size(self, template: Template, size: float) -> float | None:
        """The nearest size that a route allows, or None if the resolution leaves it none."""
        least, most = template.least, template.most
        if step := self._resolution:
            size = ceil(size / step - NEGLIGIBLE) * step
            least = ceil(least / step - NEGLIGIBLE) * step
            if most < inf:
                most = floor(most / step + NEGLIGIBLE) * step
        return min(most, max(least, size)) if least <= most else None

    def templates(self, process: Process, size: float, release: float) -> list[Template]:
        """All routes of a process, or if they are too many, a few that suit a size and release."""
        if process not in self._templates:
            self._routers[process] = Router(self._plant, process)
            self._templates[process] = self._all_templates(process)
        listed = self._templates[process]
        if listed is not None:
            return listed
        routes = self._promising_routes(process, size, release)
        return [Template(self._plant, route) for route in routes]

    def _all_templates(self, process: Process) -> list[Template] | None:
        limit = _MOST_ROUTES + 1 if process.is_recipe else None
        routes = list(islice(self._routers[process].routes(), limit))
        if len(routes) == limit:
            return None
        return [Template(self._plant, route) for route in routes]

    def _search(
        self,
        candidates: Sequence[_Candidate],
        demand: _Demand,
        chosen: list[Placed],
        best: ManufacturingPlan | None,
    ) -> ManufacturingPlan | None:
        """Branch and bound: the best of `best` and all plans that go on from the chosen batches."""

        def last_batches_first(candidate: _Candidate) -> tuple[bool, float]:
            return not demand.is_met_by(candidate.amount), candidate.placed.end

        for placed, amount in sorted(candidates, key=last_batches_first):
            is_last = demand.is_met_by(amount)
            fewest_batches = len(chosen) + (1 if is_last else 2)
            if best and (round(placed.end, _DIGITS), fewest_batches) > best.sort_key[:2]:
                continue
            if is_last:
                plan = self._plan_of([*chosen, placed])
                if best is None or plan.sort_key < best.sort_key:
                    best = plan
                continue
            self.add(placed)
            rest = demand.less(amount)
            following = list(self._candidates(rest, is_trial=True))
            best = self._search(following, rest, [*chosen, placed], best)
            self.remove(placed)
        return best

    def _candidates(self, demand: _Demand, is_trial: bool) -> Iterator[_Candidate]:
        """On each route of each maker, a batch that makes as much of the demand as it can."""
        makers = self._plant.makers_of[demand.material]
        for process in makers:
            proportion = float(process.makes[demand.material].high)
            most_batches = self._plant.batches_allowed(process).high
            if not proportion:
                continue
            if most_batches is not None and self.batch_counts[process] >= most_batches:
                continue
            wanted_size = demand.quantity / proportion
            templates = self.templates(process, wanted_size, demand.release)
            if most_batches is not None and len(makers) == 1:
                # The batches that are allowed must be large enough for all orders.
                total = float(self._plant.shortfall[demand.material]) / proportion
                large = [
                    each for each in templates if each.most * most_batches >= total - NEGLIGIBLE
                ]
                templates = large or templates
            for template in templates:
                size = self.nearest_size(template, wanted_size)
                if not size:
                    continue
                amount = size * proportion
                earliest_end = demand.earliest_end if demand.is_met_by(amount) else 0
                if placed := self.place(template, size, demand.release, earliest_end, is_trial):
                    yield _Candidate(placed, amount)

    def _plan_of(self, batches: Sequence[Placed]) -> ManufacturingPlan:
        units = {unit for placed in batches for unit in placed.template.route.units.values()}
        end = max(placed.end for placed in batches)
        return ManufacturingPlan(batches, end, scarce_units=len(units & self._scarce_units))

    def _promising_routes(self, process: Process, size: float, release: float) -> Iterator[Route]:
        """The quickest route of all, and the quickest that holds as much as any."""
        router = self._routers[process]
        ends = self._estimated_ends(process, size, release)

        def quickest(sizes: Range | None) -> Route | None:
            return next(iter(router.routes(sizes, lambda step, unit: ends[step, unit])), None)

        first = quickest(None)
        if first is None:
            return
        yield first
        if (first.sizes.high or inf) >= size - ROUNDING:
            return
        ranges = (sizes for on_units in router.fits.values() for sizes in on_units.values())
        limits = {sizes.high for sizes in ranges if sizes.high and sizes.high < size}
        for wanted in [Fraction(size), *sorted(limits, reverse=True)[:5]]:
            if route := quickest(Range(wanted)):
                yield route
                return

    def _estimated_ends(
        self, process: Process, size: float, release: float
    ) -> dict[tuple[str, str], float]:
        """By step and unit: roughly when it could end, if its predecessors take the quickest."""
        fits = self._routers[process].fits
        ends: dict[tuple[str, str], float] = {}
        for name, step in process.steps.items():
            fed = (min(ends[before, unit] for unit in fits[before]) for before in step.predecessors)
            ready = max(fed, default=release)
            for unit, sizes in fits[name].items():
                load = float(step.share) * min(size, float(sizes.high or size))
                time = step.modes[unit].time.at(load)
                ends[name, unit] = self._schedule.estimated_end(unit, ready, time)
        return ends


def _most_productive(candidates: Sequence[_Candidate]) -> _Candidate:
    """The batch that takes least time for its amount, counted from the first start of any."""
    first_start = min(candidate.placed.start for candidate in candidates)

    def time_for_amount(candidate: _Candidate) -> tuple[float, float]:
        end = candidate.placed.end
        return (end - first_start) / candidate.amount, end

    return min(candidates, key=time_for_amount)
