"""Plants that are written around a random schedule, with limits that it only just meets.

No solver and no argument has a part in them: the checker alone says what a schedule is. So a bound
that passes the schedule, or a proof that there is none, is false.
"""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

from hypothesis import strategies as st

import plantc
from plantc.schedule.checker import check_schedule
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun
from plantc.schedule.utility_draws import UtilityDraws

MATERIALS = ("F", "G", "M", "N", "P")
FEEDS = ("F", "G")
UNITS = ("U", "V", "W")
LATEST_START = 14

SIZES = ("4", "8", "0..8", "2..8", "4..8", None)
TIMES = ("0", "1", "1", "2", "3", "1 + 0.25 * size", "0.25 * size")
FALLING_TIMES = ("4 - 0.5 * size", "3 - 0.25 * size")
STOPS = ("2..4", "1..2 every 4", "3..5 every 6", "-1..1 every 5")
CHANGEOVERS = ("forbidden", "time 1", "time 4", "time 1, uses 1 of Crew", "cost 3")
OBJECTIVES = (
    "minimize makespan",
    "minimize 2 * makespan + tardiness",
    "minimize makespan + cost then tardiness",
    "minimize makespan + unmet + holding + backlog",
    "minimize makespan - 2 * value",
)


@dataclass(frozen=True)
class Tight:
    text: str
    """With the parameter `pinch`, by which deadlines, the horizon, tanks and stocks get tighter."""
    schedule: Schedule
    """It is valid where `pinch` is 0."""

    def plant(self, pinch=0):
        return plantc.parse(f"param pinch = {pinch}\n{self.text}")._plant


def tight_plants():
    return st.randoms(use_true_random=True).map(_tight_plant)


def _tight_plant(random):
    while True:
        equipment, processes = _equipment_and_processes(random)
        stocks = {name: random.random() < (1 if name in FEEDS else 0.2) for name in MATERIALS}
        lines = [
            *(f"material {n}" + ": stock unlimited" * stocks[n] for n in MATERIALS),
            *equipment,
            *processes.values(),
            "utility Steam: capacity 1000",
        ]
        loose = plantc.parse("\n".join(lines))._plant
        if batches := _random_batches(random, loose):
            return _around(random, loose, equipment, processes, batches)


def _equipment_and_processes(random):
    def sometimes(chance, text):
        return [text] if random.random() < chance else []

    names = [f"T{index}" for index in range(random.randint(2, 4))]
    lines = ["utility Crew: capacity 1", *sometimes(0.15, "resolution time 1, quantity 2")]
    for unit in UNITS:
        properties = [
            *sometimes(0.15, f"ready {random.randint(1, 3)}"),
            *sometimes(0.15, f"last {random.choice(names)}"),
            *sometimes(0.35, f"down {random.choice(STOPS)}"),
        ]
        lines.append(f"unit {unit}" + (": " + ", ".join(properties) if properties else ""))
    for _ in range(random.choice((0, 0, 2, 4))):
        before, after = random.choice([*names, "any"]), random.choice(names)
        lines.append(f"changeover {{ {before} -> {after}: {random.choice(CHANGEOVERS)} }}")

    def on_lines():
        found = []
        for unit in random.sample(UNITS, random.choice((1, 1, 2))):
            size = random.choice(SIZES)
            properties = [
                f"time {random.choice(TIMES + (FALLING_TIMES if size else ()))}",
                *([f"size {size}"] if size else []),
                *sometimes(0.2, f"setup time {random.randint(1, 2)}"),
                *sometimes(0.2, f"cost {random.choice(('2', '1 - 0.5 * size'))}" if size else ""),
                *sometimes(0.4, "pausable"),
                *sometimes(0.25, f"uses {random.choice(('2', '0.5 * size'))} of Steam"),
            ]
            found.append(f"on {unit}: {', '.join(filter(None, properties))}")
        return "; ".join(found)

    def flows(materials, may_be_delayed):
        one, other = random.sample(materials, 2)
        parts = random.choice(
            (
                [one],
                [one],
                [f"50% {one}"],
                [f"25% {one}", f"75% {other}"],
                [f"0%..75% {one}", f"25%..100% {other}"],
            )
        )
        if may_be_delayed and random.random() < 0.2:
            parts[0] += f" after {random.choice((0, 1, 4))}"
        return ", ".join(parts)

    processes = {}
    for index, name in enumerate(names):
        parts = [
            f"makes {flows(MATERIALS[2:], True)}",
            *sometimes(0.85, f"takes {flows(MATERIALS[: 2 + index], False)}"),
            *sometimes(0.15, f"campaign {random.randint(1, 2)}"),
        ]
        if random.random() < 0.25:
            parts += [*sometimes(0.3, "storage none"), *sometimes(0.3, "wait 0")]
            parts += [f"step first {{ {on_lines().replace('size 8', 'size 4..8')} }}"]
            parts += [f"step second {{ {on_lines().replace('size 8', 'size 4..8')} }}"]
            processes[name] = f"recipe {name} {{ {'; '.join(parts)} }}"
        else:
            processes[name] = f"task {name} {{ {'; '.join([*parts, on_lines()])} }}"
    return lines, processes


