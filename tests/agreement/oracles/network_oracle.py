"""The optimum of a tiny state-task network by enumeration, from the language's definition alone.

Every sequence of batches is tried on every unit, with every whole start and every completion time
for each order. What is then left to choose is real: allocations and flexible proportions. These
form a flow from batches through tanks to batches and orders, which is solved exactly in integers.
The only shortcut is to skip what an optimistic bound rules out, and `prune=False` turns that off.

The readings are those of `oracle`, and:

- An allocated amount leaves when it arrives, so what has entered a tank never goes to an order.
- All events at an instant are netted first. Stock may open above its capacity if it leaves at 0.
- `after` belongs to the one product that it follows. Such an arrival may fall after the horizon,
  where it still serves orders, needs room and counts in closing stock. It adds no makespan.
- Flexible amounts are real. The quantity resolution binds only a batch's size.

Refused are `batches fewest`, which the language does not define for a task that feeds another, and
pricing flexible proportions under `fill by due date`, where a best value need not be attained.
"""

from collections import Counter, defaultdict, namedtuple
from fractions import Fraction
from functools import cache
from itertools import accumulate, chain, pairwise, permutations, product
from math import inf, lcm
from operator import mul

from ..drawing.plants import FEWEST, UNLIMITED, share_range
from .oracle import _plus, sequences

# A side is a total that a batch makes or takes, split among flows. A fixed share is a side of its
# own. An event is (side, earliest start, latest start). All are in whole grains and ticks.
_Side = namedtuple("_Side", "makes total flows")
_Flow = namedtuple("_Flow", "material least most delay")
_Tank = namedtuple("_Tank", "stock capacity price")
_Order = namedtuple("_Order", "name material quantity release due deadline weight")


def network_optimum(plant, prune=True):
    """The best value of each ranked objective, as Fractions, or None if no schedule exists."""
    _check_scope(plant)
    best = _Search(plant, prune).run()
    if best is None:
        return None
    return tuple(Fraction(-value if plant.maximize else value) for value in best)


def is_flexible(flows):
    return any(isinstance(share, tuple) for _, share in flows)


def _check_scope(plant):
    if any(task.batches == FEWEST for task in plant.tasks):
        raise ValueError("`batches fewest` has no reading in a network")
    flexible = any(is_flexible(task.makes + task.takes) for task in plant.tasks)
    for factor, term in chain(*plant.objectives):
        if term not in ("value", "profit", "cost", "makespan", "tardiness", "late_orders"):
            raise ValueError(f"unknown term {term}")
        if term not in ("value", "profit", "cost") and (factor < 0) != plant.maximize:
            raise ValueError(f"the objective rewards {term}")
        if term in ("value", "profit") and flexible and plant.fill_by_due_date:
            raise ValueError("the best value need not be attained")


def _denominator(numbers):
    return lcm(*(Fraction(n).denominator for n in numbers if n not in (None, UNLIMITED)))


def _whole(number, scale):
    return inf if number is None else int(number * scale)


def _groups(plant):
    """The materials, in sets that no flexible proportion joins. Each set has its own flow."""
    groups = [frozenset([material.name]) for material in plant.materials]
    for task in plant.tasks:
        for flows in filter(is_flexible, (task.takes, task.makes)):
            joined = [group for group in groups if group & dict(flows).keys()]
            groups = [group for group in groups if group not in joined]
            groups.append(frozenset().union(*joined))
    return groups


