"""The routes by which a recipe can pass through the plant's units and pipes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import combinations, islice
from operator import or_
from typing import NamedTuple

from plantc.compiler.plant.text import interval
from plantc.compiler.plant.types import Plant, Process, Range, Step
from plantc.compiler.proofs.equipment import ROUTES
from plantc.grammar.diagnostics import listing

_MOST_DEAD_ENDS = 20_000

Fits = dict[str, Range]
"""The batch sizes with which a step can use each unit."""


@dataclass(frozen=True, eq=False)
class Route:
    """A unit for each step and a junction for each transfer, with the sizes that fit them."""

    process: Process
    units: Mapping[str, str]
    junctions: Mapping[str, str | None]
    """By the step whose load moves. None where it needs no junction."""
    sizes: Range


class Blockage(NamedTuple):
    """Why a recipe has no route through a step, and what to do about it."""

    step: Step
    cause: str
    hint: str


class Router:
    """Finds the routes of a recipe. `fits` holds each step's units, with their batch sizes.

    Steps form a tree, so one pass up and one down leave only units that lie on some route, but for
    sizes that exclude each other and branches that need the same unit.
    """

    def __init__(self, plant: Plant, process: Process) -> None:
        self._plant, self._process = plant, process
        self._gave_up = False
        self.blockage: Blockage | None = None
        self.fits: dict[str, Fits] = {}
        for name, step in process.steps.items():
            sizes = {unit: process.sizes_on(step, mode) for unit, mode in step.modes.items()}
            self.fits[name] = {unit: found for unit, found in sizes.items() if not found.is_empty}
        if ROUTES.is_valid_for(plant):
            self._narrow()

    def _narrow(self) -> None:
        for step in self._process.steps.values():
            for earlier in step.predecessors:
                self._narrow_to_fed(step, earlier)
        for name, later in reversed(list(self._process.successors.items())):
            onward = self._reach(self.fits[later.name], name, forwards=False)
            self.fits[name] = _common(self.fits[name], onward)

    def joins(self, source: str, target: str) -> list[str | None]:
        """The junctions that lead from one unit to another. `[None]` if none is needed."""
        if source == target or not self._plant.junctions:
            return [None]
        junctions = self._plant.junctions.values()
        return [j.name for j in junctions if source in j.sources and target in j.targets]

    def routes(
        self, sizes: Range | None = None, rank: Callable[[str, str], float] | None = None
    ) -> Iterator[Route]:
        """Yields the routes, choosing from the last step backwards, and units by `rank`."""
        steps = list(self._process.steps)[::-1]
        units: dict[str, str] = {}
        junctions: dict[str, str | None] = {}
        stack = [self._options(steps[0], units, sizes or Range(), rank)]
        dead_ends = 0
        while stack and dead_ends < _MOST_DEAD_ENDS:
            name = steps[len(stack) - 1]
            units.pop(name, None)
            if (option := next(stack[-1], None)) is None:
                stack.pop()
                dead_ends += 1
                continue
            units[name], junctions[name], left = option
            if len(stack) < len(steps):
                stack.append(self._options(steps[len(stack)], units, left, rank))
                continue
            dead_ends = 0
            in_order = {step: units[step] for step in self._process.steps}
            yield Route(self._process, in_order, dict(junctions), left)
        self._gave_up = bool(stack)

    def obstacle(self) -> Blockage | None:
        """Why there is no route, if there is none."""
        if self.blockage or not self.rivals or any(self.routes()) or self._gave_up:
            return self.blockage
        one, other = self.rivals[0]
        shared = listing(f"`{unit}`" for unit in self.fits[one] if unit in self.fits[other])
        cause = f"it runs beside `{other}`, and parallel branches cannot share {shared}"
        return Blockage(self._process.steps[one], cause, "add a unit, or use `storage unlimited`")

    @cached_property
    def rivals(self) -> list[tuple[str, str]]:
        """The pairs of steps on parallel branches that could use one unit, and may not."""
        process = self._process
        has_branches = any(len(step.predecessors) > 1 for step in process.steps.values())
        if not (process.blocking and has_branches):
            return []
        pairs = []
        for one, other in combinations(process.steps, 2):
            share_a_unit = not self.fits[one].keys().isdisjoint(self.fits[other])
            if share_a_unit and not process.leads_to(one, other):
                pairs.append((one, other))
        return pairs

    def census(self, most: int) -> Counter[Range] | None:
        """The number of routes with each range of sizes.

        None if they would have to be listed, and there are more than `most`.
        """
        if self.rivals:
            found = Counter(route.sizes for route in islice(self.routes(), most + 1))
            return None if found.total() > most or self._gave_up else found
        counts: dict[str, dict[str, Counter[Range]]] = {}
        for name, step in self._process.steps.items():
            counts[name] = {}
            for unit, sizes in self.fits[name].items():
                own = Counter({sizes: 1})
                for earlier in step.predecessors:
                    own = _combined(own, self._routes_into(unit, counts[earlier]))
                counts[name][unit] = own
        return sum(counts[self._process.last_step.name].values(), Counter())

    def _routes_into(self, unit: str, by_source: Mapping[str, Counter[Range]]) -> Counter[Range]:
        """The partial routes that can go on to a unit, each counted once for each junction."""
        feeding: Counter[Range] = Counter()
        for source, counts in by_source.items():
            junctions = len(self.joins(source, unit))
            for sizes, count in counts.items():
                feeding[sizes] += count * junctions
        return feeding

    def _options(
        self,
        name: str,
        units: Mapping[str, str],
        sizes: Range,
        rank: Callable[[str, str], float] | None,
    ) -> Iterator[tuple[str, str | None, Range]]:
        """Each unit for a step, with a junction to the next and the sizes still left."""
        later = self._process.successors.get(name)
        taken = {units[other] for one, other in self.rivals if one == name}
        candidates = [unit for unit in self.fits[name] if unit not in taken]
        if rank:
            candidates.sort(key=lambda unit: rank(name, unit))
        for unit in candidates:
            left = sizes & self.fits[name][unit]
            if left.is_empty:
                continue
            junctions = self.joins(unit, units[later.name]) if later else [None]
            for junction in junctions:
                yield unit, junction, left

    def _reach(self, fits: Fits, step: str, *, forwards: bool) -> Fits:
        """The sizes that pipes can bring between some units and each unit of a step."""
        candidates = self.fits[step]
        if not self._plant.junctions:
            return dict.fromkeys(candidates, reduce(or_, fits.values())) if fits else {}
        found = defaultdict(list, {unit: [fits[unit]] for unit in candidates if unit in fits})
        for junction in self._plant.junctions.values():
            near = junction.sources if forwards else junction.targets
            far = junction.targets if forwards else junction.sources
            if carried := [fits[unit] for unit in near if unit in fits]:
                hull = reduce(or_, carried)
                for unit in far:
                    found[unit].append(hull)
        return {unit: reduce(or_, ranges) for unit, ranges in found.items()}

    def _narrow_to_fed(self, step: Step, earlier: str) -> None:
        """Keeps the units of a step that an earlier one can feed, and notes why if none is left."""
        own = self.fits[step.name]
        fed = self._reach(self.fits[earlier], step.name, forwards=True)
        self.fits[step.name] = _common(own, fed)
        if self.fits[step.name] or self.blockage or not own or not self.fits[earlier]:
            return
        piped = [unit for unit in own if unit in fed]
        if not piped:
            sources = _any_of(self.fits[earlier])
            cause = f"no pipe leads from {sources}, where `{earlier}` runs, to {_any_of(own)}"
            self.blockage = Blockage(step, cause, "list them under `from` and `to` of one junction")
            return
        brought = reduce(or_, (fed[unit] for unit in piped))
        held = reduce(or_, (own[unit] for unit in piped))
        cause = (
            f"`{earlier}` brings batches of {interval(brought)}, but the capacity and sizes of "
            f"{_any_of(piped)} allow {interval(held)}"
        )
        self.blockage = Blockage(step, cause, "compare each step's share with its units' limits")


def _any_of(units: Iterable[str]) -> str:
    return listing((f"`{unit}`" for unit in units), "or")


def _common(fits: Fits, other: Fits) -> Fits:
    both = {unit: sizes & other[unit] for unit, sizes in fits.items() if unit in other}
    return {unit: sizes for unit, sizes in both.items() if not sizes.is_empty}


def _combined(one: Counter[Range], other: Counter[Range]) -> Counter[Range]:
    found: Counter[Range] = Counter()
    for sizes, count in one.items():
        for more, times in other.items():
            if times and not (sizes & more).is_empty:
                found[sizes & more] += count * times
    return found


def manufacturing_plans(
    largest: Counter[Fraction | None], quantity: Fraction, most: int
) -> int | None:
    """The sequences of routes, all but the last one full, that just cover a quantity.

    `largest` counts the routes by their largest batch. None if that takes over `most` steps.
    """
    unfinished = Counter({quantity: 1})  # the number of sequences, by the quantity that they leave
    plans = 0
    for _ in range(most):
        if not unfinished:
            return plans
        left = max(unfinished)
        count = unfinished.pop(left)
        for size, routes in largest.items():
            if size is None or size >= left:
                plans += count * routes
            elif size:
                unfinished[left - size] += count * routes
    return None
