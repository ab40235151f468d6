"""Says what the word at a place is, in Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

from plantc.compiler.lowering.properties.rows import Kind
from plantc.compiler.lowering.properties.table import PROPERTIES
from plantc.compiler.plant.dates import date_of
from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import Plant
from plantc.editor import glossary
from plantc.editor.checking import where
from plantc.editor.documents import Document
from plantc.editor.models import Model, Models
from plantc.editor.names.loops import sheet_of
from plantc.editor.names.symbols import Mention, Symbol
from plantc.grammar.diagnostics import listing
from plantc.grammar.measures import MEASURES
from plantc.grammar.sheets.filters import columns_like
from plantc.grammar.source import Span

_MOST_LINES = 14
_MOST_NAMES = 8


def hover(models: Models, document: Document, offset: int) -> tuple[Span, str] | None:
    """The span of the word at an offset and the help for it, or None if there is no help."""
    outline = document.outline
    index = outline.index_at(offset)
    if index is None:
        return None
    lexeme = outline.readings[index].lexeme
    role = outline.readings[index].role
    word = lexeme.text.lower()
    written = outline.mention_at(offset)
    mention = models.of(document).meanings(written)[0] if written else None
    space = mention.symbol.space if mention else None
    if role == "KEYWORD" or space == "builtin":
        text = _entry(word, "", glossary.KEYWORDS)
    elif space == "term":
        text = _entry(word, " (term)", glossary.TERMS)
    elif role == "MEASURE" or space == "measure":
        text = _measure(word)
    elif mention and space in ("variable", "column"):
        text = _in_loop(document, mention.symbol)
    elif mention:
        text = _name(models.of(document), document, mention.symbol)
    elif lexeme.start in outline.loops.slots:
        text = _given_here(models.of(document), document, lexeme.start)
    else:
        text = None
    if not text:
        return None
    return mention.span if mention else Span(document.source, lexeme.start, lexeme.end), text


def _in_loop(document: Document, symbol: Symbol) -> str:
    """The first line of the `for` of a variable or a column, and what its sheet holds."""
    loop = document.outline.loops.by_owner[symbol.owner]
    facts: Iterable[str] = ()
    if found := sheet_of(loop):
        header, rows = found
        if symbol.space == "variable":
            facts = _listed("has the columns", filter(None, header.texts))
        elif columns := columns_like(symbol.name, header.texts):
            facts = _listed("holds", filter(None, (row.at(columns[0]).text for row in rows)))
    title = f"**{symbol.space}** `{symbol.name}`"
    return _help(title, loop.head.text, facts)


def _given_here(model: Model, document: Document, start: int) -> str | None:
    """The names that a quoted name with braces comes to."""
    names = (
        mention.symbol.name
        for owner, mention in model.repeated()
        if owner is document and mention.span.start == start
    )
    return next(_listed("stands for", names), None)


def _help(title: str, code: str, facts: Iterable[str]) -> str:
    listed = "\n".join(f"- {fact}" for fact in facts)
    return f"{title}\n\n```plant\n{code}\n```\n\n{listed}".rstrip()


def _entry(word: str, remark: str, meanings: dict[str, str]) -> str | None:
    return f"**{word}**{remark}\n\n{meanings[word]}" if word in meanings else None


def _measure(word: str) -> str | None:
    kinds = [MEASURES[part].kind for part in word.split("/") if part in MEASURES]
    return f"**{word}**: a measure of {' per '.join(kinds)}" if kinds else None


def _name(model: Model, document: Document, symbol: Symbol) -> str | None:
    """The declaration as written, and the compiler's figures while the model has no error."""
    declarations = model.declarations(symbol)
    if not declarations:
        return None
    owner, mention = declarations[0]
    kind = "parameter" if mention.declared_by == "param" else mention.declared_by
    if kind == "type" and mention.subject:
        kind = f"type of {mention.subject[0].space}"
    title = f"**{kind}** `{symbol.name}`"
    if symbol.owner:
        title += f" of `{symbol.owner}`"
    if owner is not document or mention.span.repetition:
        title += f" ({where(mention.span)})"
    facts: Iterable[str] = ()
    if model.plant and symbol.space in _FACTS:
        with suppress(KeyError):  # it is declared in a `for` that repeats nothing
            facts = list(_FACTS[symbol.space](model.plant, symbol))
    return _help(title, _declaration(owner, mention), facts)


