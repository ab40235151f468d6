"""The optimum of a tiny plant with a fixed cycle, from the language's definition alone.

Each unit has its own products, so it is solved alone. Every sequence of batches that fits the
cycle is tried, with every start on the resolution. Given a product's arrivals, one course of its
stock is the lowest at all times, and so the best for both holding and capacity. The only shortcut
is to skip what an optimistic bound rules out, and `prune=False` turns that off.

Where the language leaves room, these are the readings:

- A unit's first batch always begins a campaign. Its setup lies within the cycle, before it.
- Its changeover is from the unit's last batch, which may be itself, and may span the cycle's end.
- A changeover lies between any two consecutive batches, also in a campaign. If it takes time it
  makes a gap, and a setup is due as well.
- A batch that follows one of its task with no gap continues the campaign.
- All events at an instant are netted, and the cycle's end is the same instant as its start. So
  what is thrown away as it arrives needs no room.
- More batches than the demand needs may run, if the excess can be thrown away.
- So may a task that makes nothing, or a product with no demand, whose stock is best kept at 0.
"""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import erfc, inf, sqrt

from .oracle import _changeover


def cycle_optimum(plant, prune=True):
    """A 1-tuple of the least cost for a unit of time, as a float, or None if no schedule exists."""
    _check_scope(plant)
    total = sum(_Search(plant, unit, prune).run() for unit in plant.units)
    return None if total == inf else (float(total / plant.length),)


def _check_scope(plant):
    (objective,) = plant.objectives
    if any(n < 0 or term not in ("cost", "holding", "rework", "disposal") for n, term in objective):
        raise ValueError("the objective must be a positive sum of a cycle's costs")
    made = sorted(task.makes for task in plant.tasks if task.makes)
    if made != sorted(((material.name, 1),) for material in plant.materials):
        raise ValueError("each material must be the only product of one task")
    demanded = {((material.name, 1),) for material in plant.materials if material.demand}
    for task in plant.tasks:
        if len(task.lines) > 1 and (task.makes in demanded or task.batches):
            raise ValueError(f"{task.name} must have one unit")
        for line in task.lines:
            if line.size[0] != line.size[1] or not (line.time > 0 or task.batches):
                raise ValueError(f"{task.name} must have one size, and a time or a `batches` line")


def rework(quality, batches):
    """The cost of a campaign. 2 Phi(-z) is erfc(z / sqrt(2))."""
    if quality is None:
        return 0
    z = quality.target * quality.tolerance * sqrt(batches) / quality.deviation
    return quality.rework * erfc(z / sqrt(2))


def lowest_stock(gaps, size, demand):
    """(peak, integral) of the lowest stock that lasts, given the times between arrivals.

    The arrivals must cover the cycle's demand. Going backwards, the stock after an arrival is what
    the gap uses and what the next arrival leaves short. Somewhere nothing is left short, so the
    second round is exact.
    """
    short = 0
    for _ in range(2):
        peak = integral = 0
        for gap in reversed(gaps):
            level = short + demand * gap
            peak, integral = max(peak, level), integral + (level + short) * gap * Fraction(1, 2)
            short = max(0, level - size)
    return peak, integral


