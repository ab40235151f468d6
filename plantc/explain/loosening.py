"""Which changes to a plant's limits are sure to lose no schedule.

Only after those does "no schedule" say anything about the plant as written.
"""

from __future__ import annotations

from collections.abc import Callable

from plantc.compiler.plant.types import Material, Mode, Plant, Process, Step, Unit
from plantc.compiler.proofs.bounds import LIFTED_LIMITS
from plantc.explain.limits import Limit, LimitKey
from plantc.explain.relaxation import Relaxation, amended

_ALWAYS_LOOSEN = frozenset(
    {
        "pin",
        "release",
        "fill",
        "horizon",
        "capacity",
        "supply",
        "utility",
        "changeover",
        "most",
        "fewest",
        "storage",
        "campaign",
        "wait",
        "least wait",
        "rest",
        "tank capacity",
        "unit tanks",
        "cleaning",
        "running",
        "idle",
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
    sure = {key: amount for key, amount in lifted.items() if key[0] in _LOOSEN_WHEN_LIFTED}
    while len(sure) < len(lifted):  # each limit that goes may clear the way for another
        eased = amended(plant, sure)
        more = [key for key in lifted if key not in sure and _lifting_loosens(eased, key)]
        if not more:
            break
        sure.update((key, lifted[key]) for key in more)
    return sure


def _lifting_loosens(plant: Plant, key: LimitKey) -> bool:
    kind, *owners = key
    if kind == "pickup":
        return _nothing_can_borrow(plant, order=str(owners[0]))
    if kind == "down":
        return _pauses_are_of_no_help(plant, unit=str(owners[0]))
    if kind == "ready":
        return not _idles_from_ready(plant, equipment=str(owners[0]))
    if kind == "shelf life":  # what expires makes room
        material = plant.materials[str(owners[0])]
        return material.capacity is None and not material.tanks
    if kind == "in tanks":
        return _tanks_are_of_no_help(plant, plant.materials[str(owners[0])])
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
    return _lifting_loosens(plant, limit.key)


def tank_in_the_way(plant: Plant, limit: Limit) -> Relaxation:
    """Return the lifting of a tank that more stock or a smaller order may overfill, if any."""
    if limit.kind not in ("stock", "order"):
        return {}
    if limit.kind == "order" and plant.orders[limit.owner].least is not None:
        return {}  # it may still get as much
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


def _idles_from_ready(plant: Plant, equipment: str) -> bool:
    """Whether a unit that is ready sooner stands idle for longer, and may need a cleaning."""
    unit = plant.units.get(equipment)
    return unit is not None and unit.idle_since is None and _has_idle_limit(unit)


def _has_idle_limit(unit: Unit) -> bool:
    return unit.cleaning is not None and unit.cleaning.idle is not None


def _tanks_are_of_no_help(plant: Plant, material: Material) -> bool:
    """Whether a material gains nothing from its tanks.

    A tank joins the outputs of several batches into the one lot that a line needs. A lot may also
    spare two others the changeover between them.
    """
    ages = material.rest is not None or material.shelf_life is not None
    feeds_a_line = any(
        mode.rate is not None and material.name in process.takes for process, _, mode in plant.modes
    )
    may_bridge = any(
        tank in material.tanks and (rule.time or rule.forbidden)
        for (tank, _, _), (_, rule) in plant.tank_changeover_rules.items()
    )
    return not (ages and feeds_a_line) and not may_bridge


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
    if mode.rate is not None or _has_idle_limit(plant.units[mode.unit]):
        return False  # it would draw its inputs sooner, or leave its unit idle for longer
    if step is not process.last_step:
        return step.wait is None
    outputs = (plant.materials[name] for name in process.makes)
    can_be_kept = all(
        each.capacity is None and each.shelf_life is None and not each.tanks for each in outputs
    )
    return can_be_kept and not plant.fill_by_due_date
