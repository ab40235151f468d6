"""Annealing on the sequences of parallel units, by moving and swapping blocks of jobs.

A *job* is a batch of a task, with the dates of the orders that it serves. Most moves along a unit
are refused by a bound that takes constant time. The others are timed from their first changed
place, with every job as early as possible, and only for as long as they could still be accepted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import inlined, kernel, part
from plantc.backends.native.tolerances import LEAST_GAIN, ROUNDING

Records = NDArray[np.void]
Floats = NDArray[np.float64]

# Numbers that serve as indices are unsigned, which makes them quicker.
JOB = np.dtype(
    [
        ("release", "f8"),
        ("process", "u4"),
        ("first_date", "u4"),
        ("dates_end", "u4"),
        ("first_twin", "u4"),  # twins differ only in their dates, and run in the order of those
        ("first_unit", "u4"),
        ("unit_count", "u4"),
    ],
    align=True,
)
DATE = np.dtype(
    [
        ("time", "f8"),
        ("late_cost", "f8"),  # for ending after it at all
        ("late_rate", "f8"),  # for each unit of time after it
        ("early_rate", "f8"),
    ],
    align=True,
)
TIME_AND_COST = np.dtype([("time", "f8"), ("cost", "f8")], align=True)
PLACE = np.dtype(
    [
        ("job", "u4"),
        ("process", "u4"),
        ("end", "f8"),  # the earliest
        ("cost", "f8"),  # of the sequence up to here, at the earliest times and with no earliness
        ("busy", "f8"),  # the time of the jobs and gaps up to here
        ("late_rate", "f8"),  # of the dates that have been missed up to here
        ("best_end", "f8"),
    ],
    align=True,
)
SEQUENCE = np.dtype(
    [
        ("length", "i8"),
        ("unit", "u4"),
        ("closes", "f8"),  # the time by which it must have ended
        ("late_cost", "f8"),  # as in PLACE, with the closing gap
        ("cost", "f8"),  # at the best times
        ("end", "f8"),
    ],
    align=True,
)
SETTINGS = np.dtype(
    [
        ("makespan_weight", "f8"),
        ("time_scale", "f8"),  # about a makespan, to keep powers of times in range
        ("overrun_rate", "f8"),  # the cost of each unit of time past `closes`
        ("best", "f8"),
        ("has_earliness", "?"),
        ("has_twins", "?"),
        ("is_convex", "?"),  # no date has a `late_cost`
    ],
    align=True,
)
_LONGEST_BLOCK = 12


class Stage(NamedTuple):
    """The state of the search. Sequences and their places have a row for each unit, and then two
    for the move that is being tried. Place 0 is a unit's opening state."""

    jobs: Records
    dates: Records
    job_units: NDArray[np.uint32]
    """Those of each job in turn, the quickest first."""
    modes: Records
    """By unit and job. The time is infinite where the unit cannot run the job."""
    gaps: Records
    """By unit, the process before and the process after."""
    sequences: Records
    places: Records
    best_jobs: NDArray[np.int64]
    """By unit: the jobs of the best solution, and then -1."""
    best_ends: Floats
    inserts: NDArray[np.uint32]
    """Two rows: the jobs that a move writes in place of others."""
    next_twins: NDArray[np.uint32]
    breakpoints: Records
    settings: Records


@kernel
def anneal(stage: Stage, steps: int, hot: float, cold: float, seed: int, rises: Floats) -> None:
    """Tries a number of moves, as the temperature falls from `hot` to `cold`.

    If `rises` is not empty, no move is made, and it gets what each would add to the cost.
    """
    np.random.seed(seed)
    units = len(stage.modes)
    for unit in range(units):
        _time(stage, unit)
    _keep_if_best(stage)
    makespan_cost = _makespan_cost(stage, -1, 0.0, -1, 0.0)
    temperature = hot
    cooling = (cold / hot) ** (1 / max(1, steps))
    allowed = 0.0
    for step in range(steps):
        temperature *= cooling
        if step % 8 == 0:
            allowed = np.inf if len(rises) else -temperature * np.log(1 - np.random.random())
        rise = _try_move(stage, allowed, makespan_cost, len(rises) == 0)
        if len(rises):
            rises[step] = rise
        elif rise <= allowed:
            allowed -= max(0.0, rise)
            makespan_cost = _makespan_cost(stage, -1, 0.0, -1, 0.0)
            if rise < 0 or makespan_cost:
                _keep_if_best(stage)


