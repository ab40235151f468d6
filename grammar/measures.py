"""The measures that a number may carry: their kind, and their size in s, g, l or pieces."""

from fractions import Fraction

KINDS = ("time", "mass", "volume", "count")

MEASURES: dict[str, tuple[str, Fraction]] = {
    "s": ("time", Fraction(1)),
    "min": ("time", Fraction(60)),
    "h": ("time", Fraction(3600)),
    "d": ("time", Fraction(86400)),
    "week": ("time", Fraction(7 * 86400)),
    "month": ("time", Fraction(30 * 86400)),
    "g": ("mass", Fraction(1)),
    "kg": ("mass", Fraction(1000)),
    "t": ("mass", Fraction(10**6)),
    "lb": ("mass", Fraction("453.59237")),
    "l": ("volume", Fraction(1)),
    "m3": ("volume", Fraction(1000)),
    "gal": ("volume", Fraction("3.785411784")),
    "pcs": ("count", Fraction(1)),
}

HINT = f"the measures are {', '.join(MEASURES)}"
