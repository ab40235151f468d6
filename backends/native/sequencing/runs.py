"""Runs of the sequencing searches on the best schedule, whose batches stay as they are."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from functools import cached_property, partial
from random import Random
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.compilation.waiting import wait_for_kernel
from plantc.backends.native.cooling import Cooling, Kernel
from plantc.backends.native.sequencing import block_moves, permutations, reinsertion
from plantc.backends.native.sequencing.flow_shop_encoding import FlowShopEncoding
from plantc.backends.native.sequencing.gaps import Gaps, gaps_by_unit
from plantc.backends.native.sequencing.jobs import jobs_of
from plantc.backends.native.sequencing.shop_encoding import ShopEncoding
from plantc.backends.native.sequencing.stage_encoding import StageEncoding
from plantc.backends.native.tolerances import COARSE_ROUNDING
from plantc.backends.request import SEED_LIMIT, Request
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Schedule

E = TypeVar("E", StageEncoding, ShopEncoding, FlowShopEncoding)

_RESTART_CHANCE = 0.5
"""That a run starts from the best schedule, and not from where the last run ended."""


class _Sequencer(ABC, Generic[E]):
    """Improves the first rank of the incumbent, in runs of a given effort."""

    def __init__(self, plant: Plant, incumbent: Incumbent, random: Random) -> None:
        self._plant = plant
        self._incumbent = incumbent
        self._random = random
        self._processes = list(plant.processes)
        self._under_way: E | None = None

    def run(self, request: Request, stop: threading.Event, effort: float) -> bool:
        """Search for a number of moves in proportion to `effort`. Returns whether it could."""
        best = self._incumbent.schedule
        if not (best and best.batches) or self._incumbent.is_proved(0):
            return False
        encoding, self._under_way = self._under_way, None
        if encoding is None or self._random.random() < _RESTART_CHANCE:
            encoding = self._encode(best)
        if encoding is None or not wait_for_kernel(encoding.start, request, self._incumbent, stop):
            return False
        before = encoding.best_value
        self._search(request, stop, encoding, effort)
        if encoding.best_value < before - COARSE_ROUNDING:
            self._incumbent.offer_if_valid(encoding.best_schedule(), "native", "search")
        self._under_way = encoding
        return True

    @cached_property
    def _gaps(self) -> list[Gaps]:
        return gaps_by_unit(self._plant, self._processes)

    def _cool(
        self,
        request: Request,
        stop: threading.Event,
        kernel: Kernel,
        steps: float,
        seconds_for_a_step: float,
        temperatures: tuple[float, float],
    ) -> None:
        cooling = Cooling(self._random, seconds_for_a_step)
        for _ in cooling.run(request, stop, kernel, math.ceil(steps), *temperatures):
            pass

    def _between(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return math.exp(self._random.uniform(math.log(low), math.log(high)))

    @abstractmethod
    def _encode(self, schedule: Schedule) -> E | None:
        """The schedule as the kernel's state, or None if the search does not apply to it."""

    @abstractmethod
    def _search(self, request: Request, stop: threading.Event, encoding: E, effort: float) -> None:
        """Run the kernel."""


