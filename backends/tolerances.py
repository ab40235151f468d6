"""The numeric tolerances of the formulations, the solvers and the incumbent."""

from fractions import Fraction

OPTIMALITY_GAP = 1e-6
"""An objective within this share of its bound is optimal. Near zero, ten times this is allowed."""

# What solvers are asked for.
SOLVER_RELATIVE_GAP = 1e-8
SOLVER_ABSOLUTE_GAP = 1e-7
"""A solver may stop at either gap. Both are well within what a result calls optimal."""
POLISH_FEASIBILITY = 1e-8
"""How far a row may be broken when a solution is polished: less than a solver allows by default."""
SMALLEST_COEFFICIENT = 1e-7
"""A row with a smaller coefficient is scaled up, as solvers drop those that are tiny."""

# What is allowed for when a solver's values are read.
WHOLE_NUMBER_NOISE = 1e-4
"""A solver's value this close to a whole number is that number."""
PLUGIN_FEASIBILITY = 1e-4
"""How far the answer of another package's backend may break a bound or a row."""
ROW_NOISE = 1e-7
"""A row that holds only choices is broken if it is off by more than this."""
AMOUNT_NOISE = 1e-8
"""A smaller amount in a solution is a solver's zero, and is not allocated."""
STOP_EDGE_NOISE = Fraction(1, 10**7)
"""A step that passes the edge of a stop by less than this does not pause there."""
GRID_TIME_NOISE = 1e-9
"""An integer solver's times are exact, but for this much from their conversion to floats."""
SAME_TIME = 1e-6
"""Two times this close are the same, where schedules and solutions are compared."""
SAME_TIME_DIGITS = 6
"""The same, as decimal places to round to."""
SAME_INSTANT = 5e-6
SAME_LEVEL = 1e-4
"""A schedule's times, and the sums of its amounts, are the same if they are this close. Each of
its numbers is rounded."""
SAME_AMOUNT = 1e-6
"""An order that lacks less than this in a schedule, whose numbers are rounded, is covered."""

# How much worse than a known value an objective may become, so that the known solution stays in.
RANK_ABSOLUTE_SLACK = 1e-7
RANK_RELATIVE_SLACK = 1e-12
"""An earlier rank is held to its value within these, which cover only rounding."""
LNS_ABSOLUTE_SLACK = 1e-6
LNS_RELATIVE_SLACK = 0.005
"""The LNS allows more, as CP-SAT's steps may not hold the incumbent's exact sizes and times."""
