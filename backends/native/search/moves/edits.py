"""The elementary changes to the trial list. Each notes which part of the list it has changed."""

from __future__ import annotations

from math import ceil, floor

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import pins
from plantc.backends.native.search.moves.context import MOST_UNMATCHED, Search
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Step, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE


@part
def chance(probability: float) -> bool:
    return bool(np.random.random() < probability)


@part
def pick(count: int) -> int:
    """A random number from 0 to below `count`."""
    return int(np.random.random() * count)


@part
def later_position(state: State, search: Search, position: int) -> int:
    """A random position after one, mostly near it. It is the last one if there is no other."""
    count, draw = state.heads[0].count, np.random.random()
    reach = search.window.reach if chance(0.9) else count
    return min(count - 1, position + 1 + int(draw * draw * min(reach, count - position)))


@part
def touch(search: Search, first: int, end: int) -> None:
    search.trial.changed_from = min(search.trial.changed_from, first)
    search.trial.changed_end = max(search.trial.changed_end, end)


@part
def copy_entry(tables: Tables, state: State, source: int, target: int) -> None:
    width = tables.settings.width
    state.entries[target] = state.entries[source]
    for place in range(width):
        state.wishes[target * width + place] = state.wishes[source * width + place]


@part
def shift(tables: Tables, state: State, search: Search, source: int, target: int) -> None:
    """Take an entry out of the list, and put it back at another position."""
    spare, direction = search.window.room, 1 if target > source else -1
    copy_entry(tables, state, source, spare)
    for position in range(source, target, direction):
        copy_entry(tables, state, position + direction, position)
    copy_entry(tables, state, spare, target)
    touch(search, min(source, target), max(source, target) + 1)


@part
def swap(tables: Tables, state: State, search: Search, first: int, second: int) -> None:
    copy_entry(tables, state, first, search.window.room)
    copy_entry(tables, state, second, first)
    copy_entry(tables, state, search.window.room, second)
    touch(search, min(first, second), max(first, second) + 1)


@part
def resize(tables: Tables, state: State, search: Search, position: int, size: float) -> None:
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        state.balances[flow.material].net += flow.part * (size - entry.size)
        if tables.materials[flow.material].is_pegged:
            note_lot(search, flow.material, entry.label if flow.part > 0 else entry.source)
    entry.size, search.trial.has_resized = size, True
    touch(search, position, position + 1)


@part
def note_lot(search: Search, material: int, label: int) -> None:
    """Note that a lot's fills may no longer match its draws."""
    count = search.trial.unmatched
    for index in range(count):
        if search.unmatched[index].material == material and search.unmatched[index].label == label:
            return
    if count < MOST_UNMATCHED and label != NONE:
        search.unmatched[count].material, search.unmatched[count].label = material, label
        search.trial.unmatched += 1


@part
def new_label(search: Search) -> int:
    search.course.next_label += 1
    return search.course.next_label


@part
def source_nearby(tables: Tables, state: State, search: Search, position: int) -> int:
    """The lot that a batch nearby with the same feed draws from, or sometimes a new one."""
    feed = tables.variants[state.entries[position].variant].feed
    step, own = 1 if chance(0.35) else -1, state.entries[position].source
    at = position + step if chance(0.8) else NONE
    while 0 <= at < state.heads[0].count and abs(at - position) < 3 * search.window.reach:
        other = state.entries[at]
        if tables.variants[other.variant].feed == feed and other.source != own and chance(0.8):
            return other.source
        at += step
    return new_label(search)


@part
def peg(tables: Tables, state: State, search: Search, position: int, source: int) -> None:
    """Let a batch draw from another lot."""
    size = state.entries[position].size
    resize(tables, state, search, position, 0.0)
    state.entries[position].source = source
    resize(tables, state, search, position, size)


@part
def insert(tables: Tables, state: State, search: Search, position: int, variant: int) -> bool:
    """Add a batch of size 0 that asks for no mode. Returns whether one more is allowed."""
    head, process, trial = state.heads[0], tables.variants[variant].process, search.trial
    if head.count >= search.window.room or state.counts[process] >= tables.processes[process].most:
        return False
    if tables.variants[variant].is_actual:
        return False
    for later in range(head.count, position, -1):
        copy_entry(tables, state, later - 1, later)
    head.count += 1
    state.counts[process] += 1
    entry = state.entries[position]
    entry.variant, entry.size, entry.not_before = variant, 0.0, 0.0
    entry.started = entry.planned = entry.pin = NONE
    entry.keeps_times = entry.keeps_rest = entry.moves_early = entry.is_late = False
    entry.is_changed = entry.fills_gaps = False
    entry.cleans_first, entry.lot_size, entry.fills_from = False, 0.0, 0.0
    entry.label = entry.source = entry.tank = NONE
    if tables.variants[variant].has_lots:
        entry.label = new_label(search)
    if tables.variants[variant].feed != NONE:
        entry.source = source_nearby(tables, state, search, position)
    trial.changed_end += position < trial.changed_end
    free_wishes(tables, state, search, position)
    trial.held += trial.held >= position
    trial.has_resized = True
    return True


