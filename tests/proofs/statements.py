"""`batch` statements drawn from a schedule: pins, its beginning as facts, and facts that differ."""

import json


def _number(value):
    return f"{value:.9f}".rstrip("0").rstrip(".")


def statement(plant, batch, parts, steps):
    """`steps` has, by the name of a step, what is said of it."""
    parts = [f"of {json.dumps(batch.process)}", *parts]
    for name, said in steps.items():
        if said and plant.processes[batch.process].is_recipe:
            parts.append(f"step {json.dumps(name)} {{ {'; '.join(said)} }}")
        else:
            parts += said
    return f"batch {json.dumps(batch.id)} {{ {'; '.join(parts)} }}\n"


def pins(random, plant, schedule, shift=0):
    """Some of what the schedule does, as pins. With a `shift`, their starts are later."""
    text = ""
    for batch in random.sample(schedule.batches, random.randint(1, len(schedule.batches))):
        steps = {}
        for run in batch.steps:
            said = [f"on {run.unit}", f"start {_number(run.start + shift)}"]
            steps[run.step] = [each for each in said if random.random() < 0.7]
        size = [f"size {_number(batch.size)}"] * (random.random() < 0.7)
        text += statement(plant, batch, size, steps)
    return text


def beginning(plant, schedule, now):
    """The steps that start before a time, as facts."""
    text = ""
    for batch in schedule.batches:
        runs = [run for run in batch.steps if run.start < now]
        steps = {run.step: [f"on {run.unit}", f"started {_number(run.start)}"] for run in runs}
        if steps:
            text += statement(plant, batch, [f"size {_number(batch.size)}"], steps)
    return text


def mishaps(random, plant, schedule, now):
    """The same steps, but some were earlier, run late, yield less or are scrapped."""
    text = ""
    for batch in schedule.batches:
        runs = [run for run in batch.steps if run.start < now]
        if not runs:
            continue
        shift = random.choice([0, 0, 0.37, -0.63, -2, 1])
        steps = {
            run.step: [f"on {run.unit}", f"started {_number(run.start + shift)}"] for run in runs
        }
        last = max(runs, key=lambda run: run.start)
        parts = [f"size {_number(batch.size)}"]
        mishap = random.choice(["none", "late", "late", "yielded", "scrapped", "over"])
        if mishap == "late":
            steps[last.step].append(f"ended {_number(last.end + shift + random.choice([0.5, 3]))}")
        elif mishap == "yielded" and batch.makes:
            parts.append(f"yielded {_number(batch.size * random.choice([0.5, 0.9, 1.5]))}")
        elif mishap == "scrapped":
            parts.append(f"scrapped {_number(last.start + shift + random.choice([0.25, 1, 4]))}")
        elif mishap == "over":
            steps = {last.step: steps[last.step]}
        text += statement(plant, batch, parts, steps)
    return text
