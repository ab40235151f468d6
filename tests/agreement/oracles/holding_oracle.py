"""The optimum of a tiny plant with `holding` and `backlog`, from the language's definition alone.

Every sequence of batches is tried on every unit, with every whole start and every completion time
for each order. The allocations of each material are then a least-cost flow from its batches to its
orders and through its tank, which is solved exactly in integers. The only shortcut is to skip what
an optimistic bound rules out, and `prune=False` turns that off.

The readings are those of `oracle` and `network_oracle`, and:

- An order with no `due` has neither holding nor backlog, even if it has a deadline.
- Each of an order's two rates defaults to the material's, and then to 0. A written 0 stands.
- Opening stock that serves an order is held from 0. It need not be used before batches are.
- What no order gets costs nothing to hold.

A plant with no `resolution` must have fixed sizes and whole times. For given sequences and
allocations its cost is then convex in the starts, with whole breakpoints, under whole limits on
their differences. So some whole starts are optimal.
"""

from collections import Counter, namedtuple
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import chain, pairwise, product
from math import ceil, floor, gcd, inf

from ..drawing.plants import FEWEST, UNLIMITED
from .network_oracle import _denominator, _whole, is_flexible
from .oracle import Sequence, _batch_limits, size_range, successors

TERMS = ("holding", "backlog", "cost", "makespan", "tardiness", "late_orders")
RANK = 10**30  # a score is one integer, with a digit in this base for each ranked objective

# An event moves an amount, negative if drawn, at a delay from a start within a window. Amounts are
# in whole grains, times in whole ticks, and an order's prices are scores.
_Event = namedtuple("_Event", "amount delay earliest latest")
_Order = namedtuple("_Order", "quantity release due deadline holding backlog tardiness late")