@part
def remove(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Returns whether one batch fewer is allowed."""
    head, entry, trial = state.heads[0], state.entries[position], search.trial
    process = tables.variants[entry.variant].process
    is_given = entry.started != NONE or entry.pin != NONE
    if is_given or state.counts[process] <= tables.processes[process].fewest:
        return False
    resize(tables, state, search, position, 0.0)
    head.count -= 1
    state.counts[process] -= 1
    for later in range(position, head.count):
        copy_entry(tables, state, later + 1, later)
    trial.changed_end -= 1
    trial.held = NONE if trial.held == position else trial.held - (trial.held > position)
    return True


@part
def free_wishes(tables: Tables, state: State, search: Search, position: int) -> None:
    """Leave the choice of each unit to the decoder."""
    for place in range(tables.settings.width):
        state.wishes[position * tables.settings.width + place] = NONE
    touch(search, position, position + 1)


@part
def first_step(tables: Tables, state: State, position: int) -> Step:
    return tables.steps[tables.variants[state.entries[position].variant].steps]


@part
def task_mode(tables: Tables, state: State, position: int) -> int:
    """The mode that a task asks for. NONE for a recipe."""
    if not tables.variants[state.entries[position].variant].is_task:
        return NONE
    return state.wishes[position * tables.settings.width]


@part
def task_unit(tables: Tables, state: State, position: int) -> int:
    mode = task_mode(tables, state, position)
    return NONE if mode == NONE else tables.modes[mode].unit


@part
def size_limits(tables: Tables, state: State, position: int) -> tuple[float, float]:
    entry, mode = state.entries[position], task_mode(tables, state, position)
    if entry.started != NONE or pins.has_size(tables, entry):
        return entry.size, entry.size
    if entry.pin != NONE and tables.pinned_runs[entry.pin * tables.settings.width].mode != NONE:
        mode = tables.pinned_runs[entry.pin * tables.settings.width].mode if mode != NONE else NONE
    if mode != NONE:
        return tables.modes[mode].least, tables.modes[mode].most
    return tables.variants[entry.variant].least, tables.variants[entry.variant].most


@part
def fit_size(tables: Tables, state: State, search: Search, position: int, size: float) -> None:
    """Give a batch the allowed size that is nearest above a wanted one."""
    least, most = size_limits(tables, state, position)
    step = tables.settings.size_step
    if step > 0:
        size = ceil(min(size, most) / step - AMOUNT_NOISE) * step
    size = min(most, max(least, size))
    if size != state.entries[position].size:
        resize(tables, state, search, position, size)


@part
def wish_for(
    tables: Tables, state: State, search: Search, position: int, place: int, mode: int
) -> None:
    """Ask for a mode, and make the batch fit it."""
    state.wishes[position * tables.settings.width + place] = mode
    touch(search, position, position + 1)
    size = state.entries[position].size
    if mode != NONE:
        size = min(tables.modes[mode].most, max(tables.modes[mode].least, size))
    fit_size(tables, state, search, position, size)


@part
def any_mode(step: Step) -> int:
    return step.modes + pick(step.modes_end - step.modes)


@part
def mode_on(tables: Tables, step: Step, unit: int) -> int:
    for mode in range(step.modes, step.modes_end):
        if tables.modes[mode].unit == unit:
            return mode
    return NONE


@part
def random_size(tables: Tables, state: State, position: int) -> float:
    """Often an extreme one, and otherwise one that a planner would write."""
    least, most = size_limits(tables, state, position)
    grain = 10.0 ** floor(np.log10(max(most, AMOUNT_NOISE) / 100))
    above = (most - least) * max(0.0, 3 * np.random.random() - 0.8)
    return float(min(most, least + floor(above / grain + 0.5) * grain))


@part
def part_of(tables: Tables, variant: int, material: int) -> float:
    """What a batch of size 1 adds to a material."""
    found = 0.0
    for index in range(tables.variants[variant].flows, tables.variants[variant].flows_end):
        if tables.flows[index].material == material:
            found += tables.flows[index].part
    return found


@part
def change_size(tables: Tables, state: State, search: Search, position: int, change: float) -> bool:
    """Returns whether that removed the batch."""
    size = state.entries[position].size + change
    if size <= AMOUNT_NOISE and remove(tables, state, search, position):
        return True
    fit_size(tables, state, search, position, size)
    return False


@part
def next_alike(tables: Tables, state: State, position: int) -> int:
    """The next batch of the same process, or with the same product. NONE if there is none."""
    own = tables.variants[state.entries[position].variant]
    for later in range(position + 1, state.heads[0].count):
        other = tables.variants[state.entries[later].variant]
        if other.process == own.process or other.product == own.product != NONE:
            return later
    return NONE


@part
def next_on_unit(tables: Tables, state: State, position: int, unit: int) -> int:
    """The next task on a unit, or NONE."""
    for later in range(position + 1, state.heads[0].count):
        if task_unit(tables, state, later) == unit:
            return later
    return NONE


@part
def next_recipe(tables: Tables, state: State, position: int) -> int:
    """The next batch of a recipe that has not started, or NONE."""
    for later in range(position + 1, state.heads[0].count):
        entry = state.entries[later]
        if not tables.variants[entry.variant].is_task and entry.started == NONE:
            return later
    return NONE
