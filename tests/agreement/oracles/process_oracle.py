"""The optimum of a tiny process plant by enumeration, from the language's definition alone.

`judge` applies the rules of `process_equipment` and `process_stock` to one plan. `process_optimum`
tries every set of batches that the `batches` lines allow, and for each set every way to place the
cleanings and changeovers, to form the lots and to fill the orders. It skips a set only if a part of
it breaks a rule, or already costs as much as the best plan.

Amounts are tried in whole grains. Once it is settled which flow may use which lot, the amounts are
a flow in a network over time, so some whole solution is optimal. That fails where a line's output
is both ordered and taken, or is picked up from limited room. It also fails where a token amount
would pay, by starting a lot's life early so that its tank is freed, or by bridging a changeover.
A gap gets one cleaning at most, as a second one resets nothing that the later of the two does not.
"""

from collections import Counter, namedtuple
from contextlib import suppress
from functools import cache
from itertools import combinations, pairwise, product
from math import gcd, inf

from ..drawing.process_plants import SIZE_STEP
from .floor_oracle import TooLarge
from .process_equipment import (
    check_junction,
    check_unit,
    check_utility,
    gaps_of,
    transfer_time,
    visits_of,
    work_periods,
)
from .process_plans import Allocation, Batch, Broken, CleaningRun, Lot, Plan, Run, require
from .process_stock import (
    can_draw,
    check_enough,
    check_material,
    check_tanks,
    flows_of,
    life_of,
    reaches,
    tank_gaps,
)

Best = namedtuple("Best", "objectives plan")
# One way to settle a unit or a store. `changeovers` has ((unit, a step's start), its changeover's).
_Option = namedtuple(
    "_Option", "score draws allocations lots cleanings changeovers", defaults=((), (), (), ())
)
SCALE = 1000
"""Scores are whole numbers of such parts. Each rank outweighs the next by `RANK`."""
RANK = 10**12


def judge(plant, plan):
    """The value of each term. Raises `Broken` if the plan breaks a rule."""
    visits = {batch: visits_of(plant, batch) for batch in plan.batches}
    counts = Counter(batch.process for batch in plan.batches)
    require(all(counts[each.name] <= each.most for each in plant.processes), "too many batches")
    check_junction(plant, plan.batches)
    terms, draws, stays = Counter(makespan=_makespan(plan.batches)), [], []
    for unit in plant.units:
        cleanings = [run for run in plan.cleanings if run.unit == unit.name]
        cost, more = check_unit(plant, unit, _on_unit(unit, visits), cleanings)
        terms["cost"] += cost
        draws += more
    for material in plant.materials:
        lots = [lot for lot in plan.lots if lot.material == material.name]
        entries = [e for e in plan.allocations if plant.named[e.order].material == material.name]
        flows = flows_of(plant, material, visits)
        added, more = check_material(plant, material, flows, lots, entries)
        terms.update(added)
        stays += more
    cost, more = check_tanks(plant, stays)
    terms["cost"] += cost + check_utility(plant, draws + more)
    return terms


def objectives_of(plant, terms):
    return tuple(sum(factor * terms[term] for factor, term in rank) for rank in plant.objectives)


def process_optimum(plant, most_trials=inf):
    """The best plan with the value of each rank, or None if there is no plan."""
    plan = _Search(plant, most_trials).run()
    return plan and Best(objectives_of(plant, judge(plant, plan)), plan)


def _makespan(batches):
    return max((batch.runs[-1].end for batch in batches), default=0)


def _on_unit(unit, visits):
    there = (visit for each in visits.values() for visit in each if visit.run.unit == unit.name)
    return tuple(sorted(there, key=lambda visit: visit[:2]))


def _hours(first, last):
    return range(int(first), int(last) + 1) if first < inf else ()


def _change_starts(change, free, needed):
    return _hours(free, needed - change.time) if change.uses else [None]


