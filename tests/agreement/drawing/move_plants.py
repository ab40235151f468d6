"""Tiny plants in which the time of a move can matter, and every schedule of theirs on a grid.

One batch of a recipe meets one batch of each of one or two tasks. Dates pin the batches against
one another, so that units are scarce. The checker judges each schedule, so this finds what it
allows and a formulation does not.
"""

from fractions import Fraction
from itertools import chain, product

from plantc.schedule.checker import check_schedule
from plantc.schedule.rules import batches, transfers
from plantc.schedule.rules import stops as stop_rules
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun, Transfer

UNITS = ("U", "V", "W")
HORIZON = 7
SHAPES = (("", ""), ("", "", ""), ("share 50%; ", "share 50%; ", "from a, b; "))


def draw_plant(random):
    """As text. Each construct is rare enough that most plants have only one or two."""

    def maybe(text, chance=0.15):
        return text if random.random() < chance else ""

    def window():
        start = random.randint(0, 4)
        return f"{start}..{start + random.randint(1, 3)}{maybe(' every 4', 0.2)}"

    def unit(name):
        stops = maybe(f", down {window()}", 0.3) + maybe(f", down {window()}", 0.1)
        return f"unit {name}: ready {maybe('1') or 0}{maybe(', last P', 0.1)}{stops}"

    def on(place):
        time = random.choice([0, 1, 1, 1, 2, 2, *[1.5] * is_uneven])
        parts = [maybe(", pausable", 0.3), maybe(", setup time 1", 0.1)]
        return f"on {place}: time {time}{''.join(parts)}{maybe('; uses 1 of S', uses)}"

    is_uneven, uses = random.random() < 0.2, random.choice([0, 0, 0.6])
    shape = random.choice(SHAPES)
    homes = list(UNITS) if random.random() < 0.7 else random.choices(UNITS, k=3)
    if shape[0] and homes[0] == homes[1]:
        homes[:2] = "U", "V"
    steps = [
        f"step {name} {{ {head}{on(home)}{maybe(f'; wait {random.randint(0, 1)}')} }}"
        for name, head, home in zip("abc", shape, homes, strict=False)
    ]
    lines = [
        f"horizon {HORIZON}",
        maybe("resolution time 1", 0.9 if is_uneven else 0.5),
        "material F: stock 10",
        f"supply 10 of F at {random.randint(1, 3)}",
        "material A, B",
        "material P" + maybe(": capacity 0"),
        f"utility S: capacity 1{maybe(f', capacity 0 during {window()}', 0.5)}",
        *map(unit, UNITS),
        maybe(f"junction J: from U V W, to U V W{maybe(', rate 5', 0.5)}"),
        maybe(f"changeover {{ any -> any: time 1{maybe(', uses 1 of S', 0.5)} }}"),
        maybe("changeover { A -> P: forbidden }", 0.1),
        f"recipe P {{ makes P{maybe(' after 1', 0.1)}; size 10; batches 1",
        maybe("takes F", 0.2),
        maybe("campaign 1"),
        maybe("storage none", 0.9),
        *steps,
        "}",
        f"order P: 10 of P, due {random.randint(2, 7)}, holding 0.1{maybe(', pickup')}",
    ]
    for name in "AB"[: random.randint(1, 2)]:
        release = random.randint(0, 3)
        lines += [
            f"task {name} {{ makes {name}; {maybe('takes F; ', 0.2)}size 10; batches 1",
            f"{on(random.choice([homes[0], *homes]))} }}",
            f"order {name}: 10 of {name}, release {release}, deadline {release + 3}, due {release}",
        ]
    goal = random.choice(["makespan", "tardiness", "tardiness", "tardiness + holding"])
    return "\n".join([*filter(None, lines), f"minimize {goal}"])


def better_schedule(plant, value):
    """One that the checker accepts and that beats a value, or None."""
    halves = any(mode.time.fixed % 1 for _, _, mode in plant.modes)
    times = [n / (1 + halves) for n in range(HORIZON * (1 + halves) + 1)]
    alone = [list(_batches(plant, process, times)) for process in plant.processes.values()]
    allocations = tuple(Allocation(name, name, 10) for name in plant.orders)
    for chosen in product(*alone):
        if _objective(plant, chosen) < value - 1e-4 and not _share_a_unit(chosen):
            for listed in (chosen, chosen[::-1]):  # the list orders batches of no duration
                if check_schedule(plant, schedule := Schedule(listed, allocations)).ok:
                    return schedule
    return None


def _batches(plant, process, times):
    """Each way to run the one batch of a process that breaks no rule on its own."""
    order = plant.orders[process.name]
    starts = [t for t in times if t >= order.release and not (plant.time_resolution and t % 1)]
    options = [[_run(plant, step, start) for start in starts] for step in process.steps.values()]
    for runs in product(*options):
        by_step = {run.step: run for run in runs}
        links = [(by_step[name], by_step[later.name]) for name, later in process.successors.items()]
        for moves in product(*(_moves(plant, process, *link, times) for link in links)):
            batch = Batch(process.name, process.name, 10, {}, {}, runs, moves)
            own = Timeline(plant, Schedule((batch,)))
            faults = chain(
                batches.check_each(own), transfers.check(own), stop_rules.check_batch(own, batch)
            )
            if not any(faults):
                yield batch


def _run(plant, step, start):
    (mode,) = step.modes.values()
    work, end = float(mode.time.fixed), start + float(mode.time.fixed)
    while mode.pausable:
        lack = work - sum(high - low for low, high in running(plant.units[mode.unit], start, end))
        if lack < 1e-9:
            break
        end += lack
    return StepRun(step.name, mode.unit, start, end)


def _moves(plant, process, source, target, times):
    junction = plant.junctions.get("J") if source.unit != target.unit else None
    share = process.steps[source.step].share
    length = float(10 * share / junction.rate) if junction and junction.rate else 0
    return [
        Transfer(source.step, target.step, junction and junction.name, time, time + length)
        for time in times
        if source.end <= time <= target.start - length
    ]


def _objective(plant, chosen):
    terms = {"makespan": max(batch.end for batch in chosen), "tardiness": 0, "holding": 0}
    for batch in chosen:
        order, last = plant.orders[batch.process], batch.steps[-1]
        after = plant.processes[batch.process].makes[order.material].after
        late = Fraction(last.end if after is None else last.start + after) - order.due
        terms["tardiness"] += max(0, late)
        terms["holding"] += max(0, -late) * order.holding * order.quantity
    return plant.objectives[0].value(terms)


def _share_a_unit(chosen):
    """A quick test that spares the checker most schedules."""
    runs = [run for batch in chosen for run in batch.steps]
    return any(
        one.unit == other.unit and one.start < other.end and other.start < one.end
        for index, one in enumerate(runs)
        for other in runs[:index]
    )
