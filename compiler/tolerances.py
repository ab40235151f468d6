"""The small numbers of the compiler, each with the error that it allows for."""

from fractions import Fraction

SMALLEST_AMOUNT = Fraction(1, 10_000)
SHORTEST_TIME = Fraction(1, 10_000)
"""A smaller amount, or a shorter time, would vanish in the tolerance of solvers and the checker."""

INSTANT = Fraction(1, 10**12)
"""A calendar looks back this far, to see a stop that ends just as it begins."""

CANCELLED_COEFFICIENT = 1e-15
"""A smaller coefficient is what rounding leaves of terms that cancel."""
SMALLEST_COEFFICIENT = 1e-8
"""HiGHS may drop a smaller coefficient."""
SMALLEST_COST = 1e-4
"""An objective with a smaller coefficient is scaled up. A solver takes a gain of less than 1e-7 for
each unit of a variable to be none, however many units there are."""
LARGEST_COEFFICIENT = 1e8
"""The tolerances of HiGHS are too fine for a larger number."""
DEFAULT_MIP_GAP = 1e-4
"""A small integer program stops this near to its bound, as HiGHS does by default."""

LP_ABSOLUTE_ERROR = 1e-5
LP_RELATIVE_ERROR = 1e-9
"""An amount in a solution counts only above the first, plus this part of the largest total."""
LP_RELATIVE_ROOM = Fraction(1, 10**7)
"""A limit in a proof of infeasibility is raised by this part, and by `LP_ABSOLUTE_ERROR`."""
LP_FEASIBILITY = 1e-6
"""A value that the solver has reached is relaxed by this much before it becomes a constraint."""
WHOLE_NUMBER_NOISE = 1e-9
"""A value this little above a whole number is not rounded up to the next."""

BOUND_SLACK = 1e-5
"""A bound ignores an excess of time or amount below this, which the checker may let pass."""
ROUNDING_MARGIN = 0.01
"""A bound is rounded up only if it passes a step by this share of a step, as a solver may err."""

ROUNDED_TIME = Fraction(2, 10**6)
"""Times that differ by less are the same: an earlier plan may have them with six decimals."""

ROUNDED_SIZE = Fraction(1, 10**7)
"""The size of a batch in a plan may be rounded by this much."""
