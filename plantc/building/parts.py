"""The parts of a task or a recipe."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from plantc.building.words import Interval, Names, Number

Uses = Mapping[str, Number]
"""The amount that is drawn, by utility."""


@dataclass(frozen=True)
class On:
    """An `on` line: for some units, or for every unit that has all of some `types`."""

    units: Names = ()
    _: KW_ONLY
    types: Names = ()
    size: Interval | None = None
    time: Number | None = None
    rate: Number | None = None
    cost: Number | None = None
    setup_time: Number | None = None
    setup_cost: Number | None = None
    pausable: bool = False
    uses: Uses | None = None


Lines = On | Mapping[str, Any] | Iterable[On | Mapping[str, Any]]
"""One or more `on` lines. A mapping holds the arguments of an `On`."""


@dataclass(frozen=True)
class Step:
    """A step of a recipe. It follows the one before it, unless it has `after` or a `share`."""

    name: str
    on: Lines
    _: KW_ONLY
    after: Names = ()
    share: Number | None = None
    wait: Interval | None = None
    uses: Uses | None = None
