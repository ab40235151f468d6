"""Says what the word at a place is, in Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from fractions import Fraction

from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import Plant
from plantc.editor import glossary
from plantc.editor.checking import where
from plantc.editor.documents import Document
from plantc.editor.models import Model, Models
from plantc.editor.symbols import Mention, Symbol
from plantc.grammar.diagnostics import listing
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Span

_MOST_LINES = 14
_MOST_NAMES = 8
_KINDS = {"param": "parameter", "type": "type of unit"}


def hover(models: Models, document: Document, offset: int) -> tuple[Span, str] | None:
    outline = document.outline
    if (index := outline.index_at(offset)) is None:
        return None
    lexeme, role = outline.readings[index][:2]
    word, mention = lexeme.text.lower(), outline.mentions.get(index)
    space = mention.symbol.space if mention else None
    if role == "KEYWORD" or space == "builtin":
        text = _entry(word, "", glossary.KEYWORDS)
    elif space == "term":
        text = _entry(word, " (term)", glossary.TERMS)
    elif role == "MEASURE" or space == "measure":
        text = _measure(word)
    else:
        text = _name(models.of(document), document, mention.symbol) if mention else None
    return (Span(document.source, lexeme.start, lexeme.end), text) if text else None


def _entry(word: str, remark: str, meanings: dict[str, str]) -> str | None:
    return f"**{word}**{remark}\n\n{meanings[word]}" if word in meanings else None


def _measure(word: str) -> str | None:
    kinds = [MEASURES[part][0] for part in word.split("/") if part in MEASURES]
    return f"**{word}**: a measure of {' per '.join(kinds)}" if kinds else None


def _name(model: Model, document: Document, symbol: Symbol) -> str | None:
    """The declaration as written, and the compiler's figures while the model has no error."""
    if not (declarations := model.declarations(symbol)):
        return None
    owner, mention = declarations[0]
    title = f"**{_KINDS.get(mention.declared_by, mention.declared_by)}** `{symbol.name}`"
    title += f" of `{symbol.recipe}`" if symbol.recipe else ""
    title += f" ({where(mention.span)})" if owner is not document else ""
    facts = _FACTS[symbol.space](model.plant, symbol) if model.plant else ()
    listed = "\n".join(f"- {fact}" for fact in facts)
    return f"{title}\n\n```plant\n{_declaration(owner, mention)}\n```\n\n{listed}".rstrip()


def _declaration(document: Document, mention: Mention) -> str:
    source, readings = document.source, document.outline.readings
    own = readings[document.outline.index_at(mention.span.start) or 0]
    ends = (r for r in readings[own.line :] if r.lexeme.kind == "END" and r.blocks == own.blocks)
    first = source.position(readings[own.line].lexeme.start)[0]
    last = source.position(next(ends, own).lexeme.start)[0]
    lines = [source.line(line) for line in range(first, min(last + 1, first + _MOST_LINES))]
    return textwrap.dedent("\n".join(lines)) + "\n  # ..." * (last >= first + _MOST_LINES)


def _listed(label: str, names: Iterable[str]) -> Iterator[str]:
    if quoted := [f"`{name}`" for name in dict.fromkeys(names)]:
        yield f"{label} {listing(quoted, most=_MOST_NAMES)}"


def _quantity(plant: Plant, amount: Fraction) -> str:
    return f"{number(amount)} {plant.quantity_measure}"


def _point(plant: Plant, time: Fraction) -> str:
    text = f"{number(time)} {plant.time_measure}"
    if plant.start is None:
        return text
    try:
        when = plant.start + timedelta(seconds=float(time * MEASURES[plant.time_measure][1]))
    except OverflowError:
        return text
    return f"{text} ({when:%Y-%m-%d %H:%M})"


def _material(plant: Plant, symbol: Symbol) -> Iterator[str]:
    material, orders = plant.materials[symbol.name], plant.orders_for[symbol.name]
    stock, capacity = (
        "unlimited" if amount is None else _quantity(plant, amount)
        for amount in (material.stock, material.capacity)
    )
    yield f"stock {stock}, capacity {capacity}"
    yield from _listed("made by", (process.name for process in plant.makers_of[symbol.name]))
    yield from _listed("taken by", (process.name for process in plant.takers_of[symbol.name]))
    if orders:
        total = sum((order.quantity for order in orders), Fraction())
        yield f"{count(len(orders), 'order')} for {_quantity(plant, total)}"


def _process(plant: Plant, symbol: Symbol) -> Iterator[str]:
    process = plant.processes[symbol.name]
    if process.largest_size is not None:
        yield f"batches of up to {_quantity(plant, process.largest_size)}"
    yield from _listed("runs on", (unit for step in process.steps.values() for unit in step.modes))


def _step(plant: Plant, symbol: Symbol) -> Iterator[str]:
    step = plant.processes[symbol.recipe].steps[symbol.name]
    yield f"{number(step.share * 100)}% of the batch"
    yield from _listed("follows", step.predecessors)
    yield from _listed("runs on", step.modes)


def _equipment(plant: Plant, symbol: Symbol) -> Iterator[str]:
    if junction := plant.junctions.get(symbol.name):
        if junction.rate:
            yield f"rate {_quantity(plant, junction.rate)}/{plant.time_measure}"
        return
    if (capacity := plant.units[symbol.name].capacity) is not None:
        yield f"capacity {_quantity(plant, capacity)}"
    yield from _listed("runs", (p.name for p, _, mode in plant.modes if mode.unit == symbol.name))


def _type(plant: Plant, symbol: Symbol) -> Iterator[str]:
    return _listed("covers", (u.name for u in plant.units.values() if symbol.name in u.types))


def _order(plant: Plant, symbol: Symbol) -> Iterator[str]:
    order = plant.orders[symbol.name]
    yield f"{_quantity(plant, order.quantity)} of `{order.material}`"
    times = {"release": order.release or None, "due": order.due, "deadline": order.deadline}
    yield from (f"{key} {_point(plant, time)}" for key, time in times.items() if time is not None)


def _utility(plant: Plant, symbol: Symbol) -> Iterator[str]:
    if (peak := plant.utilities[symbol.name].peak) is not None:
        yield f"gives up to {number(peak)}"
    yield from _listed("used by", (p.name for p, _, m in plant.modes if symbol.name in m.uses))


def _parameter(plant: Plant, symbol: Symbol) -> Iterator[str]:
    measures = f"{plant.time_measure}, {plant.quantity_measure}"
    yield f"{number(plant.parameters[symbol.name], 12)}, in the plant's measures ({measures})"


_FACTS: dict[str, Callable[[Plant, Symbol], Iterator[str]]] = {
    "material": _material,
    "process": _process,
    "step": _step,
    "equipment": _equipment,
    "type": _type,
    "order": _order,
    "utility": _utility,
    "parameter": _parameter,
}
