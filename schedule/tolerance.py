"""How far a number may stray from the rule and still obey it."""

from fractions import Fraction

ABSOLUTE = 2e-6
"""Enough for a schedule written with six decimals."""
RELATIVE = 1e-9


def slack(magnitude: float) -> float:
    return ABSOLUTE + RELATIVE * abs(magnitude)


def exceeds(value: float | Fraction, limit: float | Fraction | None) -> bool:
    return limit is not None and float(value) > float(limit) + slack(float(limit))


def differs(value: float | Fraction, other: float | Fraction) -> bool:
    return abs(float(value) - float(other)) > slack(float(other))
