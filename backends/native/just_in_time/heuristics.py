"""The methods `serial`, `greedy` and `iterative`."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable, Mapping

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.just_in_time.bounds import give_bound
from plantc.backends.native.just_in_time.dedicated_units import (
    Floats,
    Ints,
    Plan,
    Product,
    Shares,
    Tank,
    as_schedule,
    tanks_of,
)
from plantc.backends.native.just_in_time.steps import assign, in_turn, iterate, parked
from plantc.backends.request import Request


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    if (plans := first_plans(request, incumbent, stop)) is not None and not request.is_quick:
        give_bound(request.part(0.2), incumbent, stop, plans)


def first_plans(
    request: Request, incumbent: Incumbent, stop: threading.Event
) -> dict[Tank, Plan] | None:
    method, plans = request.method or "", {}
    for tank in tanks_of(request.plant, method):
        plan = (
            greedy(tank, lambda: request.is_over(stop, 1e-4))
            if method == "greedy"
            else serial(tank)
        )
        if plan is None:
            incumbent.note(f"`{method}` did not find a period for each batch")
            return None
        plans[tank] = plan
    offer(request, incumbent, plans)
    if method not in ("serial", "greedy"):
        working = request.part(0.9)
        plans = {
            t: iterate(t, p, lambda spent: working.is_over(stop, spent)) for t, p in plans.items()
        }
        offer(request, incumbent, plans)
    return plans


def offer(request: Request, incumbent: Incumbent, plans: Mapping[Tank, Plan]) -> None:
    incumbent.offer_if_valid(
        as_schedule(request.plant, list(plans.items())), "native", request.method or ""
    )


def serial(tank: Tank) -> Plan | None:
    return assign(tank, list(map(in_turn, tank.products)), [p.fewest for p in tank.products])


def likely_periods(tank: Tank) -> Ints:
    """Around the due dates, enough for each order to have batches of its own."""
    ideal = []
    for product in tank.products:
        due, _, _, first, last, _ = product.table
        batches = np.ceil(product.quantities / float(product.amount)).astype(np.int64)
        near = np.repeat(np.clip(np.rint(due), first, np.maximum(first, last)), batches)
        ideal += [near, np.ones(max(0, product.fewest - len(near)))]
    return parked(np.concatenate(ideal).astype(np.int64), tank.last)


def greedy(tank: Tank, is_over: Callable[[], bool]) -> Plan | None:
    """The cheapest batch in any free period, again and again. A full batch only gets dearer as
    orders are filled, so an offer is priced anew only when it seems the best."""
    periods = likely_periods(tank)
    fillers, taken = [_Filler(product, periods) for product in tank.products], set()
    offers = [offer for index, filler in enumerate(fillers) for offer in filler.offers(index)]
    heapq.heapify(offers)
    while offers and any(filler.to_make for filler in fillers) and not is_over():
        _, index, column = heapq.heappop(offers)
        filler = fillers[index]
        if column in taken or not filler.to_make:
            continue
        cost, amounts = filler.cheapest(column)
        if offers and cost > offers[0][0] + 1e-12:
            heapq.heappush(offers, (cost, index, column))
            continue
        taken.add(column)
        filler.make(int(periods[column]), amounts)
        if filler.to_make == 1:  # the last batch is not full, and may be cheaper
            heapq.heapify(offers := offers + filler.offers(index))
    if any(filler.to_make for filler in fillers):
        return None
    return tank.plan([np.array(f.periods, np.int64) for f in fillers], [f.shares for f in fillers])


class _Filler:
    def __init__(self, product: Product, periods: Ints) -> None:
        self._left, self._amount = product.quantities.copy(), float(product.amount)
        self._costs = product.costs(periods).T.copy()
        self._turns = np.argsort(self._costs, axis=1, kind="stable")
        self._entries: list[tuple[int, int, float]] = []
        self.periods: list[int] = []
        self.to_make = product.fewest
        self._give(
            -1, self._fill(np.argsort(product.costs(np.zeros(1))[:, 0]), float(product.stock))
        )

    @property
    def shares(self) -> Shares:
        return Shares(*(np.array(column) for column in zip(*self._entries, strict=True)))

    def offers(self, index: int) -> list[tuple[float, int, int]]:
        return [(self.cheapest(column)[0], index, column) for column in range(len(self._costs))]

    def cheapest(self, column: int) -> tuple[float, Floats]:
        amounts = self._fill(self._turns[column], self._amount)
        return float(self._costs[column] @ amounts), amounts

    def make(self, period: int, amounts: Floats) -> None:
        self._give(len(self.periods), amounts)
        self.periods.append(period)
        self.to_make -= 1

    def _fill(self, turn: Ints, room: float) -> Floats:
        left, amounts = self._left[turn], np.zeros(len(turn))
        amounts[turn] = np.clip(room - (np.cumsum(left) - left), 0, left)
        return amounts

    def _give(self, batch: int, amounts: Floats) -> None:
        given = np.flatnonzero(amounts > 1e-9 * self._amount)
        self._entries += [(int(order), batch, float(amounts[order])) for order in given]
        self._left -= amounts