@inlined
def _draw(chance: float, count: int) -> tuple[int, float]:
    """A whole number below `count`, and what is left of a random number for further draws."""
    scaled = chance * count
    whole = int(scaled)
    return whole, scaled - whole


@inlined
def _draw_small(chance: float, count: int) -> tuple[int, float]:
    """As `_draw`, but the lower numbers are much the likelier."""
    level, chance = _draw(chance, 1024)
    share = level / 1024
    return int(share * share * count), chance


@inlined
def _try_move(stage: Stage, allowed: float, makespan_cost: float, may_apply: bool) -> float:
    """Draws a move, and makes it if it adds at most `allowed`. Returns the rise, or infinity."""
    sequences = stage.sequences
    units = len(stage.modes)
    chance = np.random.random()
    unit, chance = _draw(chance, units)
    length = sequences[unit]["length"]
    if length == 0:
        return np.inf
    place, chance = _draw(chance, length)
    place += 1
    job = stage.jobs[stage.places[unit, place]["job"]]
    other = unit
    if job["unit_count"] > 1:
        pick, chance = _draw_small(chance, job["unit_count"])
        other = int(stage.job_units[job["first_unit"] + pick])

    if other == unit:
        kept, count, resume = _exchange_within(stage, unit, chance, allowed + makespan_cost)
        other_kept, other_count, other_resume = 0, 0, 0
        if count == 0:
            return np.inf
    else:
        kept = place - 1
        count, resume, other_kept, other_count, other_resume = _exchange_between(
            stage, unit, place, other
        )

    before = sequences[unit]["cost"] + (sequences[other]["cost"] if other != unit else 0.0)
    limit = before + makespan_cost + allowed
    cost, end = _estimate(stage, unit, kept, 0, count, resume, limit)
    other_end = end
    if other != unit and cost <= limit:
        other_cost, other_end = _estimate(
            stage, other, other_kept, 1, other_count, other_resume, limit - cost
        )
        cost += other_cost
    if not cost < np.inf or cost + _makespan_cost(stage, unit, end, other, other_end) > limit:
        return np.inf

    _assemble(stage, unit, kept, 0, count, resume)
    cost, end = sequences[units]["cost"], sequences[units]["end"]
    other_end = end
    if other != unit:
        _assemble(stage, other, other_kept, 1, other_count, other_resume)
        cost += sequences[units + 1]["cost"]
        other_end = sequences[units + 1]["end"]
    rise: float = cost + _makespan_cost(stage, unit, end, other, other_end) - before - makespan_cost
    if may_apply and rise <= allowed:
        _adopt(stage, units)
        if other != unit:
            _adopt(stage, units + 1)
    return rise


@inlined
def _exchange_within(
    stage: Stage, unit: int, chance: float, allowed: float
) -> tuple[int, int, int]:
    """Lets a block pass some jobs, or swap places with a block beyond them.

    Returns the last place that is kept, the number of inserts, and the place after them. There
    are no inserts if the move is sure to add more than `allowed`.
    """
    length = stage.sequences[unit]["length"]
    longest = min(_LONGEST_BLOCK, length)
    kind, chance = _draw(chance, 3)
    block, chance = _draw_small(chance, longest)
    distance, chance = _draw_small(chance, length)
    if kind == 0:
        left, middle, right = block + 1, 0, distance + 1
    elif kind == 1:
        left, middle, right = distance + 1, 0, block + 1
    else:
        other_block, chance = _draw_small(chance, block + 2)
        left, middle, right = block + 1, distance + 1, block + 1 - min(block, other_block)
        if chance < 0.5:
            left, right = right, left
    count = left + middle + right
    if count > length:
        return 0, 0, 0
    first = 1 + int(np.random.random() * (length - count + 1))
    settings = stage.settings[0]
    has_bound = settings["is_convex"] and not settings["has_twins"]
    if has_bound and _least_rise(stage, np.uint64(unit), first, left, middle, right) > allowed:
        return 0, 0, 0

    _write(stage, 0, 0, unit, first + left + middle, right)
    _write(stage, 0, right, unit, first + left, middle)
    _write(stage, 0, right + middle, unit, first, left)
    if settings["has_twins"]:
        _order_twins(stage, unit, first, count)
    return first - 1, count, first + count