def _declaration(document: Document, mention: Mention) -> str:
    """The lines of the statement or the step that declares a name, cut short if they are many."""
    source = document.source
    readings = document.outline.readings
    name = readings[document.outline.index_at(mention.span.start) or 0]
    ends = (
        reading
        for reading in readings[name.line :]
        if reading.lexeme.kind == "END" and reading.blocks == name.blocks
    )
    first, _ = source.position(readings[name.line].lexeme.start)
    last, _ = source.position(next(ends, name).lexeme.start)
    lines = [source.line(line) for line in range(first, min(last + 1, first + _MOST_LINES))]
    text = textwrap.dedent("\n".join(lines))
    if last >= first + _MOST_LINES:
        text += "\n  # ..."
    return text


def _listed(label: str, names: Iterable[str]) -> Iterator[str]:
    if quoted := [f"`{name}`" for name in dict.fromkeys(names)]:
        yield f"{label} {listing(quoted, most=_MOST_NAMES)}"


def _quantity(plant: Plant, amount: Fraction) -> str:
    return f"{number(amount)} {plant.quantity_measure}"


def _point(plant: Plant, time: Fraction) -> str:
    text = f"{number(time)} {plant.time_measure}"
    when = date_of(time, plant.start, plant.time_measure)
    return f"{text} ({when:%Y-%m-%d %H:%M})" if when else text


def _material(plant: Plant, symbol: Symbol) -> Iterator[str]:
    material = plant.materials[symbol.name]
    orders = plant.orders_for[symbol.name]
    stock, capacity = (
        "unlimited" if amount is None else _quantity(plant, amount)
        for amount in (material.stock, material.capacity)
    )
    if material.tanks:
        yield from _listed("kept in", material.tanks)
    else:
        yield f"stock {stock}, capacity {capacity}"
    for label, time in (("rest", material.rest), ("shelf life", material.shelf_life)):
        if time is not None:
            yield f"{label} {number(time)} {plant.time_measure}"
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
    recipe = plant.processes.get(symbol.owner)  # which has no one name if a `for` gives it
    if recipe is None or (step := recipe.steps.get(symbol.name)) is None:
        return
    yield f"{number(step.share * 100)}% of the batch"
    yield from _listed("follows", step.predecessors)
    yield from _listed("runs on", step.modes)


def _equipment(plant: Plant, symbol: Symbol) -> Iterator[str]:
    if junction := plant.junctions.get(symbol.name):
        if junction.rate:
            yield f"rate {_quantity(plant, junction.rate)}/{plant.time_measure}"
        return
    if tank := plant.tanks.get(symbol.name):
        if tank.capacity is not None:
            yield f"capacity {_quantity(plant, tank.capacity)}"
        kept = (each.name for each in plant.materials.values() if tank.name in each.tanks)
        yield from _listed("may hold", kept)
        return
    if (capacity := plant.units[symbol.name].capacity) is not None:
        yield f"capacity {_quantity(plant, capacity)}"
    processes = (process.name for process, _, mode in plant.modes if mode.unit == symbol.name)
    yield from _listed("runs", processes)


def _type(plant: Plant, symbol: Symbol) -> Iterator[str]:
    for typed in (plant.units, plant.tanks, plant.processes, plant.materials):
        names = (name for name, each in typed.items() if symbol.name in each.types)
        yield from _listed("covers", names)


def _order(plant: Plant, symbol: Symbol) -> Iterator[str]:
    order = plant.orders[symbol.name]
    least = "" if order.least is None else f"{number(order.least)} to "
    yield f"{least}{_quantity(plant, order.quantity)} of `{order.material}`"
    for row in PROPERTIES["order"]:
        if row.kind is Kind.POINT_IN_TIME and row.attribute:
            time = getattr(order, row.attribute)
            if time != row.default:
                yield f"{row.keyword} {_point(plant, time)}"


def _utility(plant: Plant, symbol: Symbol) -> Iterator[str]:
    if (peak := plant.utilities[symbol.name].peak) is not None:
        yield f"gives up to {number(peak)}"
    processes = (process.name for process, _, mode in plant.modes if symbol.name in mode.uses)
    yield from _listed("used by", processes)


def _parameter(plant: Plant, symbol: Symbol) -> Iterator[str]:
    measures = f"{plant.time_measure}, {plant.quantity_measure}"
    value = number(plant.parameters[symbol.name], decimals=12)
    yield f"{value}, in the plant's measures ({measures})"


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
