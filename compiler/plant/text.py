"""Numbers as people read them."""

from fractions import Fraction

from plantc.compiler.plant.types import Range


def number(value: Fraction | float, decimals: int = 6) -> str:
    """A number rounded to some decimals, with no trailing zeros."""
    text = f"{float(value):.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def percent(part: Fraction | float) -> str:
    """A part of 1 as a percentage."""
    return f"{number(part * 100)}%"


def interval(limits: Range) -> str:
    """A range, as `5`, `5..10` or `5 or more`."""
    if limits.high is None:
        return f"{number(limits.low)} or more"
    if limits.low == limits.high:
        return number(limits.low)
    return f"{number(limits.low)}..{number(limits.high)}"


def count(amount: int, singular: str, plural: str | None = None) -> str:
    """A number with its noun. The plural adds an "s" unless it is given."""
    if amount == 1:
        return f"{amount:,} {singular}"
    return f"{amount:,} {plural or singular + 's'}"