def _grain(plant):
    """Divides every amount, and what any line moves in an hour."""
    lines = [line for process in plant.processes for step in process.steps for line in step]
    return gcd(
        SIZE_STEP,
        *(line.rate or 0 for line in lines),
        *(holder.capacity or 0 for holder in plant.materials + plant.tanks),
        *(opening.quantity for material in plant.materials for opening in material.openings),
        *(each.quantity for each in plant.orders + plant.supplies),
        *(order.least or 0 for order in plant.orders),
    )


class _Search:
    """Chooses the batches of one process after another, from the last to the first.

    A *part* is a unit, or a store: a material, or all the materials in tanks. It is settled as soon
    as the batches of all its processes are chosen.
    """

    def __init__(self, plant, most_trials):
        self.plant, self.trials_left, self.grain = plant, most_trials, _grain(plant)
        self.best_score, self.best_plan = inf, None
        self.weights = Counter()
        for place, rank in enumerate(reversed(plant.objectives)):
            for factor, term in rank:
                self.weights[term] += round(factor * SCALE) * RANK**place
        self.can_earn = self.weights["value"] != 0
        self.visits = cache(lambda batch: visits_of(plant, batch))
        self.options = cache(self.options)
        self.batch_sets = cache(self.batch_sets)
        stores = [(material,) for material in plant.materials if not material.tanks]
        stores += filter(None, [tuple(material for material in plant.materials if material.tanks)])
        self.parts = [(self.unit_options, unit, self.users(unit)) for unit in plant.units]
        self.parts += [(self.store_options, store, self.users(*store)) for store in stores]

    def users(self, *things):
        names = {thing.name for thing in things}
        return {
            process.name
            for process in self.plant.processes
            if names & {*process.takes, *process.makes, *(o.unit for s in process.steps for o in s)}
        }

    def spend(self):
        self.trials_left -= 1
        if self.trials_left < 0:
            raise TooLarge

    def score(self, **terms):
        return sum(self.weights[term] * round(value * SCALE) for term, value in terms.items())

    def run(self):
        self.extend(self.plant.processes, (), {})
        return self.best_plan

    def extend(self, open_processes, batches, settled):
        """`settled` has, for some parts by their index, the options, the cheapest first."""
        settled, names = dict(settled), {process.name for process in open_processes}
        bound = self.score(makespan=_makespan(batches))
        for index, (_, _, users) in enumerate(self.parts):
            if bound >= self.best_score and not self.can_earn:
                return
            if index not in settled and not users & names:
                settled[index] = self.options(
                    index, tuple(b for b in batches if b.process in users)
                )
                if not settled[index]:
                    return
            bound += settled[index][0].score if index in settled else 0
        if bound >= self.best_score and not (self.can_earn and open_processes):
            return
        if not open_processes:
            self.share_utility(batches, settled.values())
            return
        for more in self.batch_sets(open_processes[-1]):
            self.extend(open_processes[:-1], batches + more, settled)

    def share_utility(self, batches, options_by_part):
        try:
            check_junction(self.plant, batches)
        except Broken:
            return
        for chosen in product(*options_by_part):
            self.spend()
            score = self.score(makespan=_makespan(batches)) + sum(each.score for each in chosen)
            if score < self.best_score:
                with suppress(Broken):
                    draws = [draw for each in chosen for draw in each.draws]
                    score += self.score(cost=check_utility(self.plant, draws))
                    if score < self.best_score:
                        self.best_score, self.best_plan = score, _plan(batches, chosen)

    def options(self, index, batches):
        """The cheapest option of a part for each way to draw on the utility."""
        settle, part, _ = self.parts[index]
        self.spend()
        best = {}
        for option in settle(part, {batch: self.visits(batch) for batch in batches}):
            key = tuple(sorted(option.draws))
            if key not in best or option.score < best[key].score:
                best[key] = option
        return sorted(best.values(), key=lambda option: option.score)

    def batch_sets(self, process):
        """Each set of batches of a process in which no two hold a unit at once."""
        singles, found = list(self.single_batches(process)), []
        for count in range(process.most + 1):
            for chosen in combinations(singles, count):
                holds = sorted((v.run.unit, *v[:2]) for b in chosen for v in self.visits(b))
                if all(a[0] != b[0] or a[2] <= b[1] for a, b in pairwise(holds)):
                    self.spend()
                    numbered = enumerate(chosen, 1)
                    found.append(tuple(b._replace(id=f"{b.process}#{n}") for n, b in numbered))
        return sorted(found, key=_makespan)

    def single_batches(self, process):
        largest = max(line.sizes[1] for line in process.steps[0])
        for size in range(SIZE_STEP, largest + 1, SIZE_STEP):
            for runs in product(*(self.runs(lines, size) for lines in process.steps)):
                for move in self.moves(process, size, runs):
                    batch = Batch(None, process.name, size, runs, move)
                    with suppress(Broken):
                        self.visits(batch)
                        yield batch

    def runs(self, lines, size):
        for line, start in product(lines, range(self.plant.horizon)):
            with suppress(Broken):
                work = work_periods(self.plant.named[line.unit], line, size, start)
                yield Run(line.unit, start, work[-1][1])

    def moves(self, process, size, runs):
        if len(runs) == 1:
            return [None]
        length = transfer_time(self.plant, size)
        starts = _hours(runs[0].end, runs[1].start - length)
        time_matters = process.blocking or self.plant.junction
        return [(start, start + length) for start in (starts if time_matters else starts[-1:])]

    def unit_options(self, unit, visits):
        changeovers, cleanings = [], []
        for visit, change, free, needed in gaps_of(self.plant, unit, _on_unit(unit, visits)):
            starts = _change_starts(change, free, needed)
            changeovers.append(
                [visit._replace(run=visit.run._replace(changeover=s)) for s in starts]
            )
            if unit.cleaning:
                time = unit.cleaning.time
                starts = _hours(free, visit.enters - time)
                cleanings.append([None, *(CleaningRun(unit.name, s, s + time) for s in starts)])
        for placed, cleaned in product(product(*changeovers), product(*cleanings)):
            self.spend()
            with suppress(Broken):
                runs = tuple(filter(None, cleaned))
                cost, draws = check_unit(self.plant, unit, placed, runs)
                starts = [((unit.name, visit.run.start), visit.run.changeover) for visit in placed]
                yield _Option(self.score(cost=cost), draws, cleanings=runs, changeovers=starts)

    def store_options(self, materials, visits):
        flows = {each.name: flows_of(self.plant, each, visits) for each in materials}
        try:
            for inflows, outflows in flows.values():
                check_enough(inflows, outflows)
        except Broken:
            return
        for chosen in product(*(self.material_options(m, flows[m.name]) for m in materials)):
            stays = [stay for _, of_material in chosen for stay in of_material]
            score = sum(option.score for option, _ in chosen)
            if not materials[0].tanks:
                yield chosen[0][0]
                continue
            for placed in self.tank_changeovers(stays):
                self.spend()
                with suppress(Broken):
                    cost, draws = check_tanks(self.plant, placed)
                    lots = [stay.lot for stay in placed]
                    yield _Option(score + self.score(cost=cost), draws, lots=lots)

    def tank_changeovers(self, stays):
        """The stays, with each choice of times for the changeovers that draw on the utility."""
        choices = {id(stay): [stay] for stay in stays}
        for tank in self.plant.tanks:
            for stay, change, free in tank_gaps(self.plant, tank, stays):
                starts = _change_starts(change, free, stay.start)
                choices[id(stay)] = [
                    stay._replace(lot=stay.lot._replace(changeover=s)) for s in starts
                ]
        return product(*choices.values())

    def material_options(self, material, flows):
        """(option, stays) for each way to form the lots and to fill the orders."""
        orders = [order for order in self.plant.orders if order.material == material.name]
        fillings = list(product(*(self.fillings(order, flows[0]) for order in orders)))
        for lots in self.lots(material, *flows) if fillings else ():
            for filling in fillings:
                self.spend()
                allocations = sum(filling, ())
                with suppress(Broken):
                    terms, stays = check_material(self.plant, material, flows, lots, allocations)
                    yield _Option(self.score(**terms), (), allocations, lots), stays

    def fillings(self, order, inflows):
        """Each way to give an order an amount that it accepts."""
        least = order.quantity if order.least is None else order.least
        totals = {*range(least, order.quantity + 1, self.grain)}
        totals |= {0} if order.penalty is not None else set()
        room = {source: flow.quantity for source, flow in inflows.items()}
        return [
            tuple(Allocation(order.name, *part) for part in parts)
            for total in sorted(totals)
            for parts in self.splits(total, room)
        ]

    def splits(self, quantity, room, is_whole=False):
        """Each way to share a quantity among some places, as ((place, part), ...)."""
        if not quantity:
            yield ()
        elif room:
            (place, most), *others = room.items()
            for part in range(0, min(most, quantity) + 1, quantity if is_whole else self.grain):
                for rest in self.splits(quantity - part, dict(others), is_whole):
                    yield ((place, part), *rest) if part else rest

    def lots(self, material, inflows, outflows):
        if not material.has_lots:
            yield ()
            return
        for lots in self.filled(material, list(inflows.items()), ()):
            lives = [life_of(material, {s: inflows[s] for s, _ in lot.inflows}) for lot in lots]
            yield from self.drawn(list(outflows.items()), lots, lives)

    def filled(self, material, inflows, lots):
        """Each way for the inflows to join these lots or to begin new ones."""
        if not inflows:
            yield lots
            return
        (source, flow), *later = inflows
        if source[0] == "opening" or not material.tanks:
            tank = material.openings[source[1]].tank if material.tanks else None
            lot = Lot(material.name, tank, ((source, flow.quantity),))
            yield from self.filled(material, later, (*lots, lot))
            return
        places = [*lots, *(Lot(material.name, tank, ()) for tank in material.tanks)]
        room = {n: inf for n, lot in enumerate(places) if reaches(self.plant, flow, lot.tank)}
        for parts in self.splits(flow.quantity, room, flow.is_whole):
            self.spend()
            joined = list(places)
            for n, part in parts:
                joined[n] = joined[n]._replace(inflows=(*joined[n].inflows, (source, part)))
            yield from self.filled(material, later, tuple(lot for lot in joined if lot.inflows))

    def drawn(self, outflows, lots, lives):
        """Each way for the outflows to draw from the lots that they can use."""
        if not outflows:
            yield lots
            return
        (source, flow), *later = outflows
        room = {
            n: sum(part for _, part in lot.inflows) - sum(part for _, part in lot.outflows)
            for n, lot in enumerate(lots)
            if can_draw(flow, lives[n]) and reaches(self.plant, flow, lot.tank)
        }
        for parts in self.splits(flow.quantity, room, flow.is_whole):
            left = list(lots)
            for n, part in parts:
                left[n] = left[n]._replace(outflows=(*left[n].outflows, (source, part)))
            yield from self.drawn(later, tuple(left), lives)


def _plan(batches, options):
    starts = dict(entry for option in options for entry in option.changeovers)

    def with_changeovers(batch):
        runs = (run._replace(changeover=starts[run.unit, run.start]) for run in batch.runs)
        return batch._replace(runs=tuple(runs))

    return Plan(
        tuple(map(with_changeovers, batches)),
        tuple(entry for option in options for entry in option.allocations),
        tuple(lot for option in options for lot in option.lots),
        tuple(run for option in options for run in option.cleanings),
    )
