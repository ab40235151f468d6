"""All that the units of a tiny floor can do at one instant, for `floor_oracle`.

A `Floor` is what the past means for the future. Two pasts that leave the same one are merged, so it
forgets what no rule asks about, such as idle time beyond a unit's longest changeover and setup.
"""

from collections import Counter, defaultdict, namedtuple
from fractions import Fraction
from functools import cache
from itertools import islice, product
from math import inf

from ..drawing.floor_plants import steps_of
from .oracle import _batch_limits, _changeover
from .recipe_routes import holds, placements, sizes, stages, whole

# `draws` are the (hour, utility, amount) still to come, and `counts` the batches of each process.
Floor = namedtuple("Floor", "units jobs draws counts")
# `row` counts batches of `last` since its setup. `cleaned` names the process for which a changeover
# that draws a utility has begun, and then `free` is the end of that changeover.
_Unit = namedtuple("_Unit", "free last row cleaned")
# A batch between its two steps. `unit` is that of the first, for as long as no other batch has come
# there. `since` is the latest release that its first start met. `fixed` is (unit, start) or None.
# `limit` is the latest start that `wait` allows. A job that has `entered` has moved on early, and
# `unit` is then that of its second step.
_Job = namedtuple("_Job", "process size earliest latest unit since fixed limit entered")
# A step that begins: it draws materials if it is the `first`, and makes them if it is the `last`.
Start = namedtuple("Start", "process size first last end since")
# What one unit does at an instant. `taken` is the index of the job that it continues.
_Act = namedtuple("_Act", "unit cost draws start job taken", defaults=(0, (), None, None, None))


