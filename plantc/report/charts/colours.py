"""Gives each process a colour of its own, and the colour of its family."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import cycle, product
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.report.charts.families import main_types

_PALETTE = {
    "blue": "#8ab8ee",
    "orange": "#f7b977",
    "teal": "#7fd0c4",
    "purple": "#b896e8",
    "green": "#a6d675",
    "yellow": "#f7e463",
    "pink": "#f7b3d6",
    "brown": "#bd9a78",
}
_NAMED = _PALETTE | {
    "red": "#f0968c",
    "white": "#ffffff",
    "cream": "#f9eec6",
    "grey": "#b6bcc5",
    "gray": "#b6bcc5",
    "black": "#8b919b",
}
_RESERVED = ("#ffffff", "#e6e8ec", "#e5534b")
"""The page, a stop and lateness, from which other colours keep their distance."""
_CHANNEL_VALUES = range(60, 256, 24)
_LIGHTNESS = (0.67, 0.89)
"""Dark text is readable on these lightnesses of Oklab, and they stand out from the page."""
_MOST_CHROMA = 0.15
_MOST_COLOURS = 60
"""More could not be told apart, so they repeat."""


class Look(NamedTuple):
    """The colours of a process. One that has no type is a family of its own."""

    colour: str
    family: str
    family_colour: str


def looks(plant: Plant) -> dict[str, Look]:
    """Return the look of each process."""
    types = main_types(plant.processes)
    families = {name: types.get(name, name) for name in plant.processes}
    own = _colours(plant.processes)
    shared = _colours(dict.fromkeys(families.values()))
    return {name: Look(own[name], family, shared[family]) for name, family in families.items()}


def material_looks(plant: Plant, of_processes: Mapping[str, Look]) -> dict[str, Look]:
    """Return the look of each material in tanks: that of the first process that makes it."""
    found = {}
    for name, material in plant.materials.items():
        if material.tanks:
            makers = plant.makers_of[name]
            plain = Look(_NAMED["grey"], name, _NAMED["grey"])
            found[name] = of_processes[makers[0].name] if makers else plain
    return found


def _colours(names: Iterable[str]) -> dict[str, str]:
    """Give each name a colour. One that is the name of a colour has that colour."""
    named = {name: _NAMED.get(name.lower()) for name in names}
    free = cycle(_free_colours(frozenset(filter(None, named.values()))))
    return {name: colour or next(free) for name, colour in named.items()}


def _free_colours(taken: frozenset[str]) -> Iterator[str]:
    """Yield the rest of the palette, and then each time the colour farthest from all so far."""
    yield from (colour for colour in _PALETTE.values() if colour not in taken)
    used = {*_RESERVED, *_PALETTE.values(), *taken}
    room = {each: min(distance(each, other) for other in used) for each in _candidates()}
    for _ in range(_MOST_COLOURS):
        farthest = max(room, key=room.__getitem__)
        yield farthest
        room = {each: min(apart, distance(each, farthest)) for each, apart in room.items()}


@cache
def _candidates() -> list[str]:
    found = []
    for channels in product(_CHANNEL_VALUES, repeat=3):
        colour = "#" + bytes(channels).hex()
        lightness, a, b = _oklab(colour)
        if _LIGHTNESS[0] <= lightness <= _LIGHTNESS[1] and math.hypot(a, b) <= _MOST_CHROMA:
            found.append(colour)
    return found


def distance(first: str, second: str) -> float:
    """Return how different two colours look. About 0.02 is just noticeable."""
    return math.dist(_oklab(first), _oklab(second))


@cache
def _oklab(colour: str) -> tuple[float, float, float]:
    """Convert `#rrggbb` to Oklab, the space of CSS Color 4 in which distances match the eye."""
    shares = (channel / 255 for channel in bytes.fromhex(colour[1:]))
    red, green, blue = (
        share / 12.92 if share <= 0.04045 else ((share + 0.055) / 1.055) ** 2.4 for share in shares
    )
    long = math.cbrt(0.41222 * red + 0.53633 * green + 0.05145 * blue)
    medium = math.cbrt(0.21190 * red + 0.68070 * green + 0.10740 * blue)
    short = math.cbrt(0.08830 * red + 0.28172 * green + 0.62998 * blue)
    return (
        0.21045 * long + 0.79362 * medium - 0.00407 * short,
        1.97800 * long - 2.42859 * medium + 0.45059 * short,
        0.02590 * long + 0.78277 * medium - 0.80868 * short,
    )
