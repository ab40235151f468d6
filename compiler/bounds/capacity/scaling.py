"""Geometric scaling, which brings the coefficients of a program near 1.

HiGHS does not scale a program before it presolves it. It then takes a gain of 1e-7 for each gram to
be none, though there are millions of grams, and may prove a bound that is too high.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from plantc.compiler.bounds.uptime import Floats

Places = NDArray[np.int64]

_PASSES = 20


def geometric_factors(
    rows: Places, columns: Places, weights: Floats, row_count: int, is_whole: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The powers of two by which to multiply each row and each column of a sparse matrix.

    The column of a whole number keeps the factor 1.
    """
    logs = np.log2(np.abs(weights))
    of_rows, of_columns = np.zeros(row_count), np.zeros(len(is_whole))
    for _ in range(_PASSES):
        of_rows = -_means(rows, logs + of_columns[columns], row_count)
        of_columns = np.where(is_whole, 0.0, -_means(columns, logs + of_rows[rows], len(is_whole)))
    return np.exp2(of_rows.round()), np.exp2(of_columns.round())


def _means(groups: Places, values: Floats, count: int) -> Floats:
    """The mean of the values in each group, or 0 if it has none."""
    sizes = np.maximum(1, np.bincount(groups, minlength=count))
    return np.asarray(np.bincount(groups, values, minlength=count) / sizes)