@inlined
def _least_rise(
    stage: Stage, unit: np.uint64, first: int, left: int, middle: int, right: int
) -> float:
    """A lower bound on what it adds if the left and the right of three blocks swap places."""
    sequence = stage.sequences[unit]
    place = stage.places[unit, np.uint64(first - 1)]
    after = first + left + middle + right
    so_far = place["process"], place["end"], place["cost"]
    so_far = _after_block(stage, unit, so_far, after - right, after)
    so_far = _after_block(stage, unit, so_far, first + left, after - right)
    so_far = _after_block(stage, unit, so_far, first, first + left)
    _, _, cost = _after_block(stage, unit, so_far, after, sequence["length"] + 1)
    rise: float = cost - sequence["cost"]
    return rise


@inlined
def _after_block(
    stage: Stage, unit: np.uint64, so_far: tuple[int, float, float], begin: int, stop: int
) -> tuple[int, float, float]:
    """The last process, and lower bounds on the end and the cost, once a block has been appended.

    A job's cost is convex in its end, so it changes by at least its present slope times its shift.
    """
    if begin == stop:
        return so_far
    process, free, cost = so_far
    before = stage.places[unit, np.uint64(begin - 1)]
    head, tail = stage.places[unit, np.uint64(begin)], stage.places[unit, np.uint64(stop - 1)]
    old_gap = stage.gaps[unit, before["process"], head["process"]]
    new_gap = stage.gaps[unit, process, head["process"]]
    end = free + new_gap["time"] - old_gap["time"] + tail["busy"] - before["busy"]
    shifted = (end - tail["end"]) * (tail["late_rate"] - before["late_rate"])
    own_cost = max(0.0, tail["cost"] - before["cost"] - old_gap["cost"] + shifted)
    return tail["process"], end, cost + new_gap["cost"] + own_cost