class _Network:
    """Nodes that hold a surplus or a need, and arcs that carry between two bounds."""

    def __init__(self):
        self.surplus = defaultdict(int)
        self.room = defaultdict(lambda: defaultdict(int))  # room[head][tail]

    def arc(self, tail, head, least=0, most=inf):
        self.surplus[tail] -= least
        self.surplus[head] += least
        self.room[head][tail] += most - least

    def pull(self, sink, wanted):
        """Moves as much surplus to `sink` as will go, up to `wanted`, and returns the amount."""
        moved = 0
        while moved < wanted and (path := self.path(sink, {sink})) is not None:
            source = path[0][0] if path else sink
            amount = min(wanted - moved, self.surplus[source], *(self.room[h][t] for t, h in path))
            for tail, head in path:
                self.room[head][tail] -= amount
                self.room[tail][head] += amount
            self.surplus[source] -= amount
            moved += amount
        return moved

    def path(self, head, seen):
        if self.surplus[head] > 0:
            return []
        for tail, room in self.room[head].items():
            if room > 0 and tail not in seen:
                seen.add(tail)
                if (path := self.path(tail, seen)) is not None:
                    return [*path, (tail, head)]
        return None

    def drain(self, outlets):
        """Meets every need, then fills the (node, capacity) outlets in turn. None if that fails.

        What a set of sinks can receive is a polymatroid, so filling the best first is optimal.
        """
        for node, surplus in list(self.surplus.items()):
            if surplus < 0 and self.pull(node, -surplus) < -surplus:
                return None
        amounts = [self.pull(node, capacity) for node, capacity in outlets]
        return None if any(surplus > 0 for surplus in self.surplus.values()) else amounts


