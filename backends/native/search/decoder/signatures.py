"""A number that tells whether two lists have placed the same things, in whatever order."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.state import Totals

_PRIME = 2**31 - 1


@part
def sign(totals: Totals, kind: int, time: float, amount: float) -> None:
    """Add one fact to the signature. The sums for different facts almost never agree."""
    key = (7919 * kind + int(10007 * time) + int(8191 * amount)) % _PRIME
    totals.signature += (key * key % _PRIME) * key % _PRIME
