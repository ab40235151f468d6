"""The optimum of a tiny floor by enumeration, from the language's definition alone.

Time advances an hour at a time. At each instant everything is tried that the units can begin, and
doing nothing, with every way to share out what arrives. Pasts that leave the same state are merged,
so the optimum is a shortest path. Nothing is assumed about how many batches are useful or whether
waiting pays. The only shortcut is to go cheapest first where nothing earns, and to stop on reaching
the end. `prune=False` turns that off.

The readings are those of `oracle`, `network_oracle`, `holding_oracle` and `recipe_oracle`, and:

- Nothing happens on a unit before `ready`. With `last`, a batch of that process ended at `ready`,
  which counts towards no campaign.
- A step may touch a stop. Changeovers and setups may overlap one. With `storage none`, only a
  pausable step may hold its unit through a stop. A load passes from one step's hold to the next
  one's at any time between the two, also on the same unit.
- A pausable step starts while its unit is up, and ends as soon as its work is done. It draws no
  utility while paused. `after` counts elapsed time.
- A window replaces a utility's plain capacity, also by a higher one. The lowest window counts.
- A changeover draws for its whole time, anywhere between the last visit and the next one's setup.
- Idle time does not end a campaign, and a setup cannot be brought forward. Consecutive visits of
  one batch count once, but a batch that returns after another counts again.
- A supply is netted like any arrival, but fills no order.
- A dropped order adds its penalty to `unmet` and nothing else, and is not bound by `fill by due
  date`. `batches fewest` counts it all the same.
- With `pickup`, an amount leaves at its arrival or at `due`, whichever is later. Only the netted
  level is checked, so a batch may borrow what waits there.
- The changeover and setup before a step that starts at `now` or later may lie before `now`.

Allocations are real, but are tried in whole grains. Given the batches and completion times, their
limits are sums over two laminar families of sets, so some whole allocation is optimal. That fails
where three orders share a material that is picked up, which is refused. So are holding and backlog
where `fill by due date` binds, as a best value need not be attained. Also refused are times that
are not whole, flexible proportions, junctions, and recipes that branch or have over two steps.
"""

from collections import namedtuple
from fractions import Fraction
from functools import cache
from heapq import heappop, heappush
from itertools import chain, count, product
from math import gcd, inf

from ..drawing.plants import FEWEST, UNLIMITED
from .floor_equipment import Equipment
from .holding_oracle import rate
from .network_oracle import _denominator, is_flexible
from .oracle import _date
from .recipe_routes import sizes, stages, whole

LOSSES = ("cost", "makespan", "tardiness", "late_orders", "holding", "backlog", "unmet")
# A score is one integer, with a signed digit in base RANK for each objective. Less is better.
RANK = 10**40
SCALE = 720_720 * 10**9

# `owed` and `kept` have an amount for each order: what it still lacks, and what awaits its pickup.
# `coming` has (time, amount, the latest release that it meets). Amounts are in grains.
_Stock = namedtuple("_Stock", "level owed kept coming")


class TooLarge(Exception):
    """The search has tried more moves than it was allowed."""


