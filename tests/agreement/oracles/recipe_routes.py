"""Every way to run one batch of a tiny recipe, for the oracle and for drawing plants."""

from collections import namedtuple
from fractions import Fraction
from itertools import combinations, product
from math import ceil

from ..drawing.plants import Task

# Steps are known by their index. `sources` are the direct predecessors, `ancestors` all of them.
Stage = namedtuple("Stage", "lines share sources ancestors wait")
Work = namedtuple("Work", "unit line time cost")
Move = namedtuple("Move", "source target junction time")  # junction is None if none is needed
Route = namedtuple("Route", "process size work moves")


def whole(time):
    if time != int(time):
        raise ValueError(f"the time {time} is not whole")
    return int(time)


def stages(process):
    """How the steps of a task or a recipe hang together."""
    if isinstance(process, Task):
        return [Stage(process.lines, 1, (), frozenset(), None)]
    names, found = [step.name for step in process.steps], []
    for i, step in enumerate(process.steps):
        above = (i - 1,) if i and step.share is None else ()
        sources = tuple(map(names.index, step.sources)) or above
        share = sum(found[j].share for j in sources) or step.share or 1
        ancestors = frozenset(sources).union(*(found[j].ancestors for j in sources))
        wait = process.wait if step.wait is None else step.wait
        found.append(Stage(step.lines, share, sources, ancestors, wait))
    return found


def holds(process):
    return not isinstance(process, Task) and process.storage == "none"


def sizes(plant, process):
    if not process.size or process.size[0] <= 0:
        raise ValueError(f"{process.name} has no positive range of sizes")
    least, most = (Fraction(size) / plant.step for size in process.size)
    return [n * plant.step for n in range(ceil(least), int(most) + 1)]


def placements(plant, process, size):
    """Every choice of a (unit, line) for each step, whatever the junctions."""
    steps = stages(process)

    def places(stage):
        load = stage.share * size
        for unit in plant.units:
            line = next((line for line in stage.lines if line.covers(unit)), None)
            fits = line and (not line.size or line.size[0] <= load <= line.size[1])
            if fits and (unit.capacity is None or load <= unit.capacity):
                yield unit, line

    pairs = combinations(range(len(steps)), 2) if holds(process) else ()
    apart = [(i, j) for i, j in pairs if i not in steps[j].ancestors]
    for chosen in product(*map(places, steps)):
        if all(chosen[i][0] != chosen[j][0] for i, j in apart):
            yield chosen


def routes(plant, process, size):
    """Every way to run one batch of this size: a unit for each step, a junction for each move."""
    steps = stages(process)

    def moves(source, target, work):
        here, there = work[source].unit.name, work[target].unit.name
        if here == there or not plant.junctions:
            yield Move(source, target, None, 0)
            return
        for junction in plant.junctions:
            if here in junction.sources and there in junction.targets:
                load = Fraction(steps[source].share * size)
                time = whole(load / junction.rate) if junction.rate else 0
                yield Move(source, target, junction.name, time)

    for chosen in placements(plant, process, size):
        work = []
        for stage, (unit, line) in zip(steps, chosen, strict=True):
            load = stage.share * size
            time = whole(line.time + line.time_per_size * load)
            work.append(Work(unit, line, time, line.cost + line.cost_per_size * load))
        options = (moves(i, j, work) for j, stage in enumerate(steps) for i in stage.sources)
        for taken in product(*options):
            yield Route(process, size, tuple(work), taken)