@inlined
def _exchange_between(
    stage: Stage, unit: int, place: int, other: int
) -> tuple[int, int, int, int, int]:
    """Swaps a block for one on another unit, which may be empty.

    Returns the number of inserts on the unit and the place after them; and for the other unit the
    last place that is kept, and the same two.
    """
    other_length = stage.sequences[other]["length"]
    chance = np.random.random()
    block, chance = _draw_small(chance, min(2, stage.sequences[unit]["length"] - place + 1))
    other_kept, chance = _draw(chance, other_length + 1)
    other_block, chance = _draw(chance, 5)
    other_block = min(other_block // 2, other_length - other_kept)
    _write(stage, 0, 0, other, other_kept + 1, other_block)
    _write(stage, 1, 0, unit, place, block + 1)
    return other_block, place + block + 1, other_kept, block + 1, other_kept + other_block + 1


@inlined
def _write(stage: Stage, row: int, at: int, unit: int, first: int, count: int) -> None:
    for offset in range(count):
        place = stage.places[np.uint64(unit), np.uint64(first + offset)]
        stage.inserts[row, np.uint64(at + offset)] = place["job"]


@inlined
def _order_twins(stage: Stage, unit: int, first: int, count: int) -> None:
    """Puts the twins among the inserts back in their order. They have consecutive numbers."""
    for offset in range(count):
        job = stage.places[np.uint64(unit), np.uint64(first + count - 1 - offset)]["job"]
        stage.next_twins[stage.jobs[job]["first_twin"]] = job
    for offset in range(count):
        first_twin = stage.jobs[stage.inserts[0, offset]]["first_twin"]
        stage.inserts[0, offset] = stage.next_twins[first_twin]
        stage.next_twins[first_twin] += 1


@inlined
def _append(
    stage: Stage, unit: np.uint64, process: np.uint32, free: float, number: np.uint32
) -> tuple[float, float]:
    """The earliest end of a job after a batch of `process`, and its cost with no earliness."""
    job = stage.jobs[number]
    gap = stage.gaps[unit, process, job["process"]]
    mode = stage.modes[unit, number]
    end = max(free + gap["time"], job["release"]) + mode["time"]
    cost = gap["cost"] + mode["cost"]
    for index in range(job["first_date"], job["dates_end"]):
        date = stage.dates[index]
        lateness = end - date["time"]
        if lateness > ROUNDING:
            cost += date["late_cost"] + date["late_rate"] * lateness
    return end, cost


@inlined
def _closing_cost(stage: Stage, sequence: np.void, process: np.uint32, end: float) -> float:
    gap = stage.gaps[sequence["unit"], process, stage.gaps.shape[2] - 1]
    overrun = max(0.0, end + gap["time"] - sequence["closes"] - ROUNDING)
    cost: float = gap["cost"] + stage.settings[0]["overrun_rate"] * overrun
    return cost


@inlined
def _estimate(
    stage: Stage, row: int, kept: int, inserts: int, count: int, resume: int, limit: float
) -> tuple[float, float]:
    """The cost with no earliness and the end of a changed sequence; or infinity past `limit`."""
    unit = np.uint64(row)
    sequence = stage.sequences[unit]
    place = stage.places[unit, np.uint64(kept)]
    process, end, cost = place["process"], place["end"], place["cost"]
    for index in range(count):
        number = stage.inserts[inserts, index]
        end, more = _append(stage, unit, process, end, number)
        process = stage.jobs[number]["process"]
        cost += more
        if not cost <= limit or end == np.inf:
            return np.inf, end
    for index in range(resume, sequence["length"] + 1):
        place = stage.places[unit, np.uint64(index)]
        end, more = _append(stage, unit, process, end, place["job"])
        process = place["process"]
        cost += more
        if end >= place["end"]:  # the rest then costs at least what it did
            least = cost + sequence["late_cost"] - place["cost"]
            if least > limit:
                return np.inf, end
            if end == place["end"]:
                return least, stage.places[unit, sequence["length"]]["end"]
    return cost + _closing_cost(stage, sequence, process, end), end


@part
def _assemble(stage: Stage, unit: int, kept: int, inserts: int, count: int, resume: int) -> None:
    """Writes a changed sequence to one of the two spare rows, and times it."""
    row = len(stage.modes) + inserts
    places = stage.places
    stage.sequences[row] = stage.sequences[unit]
    places[row, 0] = places[unit, 0]
    for index in range(1, kept + 1):
        places[row, index]["job"] = places[unit, index]["job"]
    for index in range(count):
        places[row, kept + 1 + index]["job"] = stage.inserts[inserts, index]
    length = kept + count
    for index in range(resume, stage.sequences[unit]["length"] + 1):
        length += 1
        places[row, length]["job"] = places[unit, index]["job"]
    stage.sequences[row]["length"] = length
    _time(stage, row)


@part
def _adopt(stage: Stage, row: int) -> None:
    unit = stage.sequences[row]["unit"]
    stage.sequences[unit] = stage.sequences[row]
    for index in range(1, stage.sequences[row]["length"] + 1):
        stage.places[unit, index] = stage.places[row, index]


@part
def _time(stage: Stage, row: int) -> None:
    """Works out the times and costs of a sequence from its jobs."""
    sequence = stage.sequences[row]
    unit = np.uint64(sequence["unit"])
    for index in range(1, sequence["length"] + 1):
        previous, place = stage.places[row, index - 1], stage.places[row, index]
        end, cost = _append(stage, unit, previous["process"], previous["end"], place["job"])
        place["process"] = stage.jobs[place["job"]]["process"]
        place["end"] = end
        place["best_end"] = end
        place["cost"] = previous["cost"] + cost
        gap = stage.gaps[unit, previous["process"], place["process"]]
        place["busy"] = previous["busy"] + gap["time"] + stage.modes[unit, place["job"]]["time"]
        place["late_rate"] = previous["late_rate"]
        job = stage.jobs[place["job"]]
        for number in range(job["first_date"], job["dates_end"]):
            if end > stage.dates[number]["time"] + ROUNDING:
                place["late_rate"] += stage.dates[number]["late_rate"]
    last = stage.places[row, sequence["length"]]
    closing = _closing_cost(stage, sequence, last["process"], last["end"])
    sequence["late_cost"] = last["cost"] + closing
    sequence["cost"] = sequence["late_cost"]
    if stage.settings[0]["has_earliness"]:
        sequence["cost"] += _insert_idle_time(stage, row)
    sequence["end"] = last["best_end"] if sequence["length"] else 0.0


@part
def _insert_idle_time(stage: Stage, row: int) -> float:
    """Gives each job the end at which earliness and lateness cost least in all.

    Returns what that adds to the cost with no earliness. The least cost of the jobs so far is
    convex in the idle time before the last of them, and is kept as its breakpoints.
    """
    sequence = stage.sequences[row]
    breakpoints = stage.breakpoints
    count = 0
    for index in range(1, sequence["length"] + 1):
        place = stage.places[row, index]
        job = stage.jobs[place["job"]]
        busy = place["busy"]
        to_remove = 0.0
        for number in range(job["first_date"], job["dates_end"]):
            date = stage.dates[number]
            at = count
            while at > 0 and breakpoints[at - 1]["time"] > date["time"] - busy:
                breakpoints[at] = breakpoints[at - 1]
                at -= 1
            breakpoints[at]["time"] = date["time"] - busy
            breakpoints[at]["cost"] = date["early_rate"] + date["late_rate"]
            count += 1
            to_remove += date["late_rate"]
        while count and breakpoints[count - 1]["cost"] <= to_remove:
            count -= 1
            to_remove -= breakpoints[count]["cost"]
        if count:
            breakpoints[count - 1]["cost"] -= to_remove
            place["best_end"] = max(place["end"], breakpoints[count - 1]["time"] + busy)

    added = 0.0
    latest = np.inf
    for index in range(sequence["length"], 0, -1):
        place = stage.places[row, index]
        job = stage.jobs[place["job"]]
        end = min(place["best_end"], latest)
        place["best_end"] = end
        latest = end - place["busy"] + stage.places[row, index - 1]["busy"]
        for number in range(job["first_date"], job["dates_end"]):
            date = stage.dates[number]
            added += date["early_rate"] * max(0.0, date["time"] - end)
            if end > date["time"] + ROUNDING:
                was_late = place["end"] > date["time"] + ROUNDING
                added += date["late_rate"] * (end - (place["end"] if was_late else date["time"]))
                added += 0.0 if was_late else date["late_cost"]
    return added


@inlined
def _makespan_cost(stage: Stage, unit: int, end: float, other: int, other_end: float) -> float:
    """The cost of a smooth makespan, given the ends of two units and the others as they are.

    The true makespan changes with few moves. The 8-norm of the ends also rewards making room.
    """
    settings = stage.settings[0]
    if settings["makespan_weight"] == 0:
        return 0.0
    powers = 0.0
    for each in range(len(stage.modes)):
        own = end if each == unit else other_end if each == other else stage.sequences[each]["end"]
        powers += (own / settings["time_scale"]) ** 8
    norm = np.sqrt(np.sqrt(np.sqrt(powers))) * settings["time_scale"]
    cost: float = settings["makespan_weight"] * norm
    return cost


@part
def _keep_if_best(stage: Stage) -> None:
    settings = stage.settings[0]
    cost = makespan = 0.0
    for unit in range(len(stage.modes)):
        cost += stage.sequences[unit]["cost"]
        makespan = max(makespan, stage.sequences[unit]["end"])
    cost += settings["makespan_weight"] * makespan
    if cost >= settings["best"] - LEAST_GAIN:
        return
    settings["best"] = cost
    for unit in range(len(stage.modes)):
        length = stage.sequences[unit]["length"]
        for index in range(length):
            stage.best_jobs[unit, index] = stage.places[unit, index + 1]["job"]
            stage.best_ends[unit, index] = stage.places[unit, index + 1]["best_end"]
        stage.best_jobs[unit, length] = -1
