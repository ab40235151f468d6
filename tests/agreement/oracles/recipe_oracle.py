"""The optimum of a tiny plant with recipes by enumeration, from the language's definition alone.

Every set of batches is tried on every route, in every sequence on each unit and junction, and with
arrivals and draws in every order. What then remains of the rules is "this at least so long after
that". Such rules have one earliest solution, and no objective gains by a later one. Allocations
are left to `network_oracle`. A choice is skipped only if an optimistic bound rules it out, or if
the earliest solution is already as good as that bound.

The readings are those of `oracle` and `network_oracle`, and:

- A visit is a time for which a unit is busy with a batch. With `storage unlimited` each step is
  one, and another batch may come between two steps on the same unit.
- With `storage none`, a load that stays on its unit continues the visit. The visit runs from the
  first transfer in to the end of the transfer out. Steps that are not ancestors of one another
  use different units.
- A transfer lies anywhere between its two steps. With no junction, or no `rate`, it takes no time.
- The visits to a unit form a sequence, also those of one batch and those of no length. Visits of
  no length at one instant may come in any order that keeps a batch's steps in theirs.
- There is no changeover or setup between consecutive visits of one batch. Otherwise both lie before
  the visit, and the setup is that of the step that begins it.
- A step's `wait` limits the wait after it, and replaces the recipe's.
- A batch's first start, which draws its materials and obeys releases, is that of its earliest step.
- The quantity resolution binds a batch's size and not its loads.

Refused are times that are not whole, sizes of 0, `after`, flexible proportions, and a process with
no range of `batches`.
"""

from collections import defaultdict, namedtuple
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, product, zip_longest

from ..drawing.plants import UNLIMITED
from . import network_oracle
from .oracle import _changeover, _plus
from .recipe_routes import holds, routes, sizes, stages, whole

# A moment is (variable, offset). A rule is (a, b, lag), for variable b >= variable a + lag.
_Visit = namedtuple("_Visit", "batch step enter leave")
_ORIGIN = (0, 0)


def recipe_optimum(plant):
    """The best value of each ranked objective, as Fractions, or None if no schedule exists."""
    _check_scope(plant)
    best = _Search(plant).run()
    if best is None:
        return None
    return tuple(Fraction(-value if plant.maximize else value) for value in best)


def _check_scope(plant):
    for process in plant.processes:
        if not isinstance(process.batches, tuple):
            raise ValueError(f"{process.name} has no range of batches")
        if process.after or network_oracle.is_flexible(process.takes + process.makes):
            raise ValueError(f"{process.name} has a delay or a flexible proportion")
    for order in plant.orders:
        for time in (order.release, order.due, order.deadline):
            whole(time or 0)
    for factor, term in chain(*plant.objectives):
        if term not in ("cost", "makespan", "tardiness", "late_orders"):
            raise ValueError(f"unknown term {term}")
        if (factor < 0) != plant.maximize:
            raise ValueError(f"the objective rewards {term}")


def _before(one, other, lag=0):
    """The rule that the moment `other` is at least `lag` after the moment `one`."""
    return one[0], other[0], one[1] + lag - other[1]


