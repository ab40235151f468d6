"""Numbers as people read them."""

from fractions import Fraction

from plantc.compiler.plant.types import Range


def number(value: Fraction | float, decimals: int = 6) -> str:
    text = f"{float(value):.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def percent(part: Fraction | float) -> str:
    return f"{number(part * 100)}%"


def interval(limits: Range) -> str:
    if limits.high is None:
        return f"{number(limits.low)} or more"
    if limits.low == limits.high:
        return number(limits.low)
    return f"{number(limits.low)}..{number(limits.high)}"


def count(amount: int, singular: str, plural: str | None = None) -> str:
    return f"{amount:,} {singular if amount == 1 else plural or singular + 's'}"
