"""How close two numbers must be for the finishing steps to treat them as equal."""

SOLVER_NOISE = 2e-7
"""An amount or a time this small is what a solver's tolerance leaves of 0."""
RELATIVE_AMOUNT_NOISE = 1e-11
"""This part of an order's quantity can be lost in floating-point sums."""
OBJECTIVE_ABSOLUTE = 1e-7
OBJECTIVE_RELATIVE = 1e-9
"""Objective values that differ by no more than these two together are a tie."""
PRUNING_MARGIN = 1e-5
"""A quick test rules out dropping a batch only by this much, which is above the checker's slack."""
DECIMALS = 9
"""A finished schedule has its numbers rounded to this many decimals."""
START_DECIMALS = 6
"""Batches whose starts agree to this many decimals keep their order."""
FEEDING_DECIMALS = 5
"""An output feeds a batch just in time if its arrival and the start agree to this many decimals."""
DUAL_NOISE = 1e-9
"""A dual value this small is what floating-point error leaves of 0."""
ROUND_DECIMALS = 6
SNAP_DISTANCE = 2e-8
"""A computed number this close to one of `ROUND_DECIMALS` decimals stands for that one."""
