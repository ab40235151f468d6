"""Whether the rows of a matrix are the processes before a changeover, or those after it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import Cell

_FROM = (
    "from|previous|prev|preceding|predecessor|before|current|old|outgoing|von|vorgänger\\w*|vorher"
    "|de|depuis|desde|da|van"
)
_TO = (
    "to|next|following|succeeding|successor|after|new|incoming|nach|nachfolge\\w*|nachher|auf|zu"
    "|vers|à|a|hacia|para|naar"
)
_SIDE = re.compile(rf"\b(?:(?P<before>{_FROM})|{_TO})\b")
_AXIS = re.compile(
    r"(?P<rows>[↓▼⬇⇓]|\b(?:rows?|zeilen?|down|left)\b)|[→►▶➡⇒>]|\b(?:col(?:umn)?s?|spalten?|across|top)\b"
)
_NOUNS = re.compile(
    r"\b(?:product|item|material|task|process|sku|grade|recipe|colou?r|batch|change(?:over)?"
    r"|produkt|artikel)(?:e?s)?\b|\([^)]*\)|[\W_]"
)
_INFINITIVE = re.compile(r"\bto (?=(?:change|clean|switch|wash|go|set|get)\b)")
_SMALL_WORDS = {"a", "à", "de", "da", "auf", "zu", "para", "new", "old", "current"}
"""These name a side only where little else is said."""
_FEW_LETTERS = 10
"""As many as may stand around a side and its axis, as in `a row is the next product`."""
_HINT = (
    "write `from \\ to` in the corner if each row is the process before, "
    "or `to \\ from` if it is the one after"
)


def rows_are_after(
    corner: Cell, over: Sequence[Cell], beside: Sequence[Cell], notes: Sequence[Cell]
) -> bool:
    """Whether each row is the process after a changeover. Raises ModelError if that is unclear.

    It goes by the corner, the cells `over` the header and `beside` the row labels, and the notes.
    """
    titles = [corner, *(cell for cell in notes if not _other_words(cell.text))]
    claims = [(cell, claim) for cell in [corner, *notes] for claim in _stated(cell.text)]
    claims += [(cell, side == "from") for cell in over if (side := _only_side(cell.text))]
    claims += [(cell, side == "to") for cell in beside if (side := _only_side(cell.text))]
    claims += [(cell, claim) for cell in titles if (claim := _by_position(cell)) is not None]
    if len({claim for _, claim in claims}) > 1:
        message = "this matrix says both that a row is `from`, and that it is `to`"
        raise error(message, claims[-1][0].span, _HINT)
    if claims:
        return claims[0][1]
    if _sides(corner.text) == ["to", "from"] or _only_side(corner.text) == "to":
        raise error("this corner does not say whether a row is `from` or `to`", corner.span, _HINT)
    return False


def is_title_of_side(text: str) -> bool:
    """Whether a text says nothing but `from` or `to`, in one of their spellings."""
    return _only_side(text) is not None


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold()
    return _INFINITIVE.sub("", spaced)


def _other_words(text: str) -> str:
    """The letters of a text that name neither a side, an axis nor a kind of product."""
    return _NOUNS.sub("", _AXIS.sub(" ", _SIDE.sub(" ", _plain(text))))


def _sides(text: str) -> list[str]:
    """`from` and `to`, in the order in which a text first mentions them."""
    matches = list(_SIDE.finditer(_plain(text)))
    if _other_words(text) or len(matches) == 1:
        matches = [match for match in matches if match[0] not in _SMALL_WORDS]
    return list(dict.fromkeys("from" if match["before"] else "to" for match in matches))


def _only_side(text: str) -> str | None:
    """The side of a title such as `To` or `From product →`, which says nothing else."""
    sides = _sides(text)
    return sides[0] if len(sides) == 1 and not _other_words(text) else None


def _stated(text: str) -> Iterator[bool]:
    """Whether rows are `to`, by each mention such as `To ↓` or `columns: from`."""
    sides = _sides(text)
    axes = list(_AXIS.finditer(_plain(text)))
    is_arrow_between = len(sides) == 2 and len(axes) == 1 and axes[0][0] in "→►▶➡⇒>"
    if is_arrow_between and not re.search(r"[\\/|]", text):  # as in `from -> to`
        return
    if len(sides) == len(axes) and (len(sides) == 2 or len(_other_words(text)) <= _FEW_LETTERS):
        for side, axis in zip(sides, axes, strict=True):
            yield (side == "to") == bool(axis["rows"])
    elif len(sides) == 2 and len(axes) == 1:
        nearest = min(_SIDE.finditer(_plain(text)), key=lambda m: _distance(m, axes[0]))
        yield (not nearest["before"]) == bool(axes[0]["rows"])


def _distance(side: re.Match[str], axis: re.Match[str]) -> int:
    return max(side.start() - axis.end(), axis.start() - side.end())


def _by_position(cell: Cell) -> bool | None:
    """Whether rows are `to`, by the order of the two sides in a corner, or None if it is silent.

    The rows come first, but in a cell that is cut by a diagonal the columns stand above them.
    """
    sides = _sides(cell.text)
    if len(sides) != 2 or list(_stated(cell.text)):
        return None
    if cell.look.is_diagonal:
        return sides[1] == "to"
    return sides[0] == "to" if re.search(r"[\\/|╲←<_]|-(?!>)", cell.text) else None