class _Search:
    """Times are in slots of the resolution, tasks are indices, and a score is for a whole cycle."""

    def __init__(self, plant, unit, prune):
        self.plant, self.prune, self.best = plant, prune, inf
        self.weight = Counter()
        for factor, term in plant.objectives[0]:
            self.weight[term] += factor
        pairs = [(task, line) for task in plant.tasks for line in task.lines if line.covers(unit)]
        self.tasks, self.lines = [task for task, _ in pairs], [line for _, line in pairs]
        materials = {material.name: material for material in plant.materials}
        self.materials = [task.makes and materials[task.makes[0][0]] for task in self.tasks]
        self.counts = [task.batches or (0, inf) for task in self.tasks]
        self.length = self.slots(plant.length)
        self.horizon = min(self.length, self.slots(plant.horizon or plant.length))
        self.time = [self.slots(line.time) for line in self.lines]
        self.setup = [self.slots(line.setup_time) for line in self.lines]
        self.changes = [
            [_changeover(plant, unit, before.name, after.name) for after in self.tasks]
            for before in self.tasks
        ]
        self.change_time = [[self.slots(change.time) for change in row] for row in self.changes]
        for name in ("amounts", "holding", "campaign"):
            setattr(self, name, cache(getattr(self, name)))

    def slots(self, time):
        slots = Fraction(time) / self.plant.resolution
        if slots.denominator != 1:
            raise ValueError(f"{time} is not a multiple of the resolution")
        return int(slots)

    def pause(self, before, after):
        """The least time between two batches, if the second begins a campaign."""
        return self.change_time[before][after] + self.setup[after]

    def may_join(self, before, after):
        return before == after and not self.change_time[before][after]

    def sequences(self):
        """(tasks in order, the least time from each start to the last end) for all that may fit."""
        found = [((), ())]
        for tasks, tails in found:  # grows as it is read
            for task, time in enumerate(self.time):
                tail = time + sum(tails[:1])
                if tasks and not self.may_join(task, tasks[0]):
                    tail += self.pause(task, tasks[0])
                if tail <= self.length and tasks.count(task) < self.counts[task][1]:
                    found.append(((task, *tasks), (tail, *tails)))
        return found

    def run(self):
        plans = []
        for tasks, tails in self.sequences():
            counts = [tasks.count(task) for task in range(len(self.tasks))]
            score = sum(self.amounts(*pair) for pair in enumerate(counts))
            if score < inf:
                plans.append((score + self.changeovers(tasks), tasks, tails))
        for score, tasks, tails in sorted(plans):
            if not tasks:
                self.best = min(self.best, score)
            elif score < inf:
                self.place(tasks, tails, score)
        return self.best

    def amounts(self, task, count):
        """The score of the batches and of throwing their excess away, or inf."""
        line, material = self.lines[task], self.materials[task]
        if count < self.counts[task][0]:
            return inf
        if not material:
            return float(self.weight["cost"] * count * line.cost)
        excess = count * line.size[0] - material.demand * self.plant.length
        if excess < 0 or (excess and material.disposal is None):
            return inf
        disposal = excess * (material.disposal or 0)
        return float(self.weight["cost"] * count * line.cost + self.weight["disposal"] * disposal)

    def changeovers(self, tasks):
        changes = [self.changes[before][after] for before, after in pairwise(tasks + tasks[:1])]
        if any(change.forbidden for change in changes):
            return inf
        return float(self.weight["cost"] * sum(change.cost for change in changes))

    def campaign(self, task, batches):
        quality = self.weight["rework"] * rework(self.tasks[task].quality, batches)
        return float(self.weight["cost"] * self.lines[task].setup_cost + quality)

    def holding(self, task, gaps):
        material = self.materials[task]
        if not (material and material.demand):
            return 0
        gaps = [gap * self.plant.resolution for gap in gaps]
        peak, integral = lowest_stock(gaps, self.lines[task].size[0], material.demand)
        if material.capacity is not None and peak > material.capacity:
            return inf
        return float(self.weight["holding"] * (material.holding or 0) * integral)

    def stocks(self, tasks, ends):
        total = 0
        for task in set(tasks):
            times = [end for one, end in zip(tasks, ends, strict=True) if one == task]
            gaps = (later - time for time, later in pairwise([*times, times[0] + self.length]))
            total += self.holding(task, tuple(gaps))
        return total

    def place(self, tasks, tails, fixed):
        """Tries every start for each batch. `run` counts the batches of the open campaign."""

        def extend(ends, run, score):
            if self.prune and score >= self.best:
                return
            i = len(ends)
            before = tasks[i - 1]
            closed = score + self.campaign(before, run)
            if i == len(tasks):
                self.best = min(self.best, closed + self.stocks(tasks, ends))
                return
            task, latest = tasks[i], limit - tails[i]
            joins = self.may_join(before, task)
            if joins:
                extend((*ends, ends[-1] + self.time[task]), run + 1, score)
            for start in range(ends[-1] + max(self.pause(before, task), joins), latest + 1):
                extend((*ends, start + self.time[task]), 1, closed)

        for first in range(self.setup[tasks[0]], self.length + 1):
            limit = min(self.horizon, self.length + first - self.pause(tasks[-1], tasks[0]))
            if first + tails[0] <= limit:
                extend((first + self.time[tasks[0]],), 1, fixed)