def holding_optimum(plant, prune=True):
    """The best value of each ranked objective, as Fractions, or None if no schedule exists."""
    _check_scope(plant)
    if plant.step is None:
        plant = replace(plant, step=_common_size(plant))
    if plant.horizon is None:
        plant = replace(plant, horizon=_long_enough(plant))
    search = _Search(plant, prune)
    best = search.run()
    if best == inf:
        return None
    places = reversed(range(len(plant.objectives)))
    return tuple(Fraction(best // RANK**place % RANK, search.scale) for place in places)


def rate(plant, order, term):
    """The order's rate of "holding" or "backlog"."""
    material = next(material for material in plant.materials if material.name == order.material)
    own = getattr(order, term)
    return (getattr(material, term) or 0) if own is None else own


def _check_scope(plant):
    if plant.maximize or any(n < 0 or term not in TERMS for n, term in chain(*plant.objectives)):
        raise ValueError(f"the objective must minimise a positive sum of {', '.join(TERMS)}")
    if plant.fill_by_due_date:
        raise ValueError("under `fill by due date` the best value need not be attained")
    if any(is_flexible(task.makes + task.takes) for task in plant.tasks):
        raise ValueError("a proportion is flexible")
    made = {name for task in plant.tasks for name, _ in task.makes}
    network = any(name in made for task in plant.tasks for name, _ in task.takes)
    if network and any(task.batches == FEWEST for task in plant.tasks):
        raise ValueError("`batches fewest` has no reading in a network")
    if (plant.step is None or plant.horizon is None) and not _is_plain(plant):
        raise ValueError("this plant needs a resolution and a horizon")


def _is_plain(plant):
    """Whether only orders and units bind the starts, by whole times."""
    lines = [line for task in plant.tasks for line in task.lines]
    times = [plant.horizon, *(line.time for line in lines)]
    times += [time for order in plant.orders for time in (order.release, order.due, order.deadline)]
    return (
        _denominator(times) == 1
        and not plant.changeovers
        and not any(task.takes or task.after for task in plant.tasks)
        and not any(line.setup_time or line.time_per_size for line in lines)
    )


def _common_size(plant):
    fits = [fit for task in plant.tasks for unit in plant.units if (fit := size_range(task, unit))]
    if any(least != most for _, least, most in fits):
        raise ValueError("a range of sizes needs a resolution")
    scale = _denominator(most for _, _, most in fits)
    return Fraction(gcd(*(int(most * scale) for _, _, most in fits)), scale)


def _long_enough(plant):
    """After the last due date and release, no unit gains by standing idle."""
    work = Counter()
    for task, unit in product(plant.tasks, plant.units):
        if fit := size_range(task, unit):
            work[unit] += _batch_limits(plant, task)[1] * fit[0].time
    if inf in work.values():
        raise ValueError("any number of batches needs a horizon")
    dates = [max(order.release, order.due or 0) for order in plant.orders]
    return max(dates, default=0) + max(work.values())


def _sequences(plant, unit, limits):
    """As `oracle.sequences`, without those that have too many batches of a task."""
    table = successors(plant, unit)
    last_start = {mode: floor(plant.horizon - mode.time) for mode in table[None]}
    found = [Sequence((), (), 0, 0)]
    for known in found:  # grows as it is read
        before, start = (known.modes[-1], known.earliest[-1]) if known.modes else (None, 0)
        counts = Counter(mode.task.name for mode in known.modes)
        for mode, (lag, cost) in table[before].items():
            slack = last_start[mode] - start - lag
            if slack >= 0 and counts[mode.task.name] < limits[mode.task.name][1]:
                starts = (*known.earliest, start + lag)
                found.append(Sequence((*known.modes, mode), starts, slack, known.cost + cost))
    return found


def _least_cost(surplus, arcs):
    """The least cost of moving each node's surplus to the nodes in need, or inf if it cannot go.

    An arc is (tail, head, capacity, cost). Each round fills a cheapest path from one node.
    """
    left = Counter(surplus)
    leaving = {node: [] for node in chain(left, *(arc[:2] for arc in arcs))}
    room = []
    for tail, head, capacity, cost in arcs:
        leaving[tail].append((len(room), head, cost))
        leaving[head].append((len(room) + 1, tail, -cost))
        room += [capacity, 0]
    total = 0
    for source in surplus:
        while left[source] > 0:
            distance, way, queue = {source: 0}, {}, [source]
            for tail in queue:  # grows as it is read
                for arc, head, cost in leaving[tail]:
                    if room[arc] and distance[tail] + cost < distance.get(head, inf):
                        distance[head], way[head] = distance[tail] + cost, (arc, tail)
                        queue.append(head)
            sink = min((node for node in way if left[node] < 0), key=distance.get, default=None)
            if sink is None:
                return inf
            path, node = [], sink
            while node != source:
                arc, node = way[node]
                path.append(arc)
            amount = min(left[source], -left[sink], *(room[arc] for arc in path))
            for arc in path:
                room[arc] -= amount
                room[arc ^ 1] += amount
            left[source] -= amount
            left[sink] += amount
            total += amount * distance[sink]
    return total


class _Search:
    """A batch is (mode, earliest start, latest start, unit). The score inf means impossible."""

    def __init__(self, plant, prune):
        self.plant, self.prune, self.best = plant, prune, inf
        self.limits = {task.name: _batch_limits(plant, task) for task in plant.tasks}
        self.sequences = [_sequences(plant, unit, self.limits) for unit in plant.units]
        modes = {mode for sequence in chain(*self.sequences) for mode in sequence.modes}
        self.set_scales(modes)
        self.duration = {mode: _whole(mode.time, self.ticks) for mode in modes}
        self.orders = {material.name: [] for material in plant.materials}
        for order in plant.orders:
            self.orders[order.material].append(self.order(order))
        self.tanks = {
            material.name: self.tank(material)
            for material in plant.materials
            if material.stock != UNLIMITED
        }
        if any(order.material not in self.tanks for order in plant.orders):
            raise ValueError("an order is for a material with unlimited stock")
        self.flows = {mode: list(self.flows_of(mode)) for mode in modes}
        self.per_tick = self.score("makespan", Fraction(1, self.ticks))
        self.service = cache(self.service)

    def set_scales(self, modes):
        """Ticks in an hour, grains in a kilogram, and a scale that makes every score whole."""
        plant = self.plant
        times = [mode.time for mode in modes]
        times += [time for task in plant.tasks for _, time in task.after]
        times += [time for o in plant.orders for time in (o.release, o.due, o.deadline)]
        amounts = [order.quantity for order in plant.orders]
        amounts += [amount for m in plant.materials for amount in (m.stock, m.capacity)]
        amounts += [plant.step * share for t in plant.tasks for _, share in t.takes + t.makes]
        prices = [sequence.cost for sequence in chain(*self.sequences)]
        prices += [order.weight for order in plant.orders]
        prices += [n for it in plant.orders + plant.materials for n in (it.holding, it.backlog)]
        factors = [factor for factor, _ in chain(*plant.objectives)]
        self.ticks, self.grains = _denominator(times), _denominator(amounts)
        self.scale = self.ticks * self.grains * _denominator(prices) * _denominator(factors)

    def score(self, term, value):
        total = 0
        for rank in self.plant.objectives:
            factor = sum(factor for factor, name in rank if name == term)
            total = total * RANK + int(factor * value * self.scale)
        return total

    def order(self, order):
        each = Fraction(1, self.ticks * self.grains)
        dated = order.due is not None
        return _Order(
            _whole(order.quantity, self.grains),
            ceil(order.release) * self.ticks,
            _whole(order.due or 0, self.ticks),
            _whole(order.deadline, self.ticks),
            dated * self.score("holding", rate(self.plant, order, "holding") * each),
            dated * self.score("backlog", rate(self.plant, order, "backlog") * each),
            dated * self.score("tardiness", Fraction(order.weight, self.ticks)),
            dated * self.score("late_orders", order.weight),
        )

    def tank(self, material):
        return _whole(material.stock, self.grains), _whole(material.capacity, self.grains)

    def flows_of(self, mode):
        """(material, amount, delay) for all that one batch moves in or out of a limited stock."""
        after = dict(mode.task.after)
        flows = [(name, -share, 0) for name, share in mode.task.takes]
        flows += [(name, share, after.get(name, mode.time)) for name, share in mode.task.makes]
        for name, share, delay in flows:
            if mode.size and name in self.tanks:
                yield name, _whole(share * mode.size, self.grains), _whole(delay, self.ticks)

    def hopeless(self, bound):
        return self.prune and bound >= self.best

    def run(self):
        plans = []
        for plan in product(*self.sequences):
            batches = [(*w, unit) for unit, s in enumerate(plan) for w in s.windows()]
            if self.adds_up(batches):
                batches.sort(key=lambda batch: batch[1])
                plans.append((batches, self.score("cost", sum(s.cost for s in plan))))
        for batches, cost in sorted(plans, key=lambda plan: (plan[1], len(plan[0]))):
            self.place(batches, 0, cost, self.evaluate(batches, cost))
        return self.best

    def adds_up(self, batches):
        """Whether the numbers of batches and the closing stocks are within their limits."""
        counts = Counter(mode.task.name for mode, *_ in batches)
        if not all(least <= counts[name] <= most for name, (least, most) in self.limits.items()):
            return False
        change = Counter()
        for mode, *_ in batches:
            for name, amount, _ in self.flows[mode]:
                change[name] += amount
        return all(
            0 <= stock + change[name] - sum(o.quantity for o in self.orders[name]) <= capacity
            for name, (stock, capacity) in self.tanks.items()
        )

    def place(self, batches, placed, cost, bound):
        """Tries every start for each batch after the first `placed`, the most promising first."""
        if self.hopeless(bound):
            return
        if placed == len(batches):
            self.best = min(self.best, bound)
            return
        mode, earliest, latest, unit = batches[placed]
        choices = []
        for start in range(earliest, latest + 1):
            delay = start - earliest
            rest = [(m, e + delay * (u == unit), z, u) for m, e, z, u in batches[placed + 1 :]]
            choice = [*batches[:placed], (mode, start, start, unit), *rest]
            choices.append((self.evaluate(choice, cost), start, choice))
        for score, _, choice in sorted(choices):
            self.place(choice, placed + 1, cost, score)

    def evaluate(self, batches, cost):
        """The score of fixed starts, or for windows with width one that no starts in them beat."""
        events = {name: [] for name in self.tanks}
        end = 0
        for mode, earliest, latest, _ in batches:
            first, last = earliest * self.ticks, latest * self.ticks
            end = max(end, first + self.duration[mode])
            for name, amount, delay in self.flows[mode]:
                events[name].append(_Event(amount, delay, first, last))
        total = cost + end * self.per_tick
        for name, found in events.items():
            if self.hopeless(total):
                break
            total += self.service(name, tuple(sorted(found)))
        return total

    def service(self, name, events):
        """The least score of one material's orders, over all allocations.

        Within a window, each order sees a batch arrive when that suits it best, and the tank is
        filled at the earliest, drawn at the latest and never full.
        """
        orders, (stock, capacity) = self.orders[name], self.tanks[name]
        fixed = all(event.earliest == event.latest for event in events)
        supplies = [(stock, 0), *((n, first + delay) for n, delay, first, _ in events if n > 0)]
        draws = [(n, last) for n, _, _, last in events if n < 0]
        instants = sorted({time for _, time in supplies + draws})
        surplus = Counter({i: amount for i, (amount, _) in enumerate(supplies)})
        surplus.update({("order", j): -order.quantity for j, order in enumerate(orders)})
        for amount, time in draws:
            surplus["tank", time] += amount
        surplus["tank", inf] = -surplus.total()
        tank = [(i, ("tank", time), inf, 0) for i, (_, time) in enumerate(supplies)]
        for time, later in pairwise([*instants, inf]):
            tank.append((("tank", time), ("tank", later), capacity if fixed else inf, 0))
        offers = [list(self.offers(order, events)) for order in orders]

        def allocate(ends):
            arcs = [
                (i, ("order", j), inf, price)
                for j, end in enumerate(ends)
                for i, time, price in offers[j]
                if time <= end
            ]
            return _least_cost(surplus, arcs + tank)

        endings = [_endings(*pair, supplies) for pair in zip(orders, offers, strict=True)]
        if not all(endings):
            return inf
        unhurried = allocate([inf] * len(orders))
        if not fixed or all(len(choices) == 1 for choices in endings):
            return unhurried + sum(choices[0][0] for choices in endings)
        best = inf
        for chosen in product(*endings):
            late = sum(score for score, _ in chosen)
            if not self.prune or late + unhurried < best:
                best = min(best, late + allocate([end for _, end in chosen]))
        return best

    def offers(self, order, events):
        """(source, earliest arrival, least score a grain) for the order. Source 0 is the stock."""
        yield 0, 0, order.holding * order.due
        for i, (_, delay, earliest, latest) in enumerate((e for e in events if e.amount > 0), 1):
            first, last = max(earliest, order.release) + delay, min(latest + delay, order.deadline)
            if first <= last:
                early, late = max(0, order.due - last), max(0, first - order.due)
                yield i, first, order.holding * early + order.backlog * late


def _endings(order, offers, supplies):
    """(score of lateness, time) for each time worth completing the order by, the best first."""
    latest, held = {}, 0
    for i, time, _ in sorted(offers, key=lambda offer: offer[1]):
        held += supplies[i][0]
        if held >= order.quantity:
            late = max(0, time - order.due)
            latest[order.tardiness * late + (order.late if late else 0)] = time
    return list(latest.items())
