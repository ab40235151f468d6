"""The optimum of a tiny plant by enumeration, from the language's definition alone.

Every sequence of batches that fits the horizon is tried on every unit, with every whole start
time and every choice of the amount that completes each order. Nothing is assumed about how many
batches are useful or whether waiting pays. The only shortcut is to skip what an optimistic bound
shows cannot win, and `prune=False` turns that off.

Where the language leaves room, these are the readings:

- A later changeover entry replaces the whole earlier one: time, cost and `forbidden`.
- A unit's first setup starts at 0 or later. Only batch starts lie on the time resolution.
- A batch may have size 0 where its range includes 0.
- `batches fewest` allows ceil((ordered - opening stock) / (largest size x yield)) batches, the
  most over the task's products. The largest size ignores the resolution, and units that the
  task does not fit.
- Opening stock serves an order whatever its release, and arrives at 0.
- An order with no date is not bound by `fill by due date`.
- Allocations are any positive real amounts, and the last of them completes the order.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import chain, product
from math import ceil, floor, inf
from operator import add

from ..drawing.plants import FEWEST, UNLIMITED, Change


def optimum(plant, prune=True):
    """The best value of each ranked objective, as Fractions, or None if no schedule exists."""
    _check_scope(plant)
    best = _Search(plant, prune).run()
    if best is None:
        return None
    return tuple(Fraction(-value if plant.maximize else value) for value in best)


def _check_scope(plant):
    made = {name for task in plant.tasks for name, _ in task.makes}
    if any(name in made for task in plant.tasks for name, _ in task.takes):
        raise ValueError("one task feeds another")
    for factor, term in chain(*plant.objectives):
        if term not in ("value", "profit", "cost", "makespan", "tardiness", "late_orders"):
            raise ValueError(f"unknown term {term}")
        if term not in ("value", "profit", "cost") and (factor < 0) != plant.maximize:
            raise ValueError(f"the objective rewards {term}")


@dataclass(frozen=True, eq=False)
class Mode:
    """One way to run a batch on a given unit."""

    task: object
    line: object
    size: object
    time: object
    cost: object


def size_range(task, unit):
    """(line, least, most) for the task on the unit, or None if it cannot run there."""
    line = next((line for line in task.lines if line.covers(unit)), None)
    if line is None:
        return None
    ranges = [pair for pair in (task.size, line.size) if pair]
    if unit.capacity is not None:
        ranges.append((0, unit.capacity))
    if not ranges:
        raise ValueError(f"nothing limits the size of {task.name} on {unit.name}")
    least, most = max(pair[0] for pair in ranges), min(pair[1] for pair in ranges)
    return (line, least, most) if least <= most else None


def _modes(plant, unit):
    for task in plant.tasks:
        if fit := size_range(task, unit):
            line, least, most = fit
            for steps in range(ceil(Fraction(least) / plant.step), most // plant.step + 1):
                size = steps * plant.step
                time = line.time + line.time_per_size * size
                if time < 1:
                    raise ValueError(f"a batch of {task.name} takes less than 1")
                yield Mode(task, line, size, time, line.cost + line.cost_per_size * size)


def _changeover(plant, unit, before, after):
    entry = Change(before, after)
    for block in plant.changeovers:
        if not block.units or unit.name in block.units:
            for line in block.lines:
                if line.before in (None, before) and line.after in (None, after):
                    entry = line
    return entry


def successors(plant, unit):
    """For each mode, and None for the empty unit, what may come next: {mode: (lag, cost)}.

    The lag is the least whole time from start to start. The cost includes the next batch's own.
    """
    modes = list(_modes(plant, unit))
    table = {None: {m: (ceil(m.line.setup_time), m.line.setup_cost + m.cost) for m in modes}}
    for before in modes:
        table[before] = {}
        for after in modes:
            change = _changeover(plant, unit, before.task.name, after.task.name)
            if change.forbidden:
                continue
            lag, cost = before.time + change.time, change.cost + after.cost
            if before.task is not after.task:
                lag, cost = lag + after.line.setup_time, cost + after.line.setup_cost
            table[before][after] = ceil(lag), cost
    return table


@dataclass(frozen=True)
class Sequence:
    """The batches of one unit in order. All of them may move later by up to `slack`."""

    modes: tuple
    earliest: tuple
    slack: int
    cost: object

    def windows(self):
        """(mode, earliest start, latest start) for each batch."""
        return [(m, s, s + self.slack) for m, s in zip(self.modes, self.earliest, strict=True)]

    def timings(self):
        """Every choice of starts, as windows of no width."""

        def extend(i, delay):
            if i == len(self.modes):
                yield ()
                return
            for more in range(delay, self.slack + 1):
                start = self.earliest[i] + more
                for rest in extend(i + 1, more):
                    yield ((self.modes[i], start, start), *rest)

        return extend(0, 0)


def sequences(plant, unit):
    """Every sequence that the unit can finish within the horizon, the empty one first."""
    table = successors(plant, unit)
    last_start = {mode: floor(plant.horizon - mode.time) for mode in table[None]}
    found = [Sequence((), (), 0, 0)]
    for known in found:  # grows as it is read
        before, start = (known.modes[-1], known.earliest[-1]) if known.modes else (None, 0)
        for mode, (lag, cost) in table[before].items():
            slack = last_start[mode] - start - lag
            if slack >= 0:
                starts = (*known.earliest, start + lag)
                found.append(Sequence((*known.modes, mode), starts, slack, known.cost + cost))
    return found


def _ordered(plant, name):
    return sum(order.quantity for order in plant.orders if order.material == name)


def _batch_limits(plant, task):
    if task.batches != FEWEST:
        return task.batches or (0, inf)
    largest = max(fit[2] for unit in plant.units if (fit := size_range(task, unit)))
    stock = {material.name: material.stock for material in plant.materials}
    needs = [
        ceil(Fraction(_ordered(plant, name) - stock[name]) / (largest * share))
        for name, share in task.makes
        if stock[name] != UNLIMITED
    ]
    return 0, max([0, *needs])


def _date(order):
    return order.deadline if order.due is None else order.due


def _plus(these, those):
    return tuple(map(add, these, those))


class _Search:
    """A score is a tuple with one number for each ranked objective, and less is better."""

    def __init__(self, plant, prune):
        self.plant = plant
        self.prune = prune
        self.best = None
        self.limits = {task.name: _batch_limits(plant, task) for task in plant.tasks}
        self.orders = defaultdict(list)
        for order in plant.orders:
            self.orders[order.material].append(order)
        self.stock = {material.name: material.stock for material in plant.materials}
        self.score = cache(self._score)
        self.closing_value = cache(self._closing_value)
        self.service = cache(self._service)

    def run(self):
        plant = self.plant
        plans = []
        for plan in product(*(sequences(plant, unit) for unit in plant.units)):
            batches = sorted((mode.task.name, mode.size) for s in plan for mode in s.modes)
            value = self.closing_value(tuple(batches))
            if value is not None:
                money = self.score(value=value, cost=sum(s.cost for s in plan))
                windows = [window for s in plan for window in s.windows()]
                plans.append((_plus(money, self.makespan(windows)), money, windows, plan))
        plans.sort(key=lambda entry: (entry[0], len(entry[2])))
        for without_orders, money, windows, plan in plans:
            if self.hopeless(without_orders):
                break
            bound = self.evaluate(money, windows, fill=False)
            if self.hopeless(bound):
                continue
            for timing in product(*(s.timings() for s in plan)):
                score = self.evaluate(money, list(chain(*timing)), plant.fill_by_due_date)
                if score is not None and (self.best is None or score < self.best):
                    self.best = score
                    if self.hopeless(bound):
                        break
        return self.best

    def hopeless(self, bound):
        return self.prune and (bound is None or (self.best is not None and bound >= self.best))

    def _score(self, **terms):
        terms["profit"] = terms.get("value", 0) - terms.get("cost", 0)
        sign = -1 if self.plant.maximize else 1
        return tuple(
            sign * sum(factor * terms[term] for factor, term in objective if terms.get(term))
            for objective in self.plant.objectives
        )

    def makespan(self, windows):
        return self.score(makespan=max((start + m.time for m, start, _ in windows), default=0))

    def _closing_value(self, batches):
        """The term `value`, or None if these (task, size) break a batch count or a stock limit.

        After time 0 a product's stock only rises, as allocated amounts leave when they arrive,
        and a feed's only falls. So the instants to check are the first and the last.
        """
        counts = Counter(name for name, _ in batches)
        if not all(least <= counts[name] <= most for name, (least, most) in self.limits.items()):
            return None
        change = Counter()
        for task in self.plant.tasks:
            total = sum(size for name, size in batches if name == task.name)
            for name, share in task.makes:
                change[name] += share * total
            for name, share in task.takes:
                change[name] -= share * total
        value = 0
        for material in self.plant.materials:
            if material.stock == UNLIMITED:
                continue
            capacity = inf if material.capacity is None else material.capacity
            if material.stock > capacity:
                raise ValueError(f"{material.name} opens above its capacity")
            closing = material.stock + change[material.name] - _ordered(self.plant, material.name)
            if not 0 <= closing <= capacity:
                return None
            value += material.price * closing
        return value

    def evaluate(self, money, windows, fill):
        """The score of a timed schedule, or None if it cannot fill its orders.

        Given windows with width and no `fill`, this is a bound on every timing within them: each
        order sees each batch start as early as suits that order alone.
        """
        total = _plus(money, self.makespan(windows))
        for name in self.orders:
            makers = tuple(w for w in windows if w[0].size and name in dict(w[0].task.makes))
            service = self.service(name, makers, fill)
            if service is None:
                return None
            total = _plus(total, service)
        return total

    def _service(self, name, windows, fill):
        """The least score of lateness over all allocations of one material, or None."""
        orders = self.orders[name]
        stock = _ordered(self.plant, name) if self.stock[name] == UNLIMITED else self.stock[name]
        amounts = [stock, *(mode.size * dict(mode.task.makes)[name] for mode, _, _ in windows)]
        supply = cache(lambda sources: sum(amounts[i] for i in sources))
        endings = [self.endings(order, stock, windows) for order in orders]
        if not all(endings):
            return None
        best = None

        def choose(chosen, groups, score):
            nonlocal best
            if len(chosen) == len(orders):
                best = score if best is None else min(best, score)
                return
            order = orders[len(chosen)]
            for ending in endings[len(chosen)]:
                total = _plus(score, ending.score)
                if self.prune and best is not None and total >= best:
                    continue
                if fill and not all(_in_turn(ending, other) for other in chosen):
                    continue
                joined = [
                    (count + 1, demand + order.quantity, sources | ending.sources)
                    for count, demand, sources in groups
                ]
                now = [*chosen, ending]
                if _can_allocate(groups + joined, now, supply):
                    choose(now, groups + joined, total)

        choose([], [(0, 0, frozenset())], self.score())
        return best

    def endings(self, order, stock, windows):
        """Each source that could bring the order's last amount. Source 0 is the opening stock."""
        arrivals = {0: 0} if stock else {}
        for source, (mode, earliest, latest) in enumerate(windows, 1):
            start = max(earliest, ceil(order.release))
            if start <= latest:
                arrivals[source] = start + mode.time
        found = []
        for last, time in sorted(arrivals.items(), key=lambda item: item[1]):
            if order.deadline is None or time <= order.deadline:
                late = 0 if order.due is None else max(0, time - order.due)
                score = self.score(
                    tardiness=order.weight * late, late_orders=order.weight if late else 0
                )
                sources = frozenset(i for i, arrival in arrivals.items() if arrival <= time)
                found.append(_Ending(_date(order), time, last, sources, score))
        return found


@dataclass(frozen=True)
class _Ending:
    """An order completes at `time` with some of `last`, and may draw on any of `sources`."""

    date: object
    time: object
    last: int
    sources: frozenset
    score: tuple


def _in_turn(one, other):
    if one.date is None or other.date is None or one.date == other.date:
        return True
    return one.time <= other.time if one.date < other.date else other.time <= one.time


def _can_allocate(groups, endings, supply):
    """Hall's condition, after each order has set aside a vanishing amount of its last source.

    `groups` has (number of orders, their demand, their sources) for every subset of the orders.
    No group may need more than its sources hold, and one that needs all of it leaves nothing
    there for an outsider to end on.
    """
    for count, demand, sources in groups:
        held = supply(sources)
        if demand > held:
            return False
        if demand == held and sum(ending.last in sources for ending in endings) > count:
            return False
    return True
