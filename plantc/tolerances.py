"""The tolerances of the applications. The checker's own are in `plantc.schedule`."""

from fractions import Fraction

SAME_TIME = 1e-5
"""Times of a schedule that differ by less are one instant: solvers and files round them."""
SAME_TIME_DECIMALS = 5
"""The same tolerance, as the decimals to which times are rounded before they are compared."""

LOOK_BACK_MARGIN = 1e-3
"""Added to the time in which a shortage of a utility is sought, so one at its edge is seen."""

STOCK_SHORTAGE = 1e-4
"""A stock that falls less far below zero under an earlier plan does so only by rounding."""

WAIT_MARGIN = 1e-4
"""A load is said to be stranded only if it misses its `wait` by more than this."""

SIX_DECIMALS_ROUNDING = 5e-7
"""The most that rounding to six decimals, as other programs do, changes a number."""
NINE_DECIMALS_ROUNDING = 5e-10
"""The most that rounding to nine decimals, as in plantc's results, changes a number."""

FINEST_REMEDY = Fraction(1, 10_000)
"""The finest step in which a remedy changes a limit, as it is printed with four decimals."""
REMEDY_ROUNDING = Fraction(1, 100)
"""The part of that step that is taken as a solver's noise, and so is not rounded up."""

WHOLE_NUMBER = 1e-9
"""A caller's float, once scaled for an integer solver, may be this far from a whole number."""

TIE_DECIMALS = 6
"""Scenarios of a sweep whose objectives agree to so many decimals are tied."""
