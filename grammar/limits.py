"""Limits on input, each far above real use. Past one, plantc refuses and says what to change."""

FILE_BYTES = 8 * 2**20
MODEL_BYTES = 64 * 2**20
"""A model with all that it includes and reads."""
WORKBOOK_BYTES = 100 * 2**20
"""Unpacked."""
CELLS = 3_000_000
FILES = 1_000
RESULT_BYTES = 256 * 2**20
NESTING = 50
REPEATED_LINES = 250_000
"""The statements and the lines of blocks that the `for` loops of a model come to."""
REPEATED_BYTES = 32 * 2**20
"""The same lines, as text."""
REPEATED_SHEETS = 1_000
"""The `orders from` and `changeover from` among them."""
NAME_LENGTH = 200
NUMBER_LENGTH = 60
LARGEST_NUMBER = 10**12
SMALLEST_NUMBER_EXPONENT = -12
FRACTION_BITS = 1024
"""The size of an exact intermediate value, which repeated squaring would otherwise double."""
ERRORS = 50
"""Errors reported in one run."""
UNIT_CHOICES = 1_000_000
"""Pairs of a step and a unit that may run it, over the whole plant."""
CLOCK_YEARS = 5
"""For how long the shifts of a calendar follow the changes of a zone's clock, at the most."""
STOPS = 20_000
"""Of one unit or utility, in the time that a schedule spans."""