def floor_optimum(plant, started=(), now=0, prune=True, most_moves=inf):
    """The best value of each ranked objective, as Fractions, or None if no schedule exists.

    `started` has (process, size, ((step, unit, start), ...)) with the steps that have begun. These
    are fixed, the rest of their batches must run, and every other step starts at `now` or later.
    """
    _check_scope(plant)
    score = _Search(plant, started, now).run(prune, most_moves)
    if score is None:
        return None
    values = []
    for _ in plant.objectives:
        score, digit = divmod(score + RANK // 2, RANK)
        values.append(Fraction(digit - RANK // 2, -SCALE if plant.maximize else SCALE))
    return tuple(reversed(values))


def _check_scope(plant):
    taken = {name for process in plant.processes for name, _ in process.takes}
    for process in plant.processes:
        linear = [stage.sources for stage in stages(process)] in ([()], [(), (0,)])
        if plant.junctions or not linear or is_flexible(process.takes + process.makes):
            raise ValueError(f"{process.name} is more than one or two plain steps")
        feeds = taken & dict(process.makes).keys()
        if process.batches == FEWEST and (feeds or process in plant.recipes):
            raise ValueError(f"`batches fewest` has no reading for {process.name}")
    for factor, term in chain(*plant.objectives):
        if term not in (*LOSSES, "value", "profit"):
            raise ValueError(f"unknown term {term}")
        if (factor < 0) != plant.maximize and term in LOSSES:
            raise ValueError(f"the objective rewards {term}")
        if term == "profit" and (factor < 0) == plant.maximize:
            raise ValueError("the objective rewards cost")
    for order in plant.orders:
        for time in (order.release, order.due, order.deadline):
            whole(time or 0)


def _weights(plant):
    """The score of one unit of each term."""
    weights = dict.fromkeys((*LOSSES, "value", "profit"), 0)
    for place, objective in enumerate(reversed(plant.objectives)):
        for factor, term in objective:
            weights[term] += factor * RANK**place * (-SCALE if plant.maximize else SCALE)
    weights["value"] += weights["profit"]
    weights["cost"] -= weights["profit"]
    return weights


def _exact(score):
    if score != int(score):
        raise ValueError("a number is finer than the scale of scores")
    return int(score)


class _Tank:
    """One material and its orders."""

    def __init__(self, plant, material, weights, end):
        self.plant, self.name, self.weights, self.end = plant, material.name, weights, end
        self.orders = [order for order in plant.orders if order.material == self.name]
        self.supplies = [supply for supply in plant.supplies if supply.material == self.name]
        self.turns = [
            (i, j)
            for (i, one), (j, other) in product(enumerate(map(_date, self.orders)), repeat=2)
            if plant.fill_by_due_date and None not in (one, other) and one < other
        ]
        if self.turns and (weights["holding"] or weights["backlog"]):
            raise ValueError("the best holding and backlog need not be attained")
        if len(self.orders) > 2 and any(order.pickup for order in self.orders):
            raise ValueError(f"the best allocation of {self.name} need not be whole")
        limited = material.stock != UNLIMITED
        self.stock = material.stock if limited else sum(order.quantity for order in self.orders)
        self.grain = self.common_grain(material.capacity or 0)
        self.capacity = inf if material.capacity is None else self.grains(material.capacity)
        self.price = _exact(weights["value"] * material.price * self.grain) if limited else 0
        taken = any(self.name in dict(process.takes) for process in plant.processes)
        self.watched = limited and (
            taken or material.capacity is not None
        )  # else any level is fine
        self.advance, self.charge = cache(self.advance), cache(self.charge)

    def common_grain(self, capacity):
        """Divides every amount, into a part for each order that may have to wait for another.

        Such an order may need a token last amount. The slack of any cut is whole, so if n orders
        can have some positive amount each, they can have 1/n each.
        """
        amounts = [self.stock, capacity, *(one.quantity for one in self.orders + self.supplies)]
        for process in self.plant.processes:
            shares = [share for name, share in process.takes + process.makes if name == self.name]
            amounts += [share * size for share in shares for size in sizes(self.plant, process)]
        scale = _denominator(amounts)
        parts = len({later for _, later in self.turns}) or 1
        return Fraction(gcd(*(int(amount * scale) for amount in amounts)) or 1, scale * parts)

    def grains(self, amount):
        return int(amount / self.grain)

    def openings(self):
        """(stock, score) for each choice of orders to drop."""
        coming = ((0, self.grains(self.stock), inf),)
        choices = [
            [(self.grains(order.quantity), 0)] + [(0, order.penalty)] * (order.penalty is not None)
            for order in self.orders
        ]
        for chosen in product(*choices):
            stock = _Stock(0, tuple(owed for owed, _ in chosen), (0,) * len(chosen), coming)
            yield stock, _exact(self.weights["unmet"] * sum(penalty for _, penalty in chosen))

    def flow(self, time, starts):
        """(what these steps draw now, what they will bring)."""
        drawn, coming = 0, []
        for start in starts:
            process = self.plant.processes[start.process]
            takes, makes, after = map(dict, (process.takes, process.makes, process.after))
            if start.first and self.name in takes:
                drawn += self.grains(takes[self.name] * start.size)
            if start.last and self.name in makes:
                arrival = time + whole(after[self.name]) if self.name in after else start.end
                since = max([0, *(o.release for o in self.orders if o.release <= start.since)])
                coming.append((arrival, self.grains(makes[self.name] * start.size), since))
        return drawn, tuple(coming)

    def advance(self, time, stock, flow):
        """(the stock after this instant, the score until the next) for each way to allocate."""
        drawn, coming = flow[0], sorted(stock.coming + flow[1])
        arrivals = [(amount, since) for arrival, amount, since in coming if arrival == time]
        later = tuple(coming[len(arrivals) :])
        supplied = sum(self.grains(s.quantity) for s in self.supplies if whole(s.time) == time)
        change = sum(amount for amount, _ in arrivals) + supplied - drawn
        found = []
        for owed in self.allocations(stock.owed, arrivals):
            if any(owed[i] and stock.owed[j] and not owed[j] for i, j in self.turns):
                continue
            level, kept, score = stock.level + change, [], self.price * change
            for i, order in enumerate(self.orders):
                given = stock.owed[i] - owed[i]
                waits = self.watched and order.pickup and time < order.due
                kept.append(stock.kept[i] + given if waits else 0)
                level -= 0 if waits else stock.kept[i] + given
                charge = self.charge(i, time, given, owed[i])
                if charge is None:
                    break
                score += charge - self.price * given
            else:
                if not self.watched or 0 <= level <= self.capacity:
                    found.append((_Stock(level * self.watched, owed, tuple(kept), later), score))
        return found

    def allocations(self, owed, arrivals):
        """All that the orders may still be owed once each arrival has been shared out."""
        found = {owed}
        for amount, since in arrivals:
            most = [amount * (order.release <= since) for order in self.orders]
            found = {
                after
                for before in found
                for after in product(
                    *(range(max(0, n - m), n + 1) for n, m in zip(before, most, strict=True))
                )
                if sum(before) - sum(after) <= amount
            }
        return sorted(found)

    def charge(self, i, time, given, owed):
        """The score of an order that gets `given` and then lacks `owed` for an hour, or None."""
        order, weights = self.orders[i], self.weights
        if owed and time >= min(self.end, inf if order.deadline is None else order.deadline):
            return None
        if order.due is None:
            return 0
        if time < order.due:
            held = given * self.grain * (order.due - time)
            return _exact(weights["holding"] * rate(self.plant, order, "holding") * held)
        late = weights["tardiness"] + weights["late_orders"] * (time == order.due)
        backlog = weights["backlog"] * rate(self.plant, order, "backlog") * owed * self.grain
        return _exact(order.weight * late + backlog) if owed else 0


class _Search:
    """A state is (time, floor, stocks). The floor is None once the last step has ended."""

    def __init__(self, plant, started, now):
        self.horizon, self.weights = plant.horizon, _weights(plant)
        self.equipment = Equipment(plant, started, now)
        delays = [whole(time) for task in plant.tasks for _, time in task.after]
        dates = [s.time for s in plant.supplies] + [o.due for o in plant.orders if o.pickup]
        self.end = max([whole(plant.horizon) + max(delays, default=0), *dates])
        self.tanks = [
            _Tank(plant, material, self.weights, self.end) for material in plant.materials
        ]
        self.moves, self.flows = cache(self.moves), cache(self.flows)

    def flows(self, time, starts):
        return tuple(tank.flow(time, starts) for tank in self.tanks)

    def moves(self, time, floor):
        """(next floor, score, a flow for each tank). Every hour until it closes adds makespan."""
        found = []
        if floor is None or self.equipment.may_close(time, floor):
            found.append((None, 0, self.flows(time, ())))
        if floor is not None and time < self.horizon:
            for later, cost, starts in self.equipment.moves(time, floor):
                score = _exact(self.weights["cost"] * cost + self.weights["makespan"])
                found.append((later, score, self.flows(time, starts)))
        return found

    def run(self, prune, most_moves):
        """States are taken by score where that only grows along a path, and otherwise by time."""
        by_score = prune and not any(tank.price for tank in self.tanks)
        best, queue, serial, tried = {}, [], count(), 0

        def reach(time, floor, score, outcomes):
            score += sum(more for _, more in outcomes)
            state = time, floor, tuple(stock for stock, _ in outcomes)
            if score < best.get(state, inf):
                best[state] = score
                key = (score, -time) if by_score else (time, score)
                heappush(queue, (key, next(serial), score, state))

        for outcomes in product(*(tank.openings() for tank in self.tanks)):
            reach(0, self.equipment.opening(), 0, outcomes)
        while queue:
            _, _, score, state = heappop(queue)
            time, floor, stocks = state
            if time > self.end:
                return score
            if score > best[state]:
                continue
            for later, more, flows in self.moves(time, floor):
                tried += 1
                parts = zip(self.tanks, stocks, flows, strict=True)
                for outcomes in product(*[tank.advance(time, s, flow) for tank, s, flow in parts]):
                    tried += 1
                    reach(time + 1, later, score + more, outcomes)
            if tried > most_moves:
                raise TooLarge
        return None
