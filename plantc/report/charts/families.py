"""Sorts processes into families, and equipment into groups, by their types."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from plantc.compiler.plant.types import Process, Tank, Unit


def main_types(parts: Mapping[str, Process | Unit | Tank]) -> dict[str, str]:
    """Return one type for each part that has any: the commonest that not all parts have.

    Of two that are equally common, it is the first in the alphabet.
    """
    holders = Counter(word for part in parts.values() for word in part.types)

    def rank(word: str) -> tuple[bool, int, str]:
        return holders[word] == len(parts), -holders[word], word

    return {name: min(part.types, key=rank) for name, part in parts.items() if part.types}
