"""When an objective counts as having reached its bound."""

from __future__ import annotations

from plantc.backends.tolerances import OPTIMALITY_GAP

BY_SIGNS = "terms that are never negative"


def allowance(value: float) -> float:
    """How far an objective of this value may lie above its bound, and still be optimal."""
    return max(10 * OPTIMALITY_GAP, OPTIMALITY_GAP * abs(value))


def reaches(value: float, bound: float) -> bool:
    """Whether a minimised value is at or below a bound, within the allowance."""
    return value - bound <= allowance(value)
