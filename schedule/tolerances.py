"""How far a number may stray from the rule and still obey it."""

from fractions import Fraction

ABSOLUTE = 2e-6
"""Enough for a schedule written with six decimals."""
RELATIVE = 1e-9
"""Enough for the floating-point error of a large number."""
CLAIM_ABSOLUTE = 1e-4
"""An objective that a result states may be rounded to four decimals."""
CLAIM_RELATIVE = 1e-6
"""A large objective that a result states may be off by a solver's own tolerance."""
STOP_MARGIN = 1e-3
"""Stops are looked up this far around a stretch, so that rounding hides none that touches it."""
INSTANT_DECIMALS = 5
"""Times that agree to this many decimals are grouped as one instant."""


def slack(magnitude: float) -> float:
    """The error that is allowed in a number of this magnitude."""
    return ABSOLUTE + RELATIVE * abs(magnitude)


def sum_slack(total: float, parts: int) -> float:
    """The error that is allowed in a sum, as each of its parts may be rounded."""
    return slack(total) * max(1, parts / 2)


def exceeds(value: float | Fraction, limit: float | Fraction | None) -> bool:
    """Whether a value is above a limit by more than the slack. None is no limit."""
    return limit is not None and float(value) > float(limit) + slack(float(limit))


def differs(value: float | Fraction, other: float | Fraction) -> bool:
    """Whether two numbers are further apart than the slack."""
    return abs(float(value) - float(other)) > slack(float(other))