def _random_batches(random, plant):
    """Each starts at the first whole hour that the checker accepts, or else is left out."""
    batches = ()
    for number in range(random.randint(2, 7)):
        process = random.choice(list(plant.processes.values()))
        modes = [random.choice(list(step.modes.values())) for step in process.steps.values()]
        sizes = [
            size
            for size in (0, 2, 4, 8, 8, 8, 12)
            if all(mode.load.low <= size and size <= (mode.load.high or size) for mode in modes)
        ]
        size = random.choice(sizes)
        takes, makes = (_amounts(random, flows, size) for flows in (process.takes, process.makes))
        for start in range(random.choice((0, 0, 0, 2)), LATEST_START):
            runs = tuple(_runs(plant, process, modes, size, start))
            batch = Batch(f"b{number}", process.name, size, takes, makes, runs)
            if check_schedule(plant, Schedule((*batches, batch))).ok:
                batches += (batch,)
                break
    return batches


def _amounts(random, flows, size):
    if all(flow.is_fixed for flow in flows.values()):
        return {name: float(flow.low) * size for name, flow in flows.items()}
    part = random.choice((0, 0.5, 0.75))
    return dict(zip(flows, (part * size, (1 - part) * size), strict=True))


def _runs(plant, process, modes, size, start):
    for step, mode in zip(process.steps, modes, strict=True):
        end = end_of_work(plant, mode, start, float(mode.time.at(Fraction(size))))
        yield StepRun(step, mode.unit, start, end)
        start = end


def end_of_work(plant, mode, start, work):
    """When a step with this start is done, if it pauses wherever it may."""
    if mode.pausable:
        for begin, end in running(plant.units[mode.unit], start, start + work + 100):
            if work <= end - begin:
                return begin + work
            work -= end - begin
    return start + work


def _around(random, loose, equipment, processes, batches):
    """The text of a plant whose orders and limits suit the batches, and no more."""
    makespan = max(batch.end for batch in batches)
    supplies = [
        f"supply {random.choice((4, 8))} of {name} at {random.randint(0, 5)}"
        for name in (*FEEDS, "M")
        if random.random() < 0.2
    ]
    orders, allocations = _orders(random, Timeline(loose, Schedule(batches)))
    schedule = Schedule(batches, allocations)
    counts = Counter(batch.process for batch in batches)
    lines = [*equipment, *supplies]
    for name, text in processes.items():
        limits = ("", "", "", f"; batches {counts[name]}", f"; batches 0..{counts[name]}")
        lines.append(f"{text[:-1]}{random.choice(limits)} }}")
    steam = UtilityDraws(Timeline(loose, schedule)).readings("Steam", 0.0, makespan)
    lines.append(f"utility Steam: capacity {max((each.used for each in steam), default=0)}")
    objective = random.choice(OBJECTIVES)
    if "value" in objective or random.random() < 0.5:
        lines.append(f"horizon {_pinched(random, makespan or 1)}")
    lines += [objective, *orders]
    ample = [f"material {name}: stock 1000" for name in MATERIALS]
    timeline = Timeline(Tight("\n".join([*ample, *lines]), schedule).plant(), schedule)
    materials = [_material(random, timeline, name) for name in MATERIALS]
    return Tight("\n".join([*materials, *lines]), schedule)


def _pinched(random, value):
    return f"{value} * (1 - pinch)" if random.random() < 0.5 else str(value)


def _orders(random, timeline):
    """Orders that each take from one or two batches, and perhaps one that is dropped."""
    lines, allocations = [], []
    outputs = [
        (name, batch)
        for batch in timeline.batches.values()
        for name, amount in batch.makes.items()
        if amount and random.random() < (0.3 if timeline.plant.takers_of[name] else 0.8)
    ]
    while outputs:
        name = outputs[0][0]
        own = [output for output in outputs if output[0] == name][: random.randint(1, 2)]
        outputs = [output for output in outputs if output not in own]
        order, part = f"O{len(lines)}", random.choice((1, 1, 0.5))
        entries = [Allocation(order, batch.id, part * batch.makes[name]) for _, batch in own]
        complete = max(timeline.arrival(batch, name) for _, batch in own)
        properties = (
            (0.7, f"deadline {_pinched(random, complete)}"),
            (0.3, f"release {min(batch.start for _, batch in own)}"),
            (0.4, f"due {random.randint(-1, 9)}" + random.choice((", pickup", ", backlog 1"))),
            (0.1, "penalty 5"),
        )
        chosen = "".join(f", {text}" for chance, text in properties if random.random() < chance)
        lines.append(f"order {order}: {sum(each.quantity for each in entries)} of {name}{chosen}")
        allocations += entries
    if random.random() < 0.2:
        lines.append("order Dropped: 50 of P, deadline 1, penalty 2")
    return lines, tuple(allocations)


def _material(random, timeline, name):
    """With the least opening stock, and perhaps the smallest tank, that the schedule needs."""
    changes = [after - timeline.opening(name) for _, _, after in timeline.levels(name)]
    if name in FEEDS and not timeline.plant.supplies_of[name] and random.random() < 0.3:
        return f"material {name}: stock unlimited"
    stock = max(0, -min(changes))
    text = f"material {name}: price {random.choice((-1, 0, 1))}, stock {_pinched(random, stock)}"
    if random.random() < 0.5:
        text += f", capacity {_pinched(random, stock + max(changes))}"
    return text


def retimed(plant, schedule):
    """The schedule with the same starts, in a plant whose stops may be shorter."""

    def run_in(batch, run):
        mode = plant.processes[batch.process].steps[run.step].modes[run.unit]
        work = float(mode.time.at(Fraction(batch.size)))
        return replace(run, end=end_of_work(plant, mode, run.start, work))

    batches = (
        replace(batch, steps=tuple(run_in(batch, run) for run in batch.steps))
        for batch in schedule.batches
    )
    kept = (entry for entry in schedule.allocations if entry.order in plant.orders)
    return Schedule(tuple(batches), tuple(kept))
