"""Number formats: how a workbook shows a stored number."""

from __future__ import annotations

import operator
import re
from functools import lru_cache
from typing import Literal, NamedTuple

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[+-]|[^\W\d_]+|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_SCALING = re.compile(r"[0#?](,+)(?![0#?,])")


class Format(NamedTuple):
    """One section of a number format."""

    kind: Literal["number", "date", "duration"]
    label: str = ""
    """The words that stand beside a number."""
    divisor: int = 1
    """Each comma after the digits shows a number in thousands."""
    shows_time: bool = False
    shows_day: bool = True
    condition: tuple[str, float] | None = None


def format_of(code: str, value: float) -> Format:
    """The section of a format that shows this value."""
    sections = _sections(code)
    if not sections[0].condition:
        return sections[0]  # the others are for negative numbers and zero, in the same measure
    for section in sections:
        if not section.condition:
            return section
        comparison, threshold = section.condition
        if _COMPARISONS[comparison](value, threshold):
            return section
    return Format("number")


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[Format]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return [_section(tokens) for tokens in sections]


def _section(tokens: list[str]) -> Format:
    label = ""
    codes = ""
    condition = None
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = match[1], float(match[2])
        elif token[0] in '"\\':
            label += token[1:].removesuffix('"')
        elif token.startswith("[$"):
            label += token[2:-1].partition("-")[0]  # a currency, then a locale
        elif _ELAPSED.fullmatch(token.lower()):
            return Format("duration", condition=condition)
        elif token.lower() in ("general", "e+", "e-", "@"):
            codes += "0"
        elif token[0] not in "[_*":  # not a colour, or padding
            codes += token.lower()
            if token not in "0#?.,()+-":
                label += token
    starts_with_digit = re.match(r"[^a-z]*[0#?]", codes)
    if not starts_with_digit and re.search("[dmyhs]", codes):
        shows_time = bool(re.search("[hs]", codes))
        shows_day = shows_time or "d" in codes
        return Format("date", shows_time=shows_time, shows_day=shows_day, condition=condition)
    scaling = _SCALING.search(codes)
    divisor = 1000 ** min(len(scaling[1]), 4) if scaling else 1
    return Format("number", label.strip(" ()+-/"), divisor, condition=condition)
