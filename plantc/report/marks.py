"""How the page tells things apart: colours, short codes, and the keys that highlighting goes by."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import NamedTuple

from plantc.compiler.plant.types import Plant

_GOLDEN_RATIO = 0.618034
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
    colour: str
    code: str
    """For a bar too narrow for its name, and for a reader who cannot go by colour."""


def looks(plant: Plant) -> dict[str, Look]:
    """By process. One that is named after a colour has that colour."""
    named = {name: _NAMED[name.lower()] for name in plant.processes if name.lower() in _NAMED}
    free = (c for c in chain(_PALETTE.values(), _hues()) if c not in named.values())
    codes = _codes(plant.processes)
    return {name: Look(named.get(name) or next(free), codes[name]) for name in plant.processes}


def _hues() -> Iterator[str]:
    """Far apart, and none of them the red that marks lateness."""
    for index in count():
        hue = 30 + 280 * ((0.2 + index * _GOLDEN_RATIO) % 1)
        yield f"hsl({hue:.0f} 50% {(85, 68, 78)[index % 3]}%)"


def _codes(names: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    numbers = map(str, count(1))
    for name in names:
        letters = "".join(filter(str.isalnum, name))
        digits = letters[len(letters.rstrip("0123456789")) :]
        whole = [letters[:1] + digits] if 0 < len(digits) < min(3, len(letters)) else []
        pairs = (letters[0] + letter for letter in letters[1:] or [""] * len(letters))
        found[next(code for code in chain(whole, pairs, numbers) if code not in found)] = name
    return {name: code for code, name in found.items()}


class Keys:
    """Plain stand-ins for names, so that no name reaches a selector or a script."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], str] = {}

    def __call__(self, kind: str, name: str) -> str:
        return self._known.setdefault((kind, name), f"{kind[0]}{len(self._known)}")