class BlockMoves(_Sequencer[StageEncoding]):
    """For a plant that `is_single_stage`."""

    _MOVES_FOR_A_JOB = 3000
    _SECONDS_FOR_A_MOVE = 1.5e-7
    _SAMPLE = 5000
    _HOT = (0.0005, 0.05)
    """The share of the moves for the worse that are accepted at first. Each run draws one."""
    _COLD = 0.0002
    _CAP, _CAP_CHANCE = (0.015, 0.04), 0.8
    """Most runs begin no hotter than this part of the cost. With few late orders, the usual move
    costs more than all of them."""

    def _encode(self, schedule: Schedule) -> StageEncoding | None:
        jobs = jobs_of(self._plant, schedule)
        if jobs is None:
            return None
        return StageEncoding(self._plant, schedule, jobs, self._processes, self._gaps)

    def _search(
        self, request: Request, stop: threading.Event, encoding: StageEncoding, effort: float
    ) -> None:
        stage = encoding.stage
        rises = np.zeros(self._SAMPLE)
        block_moves.anneal(stage, len(rises), 1.0, 1.0, self._random.randrange(SEED_LIMIT), rises)
        rises = rises[(rises > COARSE_ROUNDING) & (rises < encoding.least_violation)]
        hot = _temperature(rises, self._between(*self._HOT))
        if self._random.random() < self._CAP_CHANCE and encoding.best_value > COARSE_ROUNDING:
            hot = min(hot, self._between(*self._CAP) * encoding.best_value)
        cold = min(hot / 5, _temperature(rises, self._COLD))
        kernel = partial(block_moves.anneal, stage, rises=np.zeros(0))
        moves = effort * self._MOVES_FOR_A_JOB * len(stage.jobs)
        self._cool(request, stop, kernel, moves, self._SECONDS_FOR_A_MOVE, (hot, cold))


def _temperature(rises: NDArray[np.float64], share: float) -> float:
    """The temperature at which about this share of these rises would be accepted."""
    if not len(rises):
        return COARSE_ROUNDING
    ladder = np.geomspace(rises.min() / 20, rises.max(), 64)
    shares = np.exp(-rises / ladder[:, np.newaxis]).mean(axis=1)
    return float(np.interp(share, shares, ladder))


class Reinsertion(_Sequencer[ShopEncoding]):
    """For a plant that `is_chain_shop`."""

    _MOST_STEPS = 2000
    """The longest paths between all steps are written out."""
    _ITERATIONS_FOR_A_BATCH = 100
    _HOT_WITH_BLOCKING, _HOT_WITH_STORAGE = (0.3, 0.9), (0.05, 0.4)
    """As parts of the mean time of a step. Each run draws one, and ends at a third of it."""

    def _encode(self, schedule: Schedule) -> ShopEncoding | None:
        batches = schedule.batches
        revisits = any(len({run.unit for run in each.steps}) < len(each.steps) for each in batches)
        if revisits or sum(len(batch.steps) for batch in batches) > self._MOST_STEPS:
            return None
        return ShopEncoding(self._plant, schedule, self._processes, self._gaps)

    def _search(
        self, request: Request, stop: threading.Event, encoding: ShopEncoding, effort: float
    ) -> None:
        shop = encoding.shop
        steps = shop.steps[reinsertion.BEST]
        heat = self._HOT_WITH_BLOCKING if steps["is_blocking"].any() else self._HOT_WITH_STORAGE
        hot = self._between(*heat) * float(steps["time"].mean()) + COARSE_ROUNDING
        kernel = partial(reinsertion.search, shop)
        iterations = effort * self._ITERATIONS_FOR_A_BATCH * len(shop.batches)
        seconds = 1e-7 * len(steps) + 6e-10 * len(steps) ** 2
        self._cool(request, stop, kernel, iterations, seconds, (hot, hot / 3))


class Permutations(_Sequencer[FlowShopEncoding]):
    """For a plant that `is_flow_shop`."""

    _ITERATIONS = 100
    _TEMPERATURE = (0.03, 0.1)
    """As a part of the mean time of a step. Each run draws one."""

    def _encode(self, schedule: Schedule) -> FlowShopEncoding | None:
        return FlowShopEncoding(self._plant, schedule, self._processes, self._gaps)

    def _search(
        self, request: Request, stop: threading.Event, encoding: FlowShopEncoding, effort: float
    ) -> None:
        shop = encoding.shop
        temperature = self._between(*self._TEMPERATURE) * float(shop.times.mean()) + COARSE_ROUNDING

        def kernel(iterations: int, hot: float, _cold: float, seed: int) -> None:
            permutations.search(shop, iterations, hot, seed)

        seconds = 1e-8 * shop.times.size * len(shop.times)
        iterations = effort * self._ITERATIONS
        self._cool(request, stop, kernel, iterations, seconds, (temperature, temperature))
