"""How far the floats of the search may stray. All are well within the checker's tolerance."""

TIME_NOISE = 1e-9
"""Two times this close are one."""
AMOUNT_NOISE = 1e-7
"""An amount this small is none."""
ROUNDED = 1e-6
"""An earlier plan was written with six decimals."""
LOT_NOISE = 3e-7
"""A lot with no more than this is empty. Its many flows each add some noise."""
