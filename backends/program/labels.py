"""Names and sums as text, for emitters that write a model to a file."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from plantc.backends.program.expressions import Key, Number
from plantc.backends.program.model import Program
from plantc.grammar.diagnostics import printable

_LONGEST_PART = 24
_TERMS_IN_A_LINE = 4
_LONGEST_CHAIN = 40
_WIDTH = 96


class Labels:
    """Distinct identifiers of ASCII letters, digits and `_` close to the plant's names."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._repeats: dict[str, int] = {}

    def new(self, group: str, key: Key) -> str:
        """An identifier for a group and a key that has not been handed out before."""
        stem = "_".join([group, *map(_ascii, key)])
        label = stem
        while label in self._taken:
            self._repeats[stem] = self._repeats.get(stem, 1) + 1
            label = f"{stem}_v{self._repeats[stem]}"
        self._taken.add(label)
        return label


def _ascii(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub("[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_PART] or "x"


def is_obscured(key: Key) -> bool:
    """Whether a reader could not tell the plant's names from their label."""
    return any(_ascii(part) != part.replace("#", "_") for part in key)


def comment(text: str) -> str:
    """Text that stays within one comment line, in any encoding."""
    return printable(text).encode("ascii", "backslashreplace").decode()


def numeral(value: Number | float) -> str:
    """A number as text, with no decimal point if it is whole."""
    return str(int(value)) if value == int(value) else repr(float(value))


def linear_text(terms: Iterable[tuple[str, Number]], times: str, indent: str) -> str:
    """A sum such as `a - 2 * b`, broken into lines. `times` stands between weight and name."""
    text = []
    for index, (name, weight) in enumerate(terms):
        gap = f"\n{indent}" if index % _TERMS_IN_A_LINE == 0 else " "
        sign = "-" if weight < 0 else "+"
        factor = "" if abs(weight) == 1 else f"{numeral(max(weight, -weight))}{times}"
        if index > 0:
            text.append(f"{gap}{sign} ")
        elif weight < 0:
            text.append("-")
        text.append(f"{factor}{name}")
    return "".join(text)


def python_key(key: Key) -> str:
    """A key as a Python subscript. A variable that stands alone has `None`, as in Pyomo."""
    return ", ".join(map(ascii, key)) or "None"


def python_sum(terms: list[tuple[str, Number]]) -> str:
    """A sum in Python. A long one is a list, as Python compiles a chain of `+` by recursion."""
    if len(terms) <= _LONGEST_CHAIN:
        return linear_text(terms, " * ", "    ") or "0"
    return "sum([\n" + "".join(f"    {linear_text([term], ' * ', '')},\n" for term in terms) + "])"


def heading(program: Program, mark: str) -> list[str]:
    """The comment lines that open a file, each after `mark`.

    The first two name nothing, as Python would read `coding: x` there as an encoding.
    """
    lines = ["Written by plantc.", "-" * 18, f"Plant: {program.title}", *program.remarks]
    return [f"{mark} {part}" for line in lines for part in textwrap.wrap(comment(line), _WIDTH)]
