"""The tolerances of the native methods, which compute with floats."""

SUM_ROUNDING = 1e-12
"""The rounding of a short sum. It is for tests that must let no real excess pass, such as whether
campaigns fit their cycle."""

ROUNDING = 1e-9
"""The rounding that builds up along a schedule. Times or stocks this close are equal, a ratio this
close to a whole number is that number, and this part of a batch is nothing."""

LEAST_GAIN = 1e-9
"""A smaller fall in a cost is rounding. Counting it would let a search go on for ever."""

NEGLIGIBLE = 1e-7
"""An amount or a time this small counts as 0. LP solvers leave errors of this size, and so does
taking many batches from a large order."""

COARSE_ROUNDING = 1e-6
"""For figures that come by different calculations, such as a search's makespan and the checker's,
and for a solver's figure that is divided into small steps."""

TINY = 1e-300
"""Stands for 0 in a divisor."""
