"""The rules for the batches, units, junction and utility of a tiny process plant.

Each function raises `Broken`, or returns what its part adds. A *draw* is (start, end, amount) of
the utility. The readings are those of `floor_oracle`, and:

- A cleaning overlaps no time in which a load is in the unit, and a batch follows it.
- `idle since` takes the place of `ready` as the start of the idle time.
- Idle time runs on through stops, and while a load waits in the unit.
- Changeovers and cleanings pay the utility's price, as steps do.
"""

from collections import namedtuple
from itertools import pairwise
from math import ceil, floor

from ..drawing.process_plants import SIZE_STEP, Change
from .process_plans import require

# A step on its unit, which its load holds from `enters` to `leaves`.
Visit = namedtuple("Visit", "enters leaves process line run work")


def is_down(equipment, start, end):
    """Whether a period, or an instant, reaches inside a stop."""
    for window in equipment.down:
        repeats = range(window.start, ceil(end), window.every) if window.every else [window.start]
        if any(start < begin + window.end - window.start and begin < end for begin in repeats):
            return True
    return False


def work_periods(unit, line, size, start):
    """The (start, end) of each period in which a step works."""
    left = line.time if line.rate is None else size / line.rate
    periods, time = [], start
    while left > 0:
        until = min(floor(time) + 1, time + left)
        if is_down(unit, time, until):
            require(line.pausable and periods, "a step runs during a stop")
            until = floor(time) + 1
        else:
            left -= until - time
            is_continued = periods and periods[-1][1] == time
            periods.append((periods.pop()[0] if is_continued else time, until))
        time = until
    return tuple(periods)


def visits_of(plant, batch):
    """The visits of a batch that keeps the rules that concern it alone."""
    process, visits = plant.named[batch.process], []
    for lines, run in zip(process.steps, batch.runs, strict=True):
        line = next((line for line in lines if line.unit == run.unit), None)
        require(line and line.sizes[0] <= batch.size <= line.sizes[1], "a load does not fit")
        work = work_periods(plant.named[run.unit], line, batch.size, run.start)
        require(run.end == work[-1][1], "a step has the wrong length")
        require(run.start >= 0 and run.end <= plant.horizon, "a step is outside the horizon")
        is_on_grid = not run.start % 1 and not batch.size % SIZE_STEP
        require(is_on_grid or not plant.has_resolution, "a step is off the resolution")
        visits.append(Visit(run.start, run.end, process.name, line, run, work))
    if batch.move:
        _check_move(plant, process, batch)
    if process.blocking:
        first, second = visits
        visits = [first._replace(leaves=batch.move[1]), second._replace(enters=batch.move[0])]
        for visit in visits:
            is_in_stop = is_down(plant.named[visit.run.unit], visit.enters, visit.leaves)
            require(visit.line.pausable or not is_in_stop, "a load is held during a stop")
    return tuple(visits)


def transfer_time(plant, size):
    return size / plant.junction.rate if plant.junction else 0


def _check_move(plant, process, batch):
    (first, second), (start, end) = batch.runs, batch.move
    require(first.end <= start and end <= second.start, "a move is not between its steps")
    require(end - start == transfer_time(plant, batch.size), "a move has the wrong length")
    require(not (plant.junction and is_down(plant.junction, start, end)), "a junction is down")
    waited = second.start - first.end - (end - start)
    require(waited >= process.least_wait, "a wait is too short")
    require(process.most_wait is None or waited <= process.most_wait, "a wait is too long")


def check_junction(plant, batches):
    moves = sorted(batch.move for batch in batches if batch.move and plant.junction)
    require(all(one[1] <= other[0] for one, other in pairwise(moves)), "two transfers overlap")


def change_between(changes, before, after):
    matches = (each for each in changes if (each.before, each.after) == (before, after))
    return next(matches, Change(before, after))


def check_change(change, free, needed, start):
    """The draws of a changeover that lies between two times. With any, it has a `start`."""
    require(not change.forbidden, "a changeover is forbidden")
    require(free + change.time <= needed, "there is no time for a changeover")
    if not change.uses:
        return []
    require(start is not None, "a changeover has no start")
    require(free <= start <= needed - change.time, "a changeover is astray")
    return [(start, start + change.time, change.uses)]


def gaps_of(plant, unit, visits):
    """(visit, its changeover, when the unit falls free, when the setup must begin), in turn."""
    free, last = unit.ready, unit.last
    for visit in visits:
        setup = visit.line.setup if visit.process != last else 0
        yield visit, change_between(plant.changes, last, visit.process), free, visit.enters - setup
        free, last = visit.leaves, visit.process


def check_unit(plant, unit, visits, cleanings):
    """(cost, draws) of a unit, given its visits in the order of time."""
    cost, draws = 0, []
    for visit, change, free, needed in gaps_of(plant, unit, visits):
        draws += check_change(change, free, needed, visit.run.changeover)
        draws += [(start, end, visit.line.uses) for start, end in visit.work if visit.line.uses]
        cost += change.cost + visit.line.cost
    require(unit.cleaning or not cleanings, "a unit has no cleaning")
    if unit.cleaning:
        _check_cleanings(unit, visits, cleanings)
        cost += unit.cleaning.cost * len(cleanings)
        draws += [(run.start, run.end, unit.cleaning.uses) for run in cleanings]
    return cost, [draw for draw in draws if draw[2]]


def _check_cleanings(unit, visits, cleanings):
    rule, to_come = unit.cleaning, sorted(cleanings)
    free, worked = unit.ready, rule.worked
    idle_since = unit.ready if rule.idle_since is None else rule.idle_since
    for visit in visits:
        while to_come and to_come[0].start < visit.leaves:
            run = to_come.pop(0)
            require(run.end - run.start == rule.time, "a cleaning has the wrong length")
            require(free <= run.start and run.end <= visit.enters, "a cleaning is not in a gap")
            free, worked, idle_since = run.end, 0, run.end
        worked += sum(end - start for start, end in visit.work)
        require(rule.running is None or worked <= rule.running, "a unit runs too long")
        idle = visit.run.start - idle_since
        require(rule.idle is None or idle <= rule.idle, "a unit is idle too long")
        free, idle_since = visit.leaves, visit.run.end
    require(not to_come, "no batch follows a cleaning")


def check_utility(plant, draws):
    """What the draws cost."""
    utility, cost = plant.utility, 0
    times = {time for start, end, _ in draws for time in (start, end)}
    for start, end in pairwise(sorted(times.union(range(ceil(max(times, default=0)))))):
        used = sum(amount for begin, until, amount in draws if begin <= start < until)
        levels = (level for level, window in utility.levels if window.covers(start))
        capacity = min(levels, default=utility.capacity)
        require(capacity is None or used <= capacity, "the utility gives too little")
        prices = [price for price, window in utility.tariffs if window.covers(start)]
        cost += used * (end - start) * [utility.price, *prices][-1]
    return cost