class Equipment:
    """Processes and units are known by their index."""

    def __init__(self, plant, started, now):
        self.plant, self.now, self.processes = plant, now, plant.processes
        self.names = [process.name for process in self.processes]
        self.limits = [_batch_limits(plant, process) for process in self.processes]
        self.utilities = {utility.name: utility for utility in plant.utilities}
        self.releases = {0, *(order.release for order in plant.orders)}
        self.lines = [{} for _ in plant.units]  # for each unit, {(process, size, step): line}
        for p, process in enumerate(self.processes):
            for size in sizes(plant, process):
                for chosen in placements(plant, process, size):
                    for step, (unit, line) in enumerate(chosen):
                        self.lines[plant.units.index(unit)][p, size, step] = line
        self.fixed = defaultdict(list)  # {(unit, start): [(process, size, the next step's place)]}
        for batch in started:
            self.fix(*batch)
        for name in ("moves", "acts", "hours", "change", "memory", "fits"):
            setattr(self, name, cache(getattr(self, name)))

    def fix(self, name, size, steps):
        p, units = self.names.index(name), [unit.name for unit in self.plant.units]
        places = {step: (units.index(unit), whole(round(start, 6))) for step, unit, start in steps}
        begun = [step.name for step in steps_of(self.processes[p])][: len(steps)]
        if not begun or sorted(begun) != sorted(step for step, _, _ in steps):
            raise ValueError(f"the steps that have begun are not the first of {name}")
        size = whole(round(Fraction(size) / self.plant.step, 6)) * self.plant.step
        first, *rest = map(places.get, begun)
        self.fixed[first].append((p, size, rest[0] if rest else None))

    def opening(self):
        units = tuple(_Unit(unit.ready, unit.last, 0, None) for unit in self.plant.units)
        return Floor(units, (), (), (0,) * len(self.processes))

    def may_close(self, time, floor):
        """Whether this can be the end of the last step."""
        # A unit that has not worked is free at `ready`, which is no reason to wait.
        pairs = zip(floor.units, self.plant.units, strict=True)
        return (
            not floor.jobs
            and all(state.free <= max(time, unit.ready) for state, unit in pairs)
            and all(0 <= start < time for _, start in self.fixed)
            and all(n >= least for n, (least, _) in zip(floor.counts, self.limits, strict=True))
        )

    def moves(self, time, floor):
        """(the floor an hour later, cost, Starts) for all that can begin at `time`."""
        found = []
        for leaving in product(*(self.choices(time, job) for job in floor.jobs)):
            moving = tuple(job for job, goes in zip(floor.jobs, leaving, strict=True) if goes)
            staying = [job for job, goes in zip(floor.jobs, leaving, strict=True) if not goes]
            held = {job.unit for job in staying if holds(self.processes[job.process])}
            options = [
                self.acts(time, u, state, moving, u in held) for u, state in enumerate(floor.units)
            ]
            for acts in product(*options):
                taken = [act.taken for act in acts if act.taken is not None]
                if len(taken) == len(set(taken)) == len(moving):
                    found += self.joined(time, floor, acts, staying)
        return found

    def choices(self, time, job):
        """Whether a job moves on now, or starts its next step."""
        allowed = time == job.fixed[1] if job.fixed else time >= self.now
        return [False] * (time < job.latest) + [True] * (allowed and time >= job.earliest)

    def joined(self, time, floor, acts, staying):
        """The one move that the units' acts make together, unless they break a shared limit."""
        draws = tuple(sorted(sum((act.draws for act in acts), floor.draws)))
        starts = tuple(act.start for act in acts if act.start)
        counts = list(floor.counts)
        for start in starts:
            if start.first and self.processes[start.process].batches:
                counts[start.process] += 1
                if counts[start.process] > self.limits[start.process][1]:
                    return
        if not self.fits(draws):
            return
        jobs = [act.job for act in acts if act.job]
        for job in staying:
            is_replaced = job.unit is None or acts[job.unit].start or acts[job.unit].job
            unit = None if is_replaced else job.unit
            jobs.append(job._replace(earliest=max(job.earliest, time + 1), unit=unit))
        units = tuple(act.unit for act in acts)
        draws = tuple(draw for draw in draws if draw[0] > time)
        later = Floor(units, tuple(sorted(jobs, key=repr)), draws, tuple(counts))
        yield later, sum(act.cost for act in acts), starts

    def fits(self, draws):
        totals = Counter()
        for hour, name, amount in draws:
            totals[name, hour] += amount
        return all(
            n <= self.utilities[name].capacity_at(hour) for (name, hour), n in totals.items()
        )

    def acts(self, time, u, state, moving, held):
        """All that a unit can do, given the jobs that move on now and whether another holds it."""
        fixed = self.fixed.get((u, time), ())
        if held or any(job.unit == u and holds(self.processes[job.process]) for job in moving):
            state = state._replace(free=max(state.free, time))
        idle = _Act(state._replace(free=max(state.free, time + 1 - self.memory(u))))
        if held or time < state.free:
            return [] if fixed else [idle]
        if fixed:
            p, size, then = fixed[0]
            return list(self.begin(time, u, state, p, size, then=then)) if len(fixed) == 1 else []
        found = [idle, *self.cleanings(time, u, state)]
        for p, size, step in self.lines[u]:
            if step == 0 and time >= self.now:
                found += self.begin(time, u, state, p, size)
        for i, job in enumerate(moving):
            if job.entered and job.unit != u:
                continue
            if not job.fixed or job.fixed[0] == u:
                acts = [*self.begin(time, u, state, job.process, job.size, job)]
                acts += self.enter(time, u, state, job)
                found += (act._replace(taken=i) for act in acts)
        return found

    def change(self, u, before, after):
        """(time, cost, uses) of a changeover, or None if it is forbidden."""
        if before is None:
            return 0, 0, ()
        line = _changeover(self.plant, self.plant.units[u], before, after)
        uses = line.uses if line.time else ()
        return None if line.forbidden else (whole(line.time), line.cost, uses)

    def memory(self, u):
        """The longest that a batch may have to wait after the unit falls free."""
        changes = (self.change(u, before, after) for before, after in product(self.names, repeat=2))
        setups = (whole(line.setup_time) for line in self.lines[u].values())
        return max((change[0] for change in changes if change), default=0) + max(setups, default=0)

    def cleanings(self, time, u, state):
        """A changeover that draws a utility is an act of its own. Any other only takes time."""
        for name in sorted({self.names[p] for p, _, _ in self.lines[u]}):
            length, _, uses = self.change(u, state.last, name) or (0, 0, ())
            if uses and not state.cleaned:
                draws = _draws(range(time, time + length), uses, 0)
                yield _Act(state._replace(free=time + length, cleaned=name), 0, draws)

    def admit(self, time, u, state, process, line, job):
        """(cost, the count in the campaign) if a unit can take a load now, or else None."""
        if job and job.unit == u:
            return None if state.cleaned else (0, state.row)
        change = self.change(u, state.last, process.name)
        if not change or state.cleaned != (process.name if change[2] else None):
            return None
        lag, cost, row = 0 if state.cleaned else change[0], change[1], state.row
        if state.last != process.name or row == process.campaign:
            lag, cost, row = lag + line.setup_time, cost + line.setup_cost, 0
        if time < state.free + lag:
            return None
        return cost, row + bool(process.campaign)

    def enter(self, time, u, state, job):
        """The act, if it is allowed, of taking a load in ahead of its second step."""
        process, line = self.processes[job.process], self.lines[u].get((job.process, job.size, 1))
        if not line or not holds(process) or job.entered or job.fixed:
            return
        admitted = self.admit(time, u, state, process, line, job)
        latest = self.latest(process, u, line, time, job.limit)
        if admitted and latest > time:
            cost, row = admitted
            waiting = job._replace(earliest=time + 1, latest=latest, unit=u, entered=True)
            yield _Act(_Unit(time, process.name, row, None), cost, job=waiting)

    def begin(self, time, u, state, p, size, job=None, then=None):
        """The act, if it is allowed, of starting a new batch or the second step of `job`."""
        process, step = self.processes[p], int(job is not None)
        line = self.lines[u].get((p, size, step))
        hours = line and self.hours(time, u, line, size)
        admitted = hours and self.admit(time, u, state, process, line, job)
        if not admitted:
            return
        end, (cost, row) = hours[-1] + 1, admitted
        cost += line.cost + line.cost_per_size * size
        since = job.since if job else max(r for r in self.releases if r <= time)
        steps = steps_of(process)
        start = Start(p, size, step == 0, step == len(steps) - 1, end, since)
        waiting = None
        if not start.last:
            wait = stages(process)[0].wait
            limit = min(self.plant.horizon, end + (inf if wait is None else whole(wait)))
            latest = self.latest(process, u, line, end, limit)
            waiting = _Job(p, size, end, latest, u, since, then, limit, False)
        draws = _draws(hours, steps[step].uses, size)
        yield _Act(_Unit(end, process.name, row, None), cost, draws, start, waiting)

    def hours(self, time, u, line, size):
        """The hours in which a step works if it starts at `time`, or None if it cannot."""
        unit, length = self.plant.units[u], whole(line.time + line.time_per_size * size)
        if length < 1:
            raise ValueError("a step takes less than 1")
        up = (hour for hour in range(time, self.plant.horizon) if not unit.is_down(hour))
        hours = tuple(islice(up, length))
        if len(hours) < length or hours[0] != time:
            return None
        return hours if line.pausable or hours[-1] == time + length - 1 else None

    def latest(self, process, u, line, since, limit):
        """Until when a load can wait in a unit, from a time on and up to a limit."""
        if holds(process) and not line.pausable:
            return next(filter(self.plant.units[u].is_down, range(since, limit)), limit)
        return limit


def _draws(hours, uses, size):
    return tuple((hour, use.utility, use.at(size)) for hour in hours for use in uses)
