"""How far the floats of the search may stray. All are well within the checker's tolerance."""

TIME_NOISE = 1e-9
"""Two times this close are one."""
AMOUNT_NOISE = 1e-7
"""An amount this small is none."""
ROUNDED = 1e-6
"""An earlier plan was written with six decimals."""