class _Batch:
    """A route's moments and the rules among them. Its variables are numbered from `base`."""

    def __init__(self, route, base, horizon):
        self.route, self.stages, self.top = route, stages(route.process), base
        self.cost = sum(work.cost for work in route.work)
        self.first = self.moment()
        self.starts = [self.moment() for _ in route.work]
        ends = [(v, work.time) for (v, _), work in zip(self.starts, route.work, strict=True)]
        self.end = ends[-1]
        self.rules = [_before(self.first, start) for start in self.starts]
        self.rules.append(_before(self.end, _ORIGIN, -horizon))
        self.transfers = []  # of (junction, start, end)
        enters, leaves, stays = [[start] for start in self.starts], list(ends), {}
        for source, target, junction, time in route.moves:
            ready, start = ends[source], self.starts[target]
            begin = self.moment() if junction or holds(route.process) else start
            finish = (begin[0], time)
            self.rules += [_before(ready, begin), _before(finish, start)]
            if (wait := self.stages[source].wait) is not None:
                self.rules.append(_before(start, ready, -time - whole(wait)))
            if junction:
                self.transfers.append((junction, begin, finish))
            if holds(route.process):
                enters[target].append(begin)
                leaves[source] = finish
                if route.work[source].unit == route.work[target].unit:
                    stays[source] = target
        self.visits = []
        for step in sorted(set(range(len(ends))) - set(stays.values())):
            together, enter = [step], self.moment()
            while together[-1] in stays:
                together.append(stays[together[-1]])
            self.rules += [_before(enter, moment) for i in together for moment in enters[i]]
            self.visits.append(_Visit(self, step, enter, leaves[together[-1]]))

    def moment(self):
        self.top += 1
        return self.top - 1, 0


class Stocks:
    """Tanks and orders. An event is (amount, first start, time), and a draw is negative."""

    def __init__(self, plant):
        self.flows = network_oracle._Search(replace(plant, units=(), tasks=plant.processes), True)
        self.fill, self.score = plant.fill_by_due_date, self.flows.score
        self.settle, self.works = cache(self._settle), cache(self._works)

    def orders(self, name):
        return [order for order in self.flows.orders if order.material == name]

    def _settle(self, name, events):
        """The least score of lateness for one material, or None if its events cannot work."""
        times = sorted({0, *(time for _, _, time in events)})
        ranked = tuple(sorted((n, start * (n > 0), times.index(time)) for n, start, time in events))
        orders, best = self.orders(name), None
        for ends in product(*([t for t in times if t <= order.deadline] for order in orders)):
            dated = dict(zip(orders, ends, strict=True))
            if not self.works(name, ranked, tuple(map(times.index, ends))):
                continue
            if not self.fill or network_oracle._in_turn(dated):
                score = self.flows.total(self.score(), map(self.flows.lateness, orders, ends))
                best = min(best or score, score)
        return best

    def _works(self, name, events, ends, timed=True):
        """Whether the orders can be complete at `ends`. Only the order of the times matters."""
        sides = []
        for amount, start, time in events:
            grains = int(abs(amount) * self.flows.grains)
            flow = network_oracle._Flow(name, grains, grains, time - start)
            sides.append((network_oracle._Side(amount > 0, grains, (flow,)), start, start))
        dated = dict(zip_longest(self.orders(name), ends))
        return self.flows.route([name], sides, dated, timed) is not None


def amounts(process, size, name):
    """What a batch makes of a material, and as a negative number what it takes."""
    signed = [*process.makes, *((taken, -share) for taken, share in process.takes)]
    found = (Fraction(share * size) for material, share in signed if material == name)
    return [int(amount) if amount.denominator == 1 else amount for amount in found]


@dataclass(frozen=True, eq=False)
class _Lot:
    """A batch without a route. It starts at `ready` or later, and serves what is then released."""

    process: object
    size: object
    ready: int
    routes: list
    amounts: dict


@dataclass(frozen=True)
class _Node:
    times: list  # the earliest solution of the rules so far
    cost: object
    lines: dict  # for each unit with visits to come: (its last visit, those to come)
    unordered: dict  # for each material: the pairs of moments whose order is open


