"""Which changes to a plant's limits are sure to lose no schedule.

Only after those does "no schedule" say anything about the plant as written.
"""

from __future__ import annotations

from collections.abc import Callable

from plantc.compiler.plant.types import Mode, Plant, Process, Step
from plantc.compiler.proofs.bounds import LIFTED_LIMITS
from plantc.explain.limits import Limit, LimitKey
from plantc.explain.relaxation import Relaxation, amended

_ALWAYS_LOOSEN = frozenset(
    {
        "release",
        "fill",
        "horizon",
        "capacity",
        "supply",
        "ready",
        "utility",
        "changeover",
        "most",
        "fewest",
        "storage",
        "campaign",
        "wait",
    }
)
"""The kinds of limits that lose no schedule, whether they are lifted or give way a little."""
_LOOSEN_WHEN_LIFTED = _ALWAYS_LOOSEN | {"order", "stock", "deadline"}


def ask_soundly(
    plant: Plant, lifted: Relaxation, has_schedule: Callable[[Relaxation], bool | None]
) -> bool | None:
    """Whether there is a schedule with some limits lifted. None if that is not settled.

    The answer is False only if there is also none with the limits put back that may be of help.
    """
    found = has_schedule(lifted)
    if found is not False:
        return found
    sure = loosening_part(plant, lifted)
    if sure == lifted or has_schedule(sure) is False:
        return False
    return None


def loosening_part(plant: Plant, lifted: Relaxation) -> Relaxation:
    """Return those of some lifted limits that together are sure to lose no schedule."""
    if not LIFTED_LIMITS.is_valid_for(plant):
        return {}
    if all(kind in _LOOSEN_WHEN_LIFTED for kind, *_ in lifted):
        return lifted
    eased = amended(plant, lifted)
    return {key: amount for key, amount in lifted.items() if _lifting_loosens(eased, key)}


def _lifting_loosens(eased: Plant, key: LimitKey) -> bool:
    kind, *owners = key
    if kind == "pickup":
        return _nothing_can_borrow(eased, order=str(owners[0]))
    if kind == "down":
        return _pauses_are_of_no_help(eased, unit=str(owners[0]))
    return kind in _LOOSEN_WHEN_LIFTED


def is_monotone(plant: Plant, limit: Limit) -> bool:
    """Whether a limit keeps every schedule as it gives way further.

    Only then does a change that is too little show that each smaller one is.
    """
    if not LIFTED_LIMITS.is_valid_for(plant):
        return False
    kind = limit.kind
    if kind in ("stock", "order"):
        return not tank_in_the_way(plant, limit)
    if kind == "deadline":  # `fill by due date` goes by the deadline of an order with no `due`
        return not plant.fill_by_due_date or plant.orders[limit.owner].due is not None
    if kind == "down":
        return _pauses_are_of_no_help(plant, limit.owner)
    return kind in _ALWAYS_LOOSEN


def tank_in_the_way(plant: Plant, limit: Limit) -> Relaxation:
    """Return the lifting of a tank that more stock or a smaller order may overfill, if any."""
    if limit.kind not in ("stock", "order"):
        return {}
    name = plant.orders[limit.owner].material if limit.kind == "order" else limit.owner
    return {} if plant.materials[name].capacity is None else {("capacity", name): None}


def _nothing_can_borrow(plant: Plant, order: str) -> bool:
    """Whether no batch could gain from an order's waiting for its pickup.

    A batch may take the amounts that wait, if others replace them in time.
    """
    if order not in plant.orders:
        return True
    material = plant.orders[order].material
    return plant.materials[material].stock is None or not plant.takers_of[material]


def _pauses_are_of_no_help(plant: Plant, unit: str) -> bool:
    """Whether each step that may pause on a unit could just as well go on, and end sooner."""
    return all(
        _can_end_sooner(plant, process, step, mode)
        for process, step, mode in plant.modes
        if mode.unit == unit and mode.pausable
    )


def _can_end_sooner(plant: Plant, process: Process, step: Step, mode: Mode) -> bool:
    if mode.uses:  # it would draw on a utility at other times
        return False
    if step is not process.last_step:
        return step.wait is None
    has_room = all(plant.materials[name].capacity is None for name in process.makes)
    return has_room and not plant.fill_by_due_date