class _Search:
    """A score is a tuple with one number for each ranked objective, and less is better."""

    def __init__(self, plant, prune):
        self.plant, self.prune, self.best = plant, prune, None
        self.sequences = [sequences(plant, unit) for unit in plant.units]
        modes = {mode for s in chain(*self.sequences) for mode in s.modes}
        self.set_scales(modes)
        self.groups = _groups(plant)
        self.sides = {mode: list(self.sides_of(mode)) for mode in modes}
        self.duration = {mode: _whole(mode.time, self.ticks) for mode in modes}
        self.orders = [self.order(order) for order in plant.orders]
        self.tanks = {material.name: self.tank(material) for material in plant.materials}
        for name in ("score", "closing", "bound", "settle"):
            setattr(self, name, cache(getattr(self, name)))
        self.zero = self.score()
        # Ranks compare in order, so the first that mentions value says whether more is better.
        self.likes_value = self.score(value=1) < self.zero

    def set_scales(self, modes):
        """Ticks in an hour and grains in a kilogram, so that all the data are whole.

        Data are multiples of one grain more than there are orders. So is the slack of any cut in
        a flow, and if every order can have some positive last amount, it can have a whole grain.
        """
        plant = self.plant
        times = [mode.time for mode in modes]
        times += [time for task in plant.tasks for _, time in task.after]
        times += [time for o in plant.orders for time in (o.release, o.due, o.deadline)]
        self.ticks = _denominator(times)
        amounts = [plant.step, *(order.quantity for order in plant.orders)]
        amounts += [amount for m in plant.materials for amount in (m.stock, m.capacity)]
        for task in plant.tasks:
            amounts += [plant.step * n for _, s in task.takes + task.makes for n in share_range(s)]
        self.grains = _denominator(amounts) * (len(plant.orders) + 1)

    def sides_of(self, mode):
        """(index of its group, side) for all that one batch moves."""
        if not mode.size:
            return
        size, after = mode.size * self.grains, dict(mode.task.after)
        for makes, shares in ((False, mode.task.takes), (True, mode.task.makes)):
            flows = []
            for name, share in shares:
                delay = _whole(after.get(name, mode.time), self.ticks) if makes else 0
                flows.append(_Flow(name, *(int(size * n) for n in share_range(share)), delay))
            if is_flexible(shares):
                sides = [_Side(makes, int(size), tuple(flows))]
            else:
                sides = [_Side(makes, flow.most, (flow,)) for flow in flows]
            for side in sides:
                name = side.flows[0].material
                yield next(i for i, group in enumerate(self.groups) if name in group), side

    def order(self, order):
        times = (_whole(time, self.ticks) for time in (order.release, order.due, order.deadline))
        quantity = _whole(order.quantity, self.grains)
        return _Order(order.name, order.material, quantity, *times, order.weight)

    def tank(self, material):
        if material.stock == UNLIMITED:
            once = sum(side.total for sides in self.sides.values() for _, side in sides)
            plenty = once * int(self.plant.horizon) + sum(order.quantity for order in self.orders)
            return _Tank(plenty, inf, 0)
        stock, capacity = (_whole(n, self.grains) for n in (material.stock, material.capacity))
        return _Tank(stock, capacity, Fraction(material.price) / self.grains)

    def score(self, value=0, cost=0, makespan=0, tardiness=0, late_orders=0):
        terms = {"value": value, "cost": cost, "profit": value - cost, "late_orders": late_orders}
        terms.update(makespan=Fraction(makespan, self.ticks))
        terms.update(tardiness=Fraction(tardiness) / self.ticks)
        sign = -1 if self.plant.maximize else 1
        totals = (sign * sum(n * terms[term] for n, term in rank) for rank in self.plant.objectives)
        return tuple(int(total) if total.denominator == 1 else total for total in totals)

    def lateness(self, order, time):
        late = max(0, time - order.due)
        return self.score(tardiness=order.weight * late, late_orders=order.weight if late else 0)

    def hopeless(self, bound):
        return self.prune and (bound is None or (self.best is not None and bound >= self.best))

    def run(self):
        plans = []
        for plan in product(*self.sequences):
            modes = [mode for sequence in plan for mode in sequence.modes]
            value = self.closing(tuple(sorted(modes, key=id)))
            if value is not None:
                cost = self.score(cost=sum(sequence.cost for sequence in plan))
                batches = [(*w, unit) for unit, s in enumerate(plan) for w in s.windows()]
                batches.sort(key=lambda batch: batch[1])
                bound = self.total(cost, (value, self.makespan(batches)))
                plans.append((bound, batches, cost, value))
        plans.sort(key=lambda entry: (entry[0], len(entry[1])))
        for bound, batches, cost, value in plans:
            if self.hopeless(bound):
                break
            self.place(batches, 0, cost, value)
        return self.best

    def makespan(self, batches):
        ends = (start * self.ticks + self.duration[mode] for mode, start, _, _ in batches)
        return self.score(makespan=max(ends, default=0))

    def events(self, batches):
        """(group, its events) for every group."""
        found = [[] for _ in self.groups]
        for mode, earliest, latest, _ in batches:
            for i, side in self.sides[mode]:
                found[i].append((side, earliest * self.ticks, latest * self.ticks))
        return zip(self.groups, (tuple(sorted(events)) for events in found), strict=True)

    def total(self, start, scores):
        for score in scores:
            if score is None:
                return None
            start = _plus(start, score)
        return start

    def closing(self, modes):
        """The best score of value if all happened at once, or None if no timing can work."""
        counts = Counter(mode.task.name for mode in modes)
        for task in self.plant.tasks:
            if task.batches and not task.batches[0] <= counts[task.name] <= task.batches[1]:
                return None
        groups = self.events([(mode, 0, 0, None) for mode in modes]) if self.prune else ()
        return self.total(self.zero, (self.settle(*pair, timed=False) for pair in groups))

    def place(self, batches, placed, cost, value):
        """Tries every start for each (mode, earliest, latest, unit) after the first `placed`."""
        base = _plus(cost, self.makespan(batches))
        groups = list(self.events(batches))
        bound = self.total(_plus(base, value), (self.bound(*pair) for pair in groups))
        if self.hopeless(bound):
            return
        if placed == len(batches):
            score = self.total(base, (self.settle(*pair) for pair in groups))
            if score is not None and (self.best is None or score < self.best):
                self.best = score
            return
        mode, earliest, latest, unit = batches[placed]
        for start in range(earliest, latest + 1):
            delay = start - earliest
            rest = [(m, e + delay * (u == unit), z, u) for m, e, z, u in batches[placed + 1 :]]
            fixed = [*batches[:placed], (mode, start, start, unit)]
            self.place(fixed + rest, placed + 1, cost, value)
            if self.hopeless(bound):
                return

    def bound(self, group, events):
        """A score of lateness that no starts within the windows beat, or None if none can work."""
        return self.total(self.zero, (self.tank_bound(name, events) for name in group))

    def tank_bound(self, name, events):
        tank = self.tanks[name]
        orders = [order for order in self.orders if order.material == name]
        flows = [(s.makes, f, *w) for s, *w in events for f in s.flows if f.material == name]
        # The changes in the most that can have come and stayed, and in the least.
        most = Counter({0: tank.stock})
        least = Counter({0: tank.stock - sum(order.quantity for order in orders)})
        for makes, flow, earliest, latest in flows:
            if makes:
                most[earliest + flow.delay] += flow.most
                least[latest + flow.delay] += flow.least
            else:
                most[latest] -= flow.least
                least[earliest] -= flow.most
        if min(_levels(most).values()) < 0 or max(_levels(least).values()) > tank.capacity:
            return None
        score = self.zero
        for order in orders:
            usable = Counter({0: tank.stock})
            for makes, flow, earliest, latest in flows:
                if makes and latest >= order.release:
                    usable[max(earliest, order.release) + flow.delay] += flow.most
            time = max(_holds_from(changes, order.quantity) for changes in (most, usable))
            if time == inf or time > order.deadline:
                return None
            score = _plus(score, self.lateness(order, time))
        return score

    def settle(self, group, events, timed=True):
        """The best score of value and lateness for a group's fixed events, or None."""
        orders = [order for order in self.orders if order.material in group]
        ceiling = self.route(group, events, dict.fromkeys(orders), timed)
        if not timed or not orders or ceiling is None:
            return ceiling
        best = None
        for times in product(*(self.completions(order, events) for order in orders)):
            ends = dict(zip(orders, times, strict=True))
            if self.plant.fill_by_due_date and not _in_turn(ends):
                continue
            late = self.total(self.zero, (self.lateness(*end) for end in ends.items()))
            if self.prune and best is not None and _plus(late, ceiling) >= best:
                continue
            score = self.total(late, [self.route(group, events, ends)])
            if score is not None and (best is None or score < best):
                best = score
        return best

    def completions(self, order, events):
        made = [(flow, start) for side, start, _ in events if side.makes for flow in side.flows]
        times = {0, *(start + f.delay for f, start in made if f.material == order.material)}
        return sorted(time for time in times if time <= order.deadline)

    def route(self, group, events, ends, timed=True):
        """The best score of value, or None, if each order is complete by its end (None: ever).

        Under `fill by due date` some of the order must arrive at its end. Otherwise, finishing
        sooner does no harm. Unless `timed`, all happens at 0 and releases are ignored.
        """
        network = _Network()
        instants = {name: {0} for name in group}
        arrivals = [(("opening", name), name, 0, inf) for name in group]
        for name in group:
            network.surplus["opening", name] += self.tanks[name].stock
        for i, (side, start, _) in enumerate(events):
            network.surplus[i] += side.total if side.makes else -side.total
            for name, least, most, delay in side.flows:
                time = start + delay if timed else 0
                instants[name].add(time)
                if side.makes:
                    network.arc(i, (i, name), least, most)
                    arrivals.append(((i, name), name, time, start if timed else inf))
                else:
                    network.arc(("tank", name, time), i, least, most)
        for node, name, time, start in arrivals:
            network.arc(node, ("tank", name, time))
            for order, end in ends.items():
                if name == order.material and start >= order.release:
                    if time == end:
                        network.arc(node, ("last", order.name))
                    elif end is None or time < end:
                        network.arc(node, ("order", order.name))
        for order, end in ends.items():
            some = self.plant.fill_by_due_date and end is not None
            network.arc(("last", order.name), ("order", order.name), int(some))
            network.surplus["order", order.name] -= order.quantity
        names = sorted(group, key=lambda name: self.tanks[name].price, reverse=self.likes_value)
        for name in names:
            for time, later in pairwise([*sorted(instants[name]), inf]):
                capacity = self.tanks[name].capacity
                network.arc(("tank", name, time), ("tank", name, later), 0, capacity)
        closing = network.drain([(("tank", name, inf), inf) for name in names])
        if closing is None:
            return None
        prices = (self.tanks[name].price for name in names)
        return self.score(value=sum(map(mul, prices, closing)))


def _levels(changes):
    times = sorted(changes)
    return dict(zip(times, accumulate(changes[time] for time in times), strict=True))


def _holds_from(changes, amount):
    """The time from which the running total stays at `amount` or more."""
    since = inf
    for time, level in _levels(changes).items():
        since = min(since, time) if level >= amount else inf
    return since


def _in_turn(ends):
    dated = [(o.material, o.deadline if o.due == inf else o.due, t) for o, t in ends.items()]
    return not any(
        material == other and date < later < inf and time > other_time
        for (material, date, time), (other, later, other_time) in permutations(dated, 2)
    )
