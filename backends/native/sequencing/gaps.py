"""The time and the cost between two batches on a unit, as matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.compiler.plant.types import Plant

Floats = NDArray[np.float64]


class Gaps(NamedTuple):
    """A unit's changeovers and setups. A row is the process before, and a column the one after.

    The last row is the unit's opening state. The last column is the end of its work, and is 0.
    """

    times: Floats
    costs: Floats
    is_forbidden: NDArray[np.bool_]


def gaps_by_unit(plant: Plant, processes: Sequence[str]) -> list[Gaps]:
    """The gaps between these processes, for each unit of the plant in turn."""
    with_own_rules = {unit for unit, _, _ in plant.changeover_rules}
    changeovers: dict[tuple[str | None, str | None], Gaps] = {}
    found = []
    for name, unit in plant.units.items():
        key = (name if name in with_own_rules else None, unit.last)
        if key not in changeovers:
            changeovers[key] = _changeovers(plant, name, processes)
        found.append(_with_setups(plant, name, processes, changeovers[key]))
    return found


def _changeovers(plant: Plant, unit: str, processes: Sequence[str]) -> Gaps:
    shape = (len(processes) + 1, len(processes) + 1)
    gaps = Gaps(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.bool_))
    if not plant.changeover_rules:
        return gaps
    for row, before in enumerate([*processes, plant.units[unit].last]):
        if before is not None:
            changeovers = [plant.changeover(unit, before, after) for after in processes]
            gaps.times[row, :-1] = [float(each.time) for each in changeovers]
            gaps.costs[row, :-1] = [float(each.cost) for each in changeovers]
            gaps.is_forbidden[row, :-1] = [each.forbidden for each in changeovers]
    return gaps


def _with_setups(plant: Plant, unit: str, processes: Sequence[str], changeovers: Gaps) -> Gaps:
    times = changeovers.times.copy()
    costs = changeovers.costs.copy()
    before = np.array([*processes, plant.units[unit].last], object)
    for column, name in enumerate(processes):
        modes = [step.modes.get(unit) for step in plant.processes[name].steps.values()]
        mode = next(filter(None, modes), None)
        if mode and (mode.setup_time or mode.setup_cost):
            times[before != name, column] += float(mode.setup_time)
            costs[before != name, column] += float(mode.setup_cost)
    return Gaps(times, costs, changeovers.is_forbidden)
