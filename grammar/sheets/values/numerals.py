"""Reads the text of a cell as a number with a measure."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from plantc.grammar.measures import MEASURES

_SPELLINGS = {
    "s": "sec secs second seconds sekunden",
    "min": "mins minute minutes minuten minutos minuti",
    "h": "hr hrs hour hours std stunde stunden heure heures horas",
    "d": "day days tage jours dias días",
    "week": "wk weeks",
    "month": "months",
    "g": "gram grams",
    "kg": "kgs kilo kilos kilogram kilograms kilogramm",
    "t": "tonne tonnes tonnen mt",
    "lb": "lbs pound pounds",
    "ml": "millilitre millilitres milliliter milliliters",
    "l": "ltr litre litres liter liters",
    "hl": "hectolitre hectolitres hectoliter hectoliters hektoliter",
    "m3": "m³ m^3 cbm",
    "gal": "gallon gallons",
    "pcs": "pc piece pieces ea each stk stück units",
}
MEASURE_WORDS = {
    word: measure for measure in MEASURES for word in (measure, *_SPELLINGS[measure].split())
}
_MEASURE_CODES = {
    **dict.fromkeys(("to", "tne", "metric ton", "metric tons"), "t"),
    **dict.fromkeys(("st", "pce", "un", "unit", "unit(s)", "stck"), "pcs"),
    "kgm": "kg",
    "grm": "g",
    "lbr": "lb",
    "mlt": "ml",
    "hlt": "hl",
    "mtq": "m3",
    "hur": "h",
}
"""As ERP systems write measures. In running text, most of them are other words."""
CURRENCY = re.compile(r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|pln)\b", re.IGNORECASE)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""From the wide characters of East Asian keyboards to ASCII."""
_SPLIT = re.compile(r"([+\-−]?)\s*([0-9.,'’ ]*[0-9][.,]?)([eE][+-]?[0-9]{1,3})?\s*(\S*)")


def measure_named(text: str) -> str | None:
    """The measure that a whole cell, or a whole remark in a header, names."""
    word = text.casefold().strip(" .")
    return MEASURE_WORDS.get(word) or _MEASURE_CODES.get(word)


def _style(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}'’ ][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"
    return re.compile(rf"({grouped}|{lakhs}|[0-9]*)(?:[{decimal}]([0-9]*))?")


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


class Numeral(NamedTuple):
    """The number in a cell, and the measure that stands after it."""

    readings: dict[str, str]
    """As the language writes it, for each decimal mark with which it makes sense."""
    measure: str | None

    @property
    def is_ambiguous(self) -> bool:
        """Whether its value depends on the decimal mark, as that of `1,500` does."""
        return len(set(self.readings.values())) > 1


@lru_cache(maxsize=4096)
def numeral(text: str) -> Numeral | None:
    """The number that a text holds, or None if it holds none."""
    text = text.translate(_FULL_WIDTH)
    match = _SPLIT.fullmatch(CURRENCY.sub("", text).strip()) if len(text) < 100 else None
    if match is None:
        return None
    sign, digits, exponent, word = match.groups("")
    readings = {}
    for mark, style in _STYLES.items():
        if parts := style.fullmatch(digits):
            whole = re.sub("[^0-9]", "", parts[1]) or "0"
            plain = f"{whole}.{parts[2]}" if parts[2] else whole
            readings[mark] = f"{'-' if sign.strip('+') else ''}{plain}{exponent}"
    measure = MEASURE_WORDS.get(word.casefold().rstrip("."))
    return Numeral(readings, measure) if readings and (measure or not word) else None
