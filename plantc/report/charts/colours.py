"""Gives each process a colour and a short code, by which the charts tell them apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import NamedTuple

from plantc.compiler.plant.types import Plant

_GOLDEN_RATIO = 0.618034
_LIGHTNESSES = (85, 68, 78)
_PALETTE = {
    "blue": "#8ab8ee",
    "orange": "#f7b977",
    "teal": "#7fd0c4",
    "purple": "#c3abe8",
    "green": "#b1d88a",
    "yellow": "#f3dd72",
    "pink": "#f2b3d2",
    "brown": "#ccab8f",
}
_NAMED = _PALETTE | {
    "red": "#f0968c",
    "white": "#ffffff",
    "cream": "#f9eec6",
    "grey": "#b6bcc5",
    "gray": "#b6bcc5",
    "black": "#8b919b",
}


class Look(NamedTuple):
    """The colour and the short code of a process."""

    colour: str
    code: str
    """It labels a bar too narrow for its name, and helps a reader who cannot go by colour."""


def looks(plant: Plant) -> dict[str, Look]:
    """Return the look of each process. One that is named after a colour has that colour."""
    named = {name: _NAMED[name.lower()] for name in plant.processes if name.lower() in _NAMED}
    free = (colour for colour in chain(_PALETTE.values(), _hues()) if colour not in named.values())
    codes = _codes(plant.processes)
    return {name: Look(named.get(name) or next(free), codes[name]) for name in plant.processes}


def material_looks(plant: Plant, of_processes: Mapping[str, Look]) -> dict[str, Look]:
    """Return the look of each material in tanks: that of the first process that makes it."""
    found = {}
    for name, material in plant.materials.items():
        if material.tanks:
            makers = plant.makers_of[name]
            found[name] = of_processes[makers[0].name] if makers else Look(_NAMED["grey"], "")
    return found


def _hues() -> Iterator[str]:
    """Yield colours without end: far apart, and none of them the red that marks lateness."""
    for index in count():
        hue = 30 + 280 * ((0.2 + index * _GOLDEN_RATIO) % 1)
        lightness = _LIGHTNESSES[index % len(_LIGHTNESSES)]
        yield f"hsl({hue:.0f} 50% {lightness}%)"


def _codes(names: Iterable[str]) -> dict[str, str]:
    """Give each name the first of its abbreviations that is free, or else a number."""
    codes: dict[str, str] = {}
    taken: set[str] = set()
    numbers = map(str, count(1))
    for name in names:
        candidates = chain(_abbreviations(name), numbers)
        codes[name] = next(code for code in candidates if code not in taken)
        taken.add(codes[name])
    return codes


def _abbreviations(name: str) -> Iterator[str]:
    """Yield a name's initial with its closing digits, and then with each other letter."""
    letters = "".join(filter(str.isalnum, name))
    digits = letters[len(letters.rstrip("0123456789")) :]
    if 0 < len(digits) < min(3, len(letters)):
        yield letters[0] + digits
    if len(letters) == 1:
        yield letters
    for letter in letters[1:]:
        yield letters[0] + letter
