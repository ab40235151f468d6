"""The measures that a number may carry: their kind, and their size in s, g, l or pieces."""

from fractions import Fraction
from typing import NamedTuple

KINDS = ("time", "mass", "volume", "count")


class Measure(NamedTuple):
    """One of KINDS, and a size in seconds, grams, litres or pieces."""

    kind: str
    size: Fraction


MEASURES = {
    "s": Measure("time", Fraction(1)),
    "min": Measure("time", Fraction(60)),
    "h": Measure("time", Fraction(3600)),
    "d": Measure("time", Fraction(86400)),
    "week": Measure("time", Fraction(7 * 86400)),
    "month": Measure("time", Fraction(30 * 86400)),
    "g": Measure("mass", Fraction(1)),
    "kg": Measure("mass", Fraction(1000)),
    "t": Measure("mass", Fraction(10**6)),
    "lb": Measure("mass", Fraction("453.59237")),
    "ml": Measure("volume", Fraction(1, 1000)),
    "l": Measure("volume", Fraction(1)),
    "hl": Measure("volume", Fraction(100)),
    "m3": Measure("volume", Fraction(1000)),
    "gal": Measure("volume", Fraction("3.785411784")),
    "pcs": Measure("count", Fraction(1)),
}
TIME_MEASURES = tuple(name for name, measure in MEASURES.items() if measure.kind == "time")
QUANTITY_MEASURES = tuple(name for name in MEASURES if name not in TIME_MEASURES)
YIELDING_MEASURES = ("ml", "hl")
"""Where one of these words could also be a name or a parameter, it is that."""

HINT = f"the measures are {', '.join(MEASURES)}"