class _Search:
    """A score is a tuple with one number for each ranked objective, and less is better."""

    def __init__(self, plant):
        self.plant, self.best = plant, None
        self.materials = [m for m in plant.materials if m.stock != UNLIMITED]
        self.stocks = Stocks(plant)
        roomy = tuple(replace(material, capacity=None) for material in plant.materials)
        self.easy_stocks = Stocks(replace(plant, materials=roomy, fill_by_due_date=False))
        self.score = self.stocks.score
        self.batch = cache(lambda lot, i, base: _Batch(lot.routes[i], base, int(plant.horizon)))
        self.gap = cache(self._gap)

    def run(self):
        choices = (self.lot_sets(process) for process in self.plant.processes)
        for lots in sorted((sum(sets, ()) for sets in product(*choices)), key=len):
            if not all(self.balances(material.name, lots) for material in self.materials):
                continue
            twins = [i for i in range(1, len(lots)) if lots[i - 1] is lots[i]]
            for picks in product(*(range(len(lot.routes)) for lot in lots)):
                if all(picks[i - 1] <= picks[i] for i in twins):
                    self.schedule(lots, picks, [i for i in twins if picks[i - 1] == picks[i]])
        return self.best

    def lot_sets(self, process):
        made, lots = dict(process.makes), []
        releases = {int(order.release) for order in self.plant.orders if order.material in made}
        for size in sizes(self.plant, process):
            ways = list(routes(self.plant, process, size))
            moved = {m.name: amounts(process, size, m.name) for m in self.materials}
            lots += [_Lot(process, size, ready, ways, moved) for ready in sorted({0} | releases)]
        least, most = process.batches
        return [s for n in range(least, most + 1) for s in combinations_with_replacement(lots, n)]

    def balances(self, name, lots):
        """Whether the totals fit the tank, and the orders can be met if batches take no time."""
        moved = [(amount, lot.ready, lot.ready) for lot in lots for amount in lot.amounts[name]]
        totals = tuple((amount, 0, 0) for amount, _, _ in moved)
        return self.stocks.works(name, totals, (), False) and self.at_best(name, moved) is not None

    def at_best(self, name, events):
        """A score that no later times beat: tanks have no limit, and draws wait until the end."""
        end = int(self.plant.horizon)
        events = sorted(event if event[0] > 0 else (event[0], end, end) for event in events)
        return self.easy_stocks.settle(name, tuple(events))

    def schedule(self, lots, picks, twins):
        """Searches the timings of one set of routed batches. Twins may as well end in turn."""
        batches, top = [], 1
        for lot, i in zip(lots, picks, strict=True):
            batches.append(self.batch(lot, i, top))
            top = batches[-1].top
        cost = sum(batch.cost for batch in batches)
        if self.hopeless(self.score(cost=cost)):
            return
        self.batches, self.rules = batches, [[] for _ in range(top)]
        rules = [_before(batches[i - 1].end, batches[i].end) for i in twins]
        self.events = {material.name: [] for material in self.materials}
        visits, leaders = defaultdict(list), []
        for lot, batch in zip(lots, batches, strict=True):
            rules += [_before(_ORIGIN, batch.first, lot.ready), *batch.rules]
            for name, moved in lot.amounts.items():
                self.events[name] += [(n, lot, batch.end if n > 0 else batch.first) for n in moved]
            for visit in batch.visits:
                visits[batch.route.work[visit.step].unit.name].append(visit)
            if any(amount < 0 for amount in chain(*lot.amounts.values())):
                heads = (i for i, stage in enumerate(batch.stages) if not stage.sources)
                leaders.append([_before(batch.starts[i], batch.first) for i in heads])
        transfers = combinations(chain(*(batch.transfers for batch in batches)), 2)
        self.rivals = [(one[1:], other[1:]) for one, other in transfers if one[0] == other[0]]
        lines = {unit: (None, tuple(coming)) for unit, coming in visits.items()}
        unordered = {material.name: self.pairs(material) for material in self.materials}
        for leading in product(*leaders):
            self.branch(_Node([0] * top, cost, lines, unordered), [*rules, *leading])

    def pairs(self, material):
        """The moments whose order can decide whether a material's tank and orders work out."""
        events = self.events[material.name]
        if not self.plant.fill_by_due_date and all(amount > 0 for amount, _, _ in events):
            return ()
        moments = [moment for _, _, moment in events] + [_ORIGIN] * bool(material.stock)
        return tuple(combinations(moments, 2))

    def hopeless(self, bound):
        return self.best is not None and bound >= self.best

    def branch(self, node, rules):
        """Adds the rules for the time it takes to search below them."""
        for one, other, lag in rules:
            self.rules[one].append((other, lag))
        if (times := self.earliest(node.times, rules)) is not None:
            for child, more in self.children(_Node(times, node.cost, node.lines, node.unordered)):
                self.branch(child, more)
        for one, _, _ in rules:
            self.rules[one].pop()

    def earliest(self, times, rules):
        """None if the rules contradict one another, when the horizon ends up pushing the origin."""
        times, moved = list(times), [one for one, _, _ in rules]
        for one in moved:  # grows as it is read
            for other, lag in self.rules[one]:
                if times[one] + lag > times[other]:
                    if not other:
                        return None
                    times[other] = times[one] + lag
                    moved.append(other)
        return times

    def children(self, node):
        """(node, rules) for each side of one open choice. With none left, keeps the schedule."""

        def at(moment):
            return node.times[moment[0]] + moment[1]

        makespan = max((at(batch.end) for batch in self.batches), default=0)
        bound, unsettled = self.score(cost=node.cost, makespan=makespan), None
        for name, moments in self.events.items():
            if self.hopeless(bound):
                return
            events = [(n, lot.ready if n > 0 else at(m), at(m)) for n, lot, m in moments]
            least = score = self.stocks.settle(name, tuple(sorted(events)))
            if node.unordered[name] and (least := self.at_best(name, events)) != score:
                unsettled = name
            if least is None:
                return
            bound = _plus(bound, least)
        if self.hopeless(bound):
            return

        if unsettled:
            choices = self.orderings(node, unsettled)
        elif node.lines:
            choices = self.next_visits(node, at)
        elif clash := next((p for p in self.rivals if _overlap(*map(at, chain(*p)))), None):
            choices = ((node, [_before(one[1], other[0])]) for one, other in (clash, clash[::-1]))
        else:
            self.best = bound
            return
        for choice in choices:
            yield choice
            if self.hopeless(bound):
                return

    def orderings(self, node, name):
        (one, other), *rest = node.unordered[name]
        child = replace(node, unordered={**node.unordered, name: rest})
        yield child, [_before(one, other, 1)]
        yield child, [_before(one, other), _before(other, one)]
        yield child, [_before(other, one, 1)]

    def next_visits(self, node, at):
        """Each visit that could come next, on the unit that is wanted soonest."""

        def start(visit):
            return at(visit.batch.starts[visit.step])

        unit = min(node.lines, key=lambda unit: min(map(start, node.lines[unit][1])))
        last, coming = node.lines[unit]
        for visit in sorted(coming, key=start):
            rest = tuple(other for other in coming if other is not visit)
            ancestors = visit.batch.stages[visit.step].ancestors
            if any(other.batch is visit.batch and other.step in ancestors for other in rest):
                continue
            if (gap := self.gap(last and last.batch, visit.batch, visit.step)) is None:
                continue
            rules = [_before(last.leave if last else _ORIGIN, visit.enter, gap[0])]
            rules += [_before(visit.leave, other.enter) for other in rest]
            lines = {**node.lines, unit: (visit, rest)}
            if not rest:
                del lines[unit]
            yield _Node(node.times, node.cost + gap[1], lines, node.unordered), rules

    def _gap(self, before, batch, step):
        """(time, cost) before a visit that follows one of the batch `before`. None if forbidden."""
        if before is batch:
            return 0, 0
        unit, line, _, _ = batch.route.work[step]
        name = batch.route.process.name
        time, cost = line.setup_time, line.setup_cost
        if before:
            change = _changeover(self.plant, unit, before.route.process.name, name)
            if change.forbidden:
                return None
            if before.route.process.name == name:
                time = cost = 0
            time, cost = time + change.time, cost + change.cost
        return whole(time), cost


def _overlap(start, end, other_start, other_end):
    return start < other_end and other_start < end
