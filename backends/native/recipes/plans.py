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

from plantc.backends.native.recipes.board import NOISE, Board, Placed, Template
from plantc.compiler.plant.routes import Route, Router
from plantc.compiler.plant.types import Plant, Process, Range

_MOST_ROUTES = 24
"""A recipe with more has a few picked for each batch, by how soon their units are free."""
_MOST_PLANS = 80
_SMALL = 1e-7


class Plan(NamedTuple):
    batches: Sequence[Placed]
    end: float
    scarce: int
    """How many of its units have no other of their type."""

    @property
    def rank(self) -> tuple[float, int, int, float]:
        """The completion, and the paper's three tie-breaks."""
        last = self.batches[-1]
        return round(self.end, 7), len(self.batches), self.scarce, last.size - last.template.most


class Planner:
    def __init__(self, plant: Plant, board: Board) -> None:
        self._plant, self._board = plant, board
        self._step = float(plant.quantity_resolution or 0)
        self._routers: dict[Process, Router] = {}
        self._listed: dict[Process, list[Template] | None] = {}
        self._floors: dict[Template, list[tuple[float, float, Sequence[float]]]] = {}
        alike = Counter(unit.types for unit in plant.units.values())
        self._scarce = {
            name for name, unit in plant.units.items() if unit.types and alike[unit.types] == 1
        }
        self.counts: Counter[Process] = Counter()
        """The batches on the board."""

    def best(
        self, material: str, quantity: float, release: float, not_before: float = 0
    ) -> Plan | None:
        """`not_before` is the earliest completion that is allowed."""
        fixed: list[Placed] = []
        makers = self._plant.makers_of[material]
        found = None
        while options := list(
            self._first_batches(makers, material, quantity, release, not_before, bool(fixed))
        ):
            smallest = min(amount for _, amount in options)
            if (
                len(options) ** min(ceil(quantity / smallest - _SMALL), 9) <= _MOST_PLANS
                or len(options) > _MOST_PLANS
            ):
                found = self._search(options, material, quantity, release, not_before, fixed, None)
                if found or len(options) <= _MOST_PLANS:
                    break
            started = min(placed.start for placed, _ in options)
            placed, amount = min(
                options, key=lambda each: ((each[0].end - started) / each[1], each[0].end)
            )
            if amount >= quantity - _SMALL:
                found = self._plan([*fixed, placed])
                break
            self.add(placed)
            fixed.append(placed)
            quantity -= amount
        for placed in fixed:
            self.remove(placed)
        return found

    def add(self, placed: Placed) -> None:
        self._board.add(placed)
        self.counts[placed.template.process] += 1

    def remove(self, placed: Placed) -> None:
        self._board.remove(placed)
        self.counts[placed.template.process] -= 1

    def place(
        self,
        template: Template,
        size: float,
        release: float,
        not_before: float,
        is_trial: bool = True,
    ) -> Placed | None:
        """A gap that was too small for a smaller batch is not tried again."""
        known = self._floors.setdefault(template, [])
        floors = (times for least, since, times in known if least <= size and since <= release)
        floor = [
            max(time, release) for time in max(floors, key=lambda t: t[template.last], default=())
        ]
        if not_before:
            lengths = template.lengths(size)
            floor = floor or [release] * len(lengths)
            floor[template.last] = max(floor[template.last], not_before - lengths[template.last])
        placed = self._board.place(template, size, release, floor)
        if placed and not is_trial and not not_before:
            end = placed.times[template.last]
            known[:] = [
                k for k in known[-30:] if k[0] < size or k[1] < release or k[2][template.last] > end
            ]
            known.append((size, release, placed.times))
        return placed and self._board.just_in_time(placed)

    def fitted(self, template: Template, size: float) -> float | None:
        """The nearest size that a route allows."""
        least, most = template.least, template.most
        if step := self._step:
            size, least = (ceil(value / step - _SMALL) * step for value in (size, least))
            most = floor(most / step + _SMALL) * step if most < inf else most
        return min(most, max(least, size)) if least <= most else None

    def templates(self, process: Process, size: float, release: float) -> list[Template]:
        if process not in self._listed:
            router = self._routers[process] = Router(self._plant, process)
            routes = list(islice(router.routes(), _MOST_ROUTES + 1))
            is_listed = len(routes) <= _MOST_ROUTES or not process.is_recipe
            listed = (
                Template(self._plant, route)
                for route in (routes if process.is_recipe else router.routes())
            )
            self._listed[process] = list(listed) if is_listed else None
        found = self._listed[process]
        if found is None:
            return [
                Template(self._plant, route) for route in self._promising(process, size, release)
            ]
        return found

    def _search(
        self,
        options: Sequence[tuple[Placed, float]],
        material: str,
        quantity: float,
        release: float,
        not_before: float,
        fixed: list[Placed],
        best: Plan | None,
    ) -> Plan | None:
        makers = self._plant.makers_of[material]
        for placed, amount in sorted(
            options, key=lambda each: (each[1] < quantity - _SMALL, each[0].end)
        ):
            if (
                best
                and (round(placed.end, 7), len(fixed) + 1 + (amount < quantity - _SMALL))
                > best.rank[:2]
            ):
                continue
            if amount >= quantity - _SMALL:
                plan = self._plan([*fixed, placed])
                best = plan if best is None or plan.rank < best.rank else best
                continue
            self.add(placed)
            left = quantity - amount
            following = list(self._first_batches(makers, material, left, release, not_before, True))
            best = self._search(
                following, material, left, release, not_before, [*fixed, placed], best
            )
            self.remove(placed)
        return best

    def _first_batches(
        self,
        makers: Sequence[Process],
        material: str,
        quantity: float,
        release: float,
        not_before: float,
        is_trial: bool,
    ) -> Iterator[tuple[Placed, float]]:
        """Each with the amount that it makes."""
        for process in makers:
            part, limit = (
                float(process.makes[material].high),
                self._plant.batches_allowed(process).high,
            )
            if not part or (limit is not None and self.counts[process] >= limit):
                continue
            templates = self.templates(process, quantity / part, release)
            if (
                limit is not None and not makers[1:]
            ):  # the batches that are left must cover the rest
                total = float(self._plant.shortfall[material]) / part
                templates = [t for t in templates if t.most * limit >= total - _SMALL] or templates
            for template in templates:
                size = self.fitted(template, quantity / part)
                is_last = size and size * part >= quantity - _SMALL
                if size and (
                    placed := self.place(
                        template, size, release, not_before if is_last else 0, is_trial
                    )
                ):
                    yield placed, size * part

    def _plan(self, batches: Sequence[Placed]) -> Plan:
        units = {unit for placed in batches for unit in placed.template.route.units.values()}
        return Plan(batches, max(placed.end for placed in batches), len(units & self._scarce))

    def _promising(self, process: Process, size: float, release: float) -> Iterator[Route]:
        """The quickest route of all, and the quickest that holds as much as any."""
        router = self._routers[process]
        ends: dict[tuple[str, str], float] = {}
        for name, step in process.steps.items():
            fed = (min(ends[e, unit] for unit in router.fits[e]) for e in step.predecessors)
            ready = max(fed, default=release)
            for unit, sizes in router.fits[name].items():
                load = float(step.share) * min(size, float(sizes.high or size))
                ends[name, unit] = self._board.soonest(unit, ready, step.modes[unit].time.at(load))
        highs = sorted(
            {s.high for fits in router.fits.values() for s in fits.values() if s.high}, reverse=True
        )
        wanted = [Fraction(size), *(high for high in highs if high < size)]
        full = (
            r
            for w in wanted[:6]
            for r in islice(router.routes(Range(w), lambda *key: ends[key]), 1)
        )
        quickest = list(islice(router.routes(None, lambda *key: ends[key]), 1))
        yield from quickest
        if quickest and (quickest[0].sizes.high or inf) < size - NOISE:
            yield from islice(full, 1)
