"""Renames a name in every model that shares it, or says why that is not safe."""

from __future__ import annotations

from collections import Counter, defaultdict

from plantc.editor.checking import where
from plantc.editor.documents import Document
from plantc.editor.models import Model, Models
from plantc.editor.names.symbols import ALL_TERMS, DECLARED_SPACES, Mention, Symbol, spell
from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, PlantcError
from plantc.grammar.lexer import lex, name_of, quoted
from plantc.grammar.loops.variables import PLACEHOLDER
from plantc.grammar.source import Span, normalise

_NOT_PARAMETERS = ("size", "forbidden", *ALL_TERMS)


class Refusal(PlantcError):
    """A rename that is not safe. The message tells the user why."""


def prepare(models: Models, document: Document, offset: int) -> Mention:
    """The name at an offset. Raises Refusal if it cannot be renamed."""
    mention = models.of(document).mention_at(document, offset)
    if mention is None or mention.symbol.space not in DECLARED_SPACES:
        raise Refusal("there is no name to rename here")
    for model in _sharing(models, document, mention.symbol):
        _check_reach(model, mention.symbol)
    if not models.of(document).declarations(mention.symbol):
        raise Refusal(f"`{mention.symbol.name}` is not declared")
    return mention


def rename(
    models: Models, document: Document, offset: int, wanted: str
) -> dict[Document, list[tuple[Span, str]]]:
    """The edits that rename the name at an offset: for each file, spans with their new text."""
    old = prepare(models, document, offset).symbol
    new = old._replace(name=_name(wanted))
    if new == old:
        return {}
    if old.space == "variable":
        return {document: _renamed_variable(document, old, new.name)}
    places: dict[Document, dict[Span, str]] = defaultdict(dict)
    for model in _sharing(models, document, old):
        _check_free(model, new)
        for owner, mention in model.mentions():
            if mention.symbol == old:
                is_hidden = new.name in owner.outline.loops.variables_at(mention.span.start)
                spelling = quoted(new.name) if is_hidden else spell(new.name)
                places[owner][mention.span] = _apart(spelling, mention.span)
                if PLACEHOLDER.search(new.name) and owner.outline.loops.variables_at(
                    mention.span.start
                ):
                    raise Refusal(
                        f"the `for` around {where(mention.span)} would replace the braces"
                    )
    return {owner: list(edits.items()) for owner, edits in places.items()}


def _renamed_variable(document: Document, old: Symbol, name: str) -> list[tuple[Span, str]]:
    """The edits for the variable of a `for`, which must not capture a name within its loop."""
    if spell(name) != name or name[0].isdigit() or name.lower() in _NOT_PARAMETERS:
        raise Refusal("the variable of a `for` is a plain word, and no keyword, measure or term")
    loops = document.outline.loops
    span = loops.by_owner[old.owner].span
    for mention in (*document.outline.mentions.values(), *loops.mentions):
        is_within = span.start <= mention.span.start < span.end
        if is_within and mention.span.text == name and mention.symbol.space != "column":
            raise Refusal(f"`{name}` is taken: see {where(mention.span)}")
    if name in loops.variables_at(span.start):
        raise Refusal(f"`{name}` is the variable of a `for` around this one")
    return [(mention.span, name) for mention in loops.mentions if mention.symbol == old]


def _apart(spelling: str, span: Span) -> str:
    """A new name, with a space on each side where it would run into a neighbour.

    The old name may have touched them if it was quoted, as in `of"Red"`.
    """
    text = span.source.text
    if _would_join(text[span.start - 1]):
        spelling = f" {spelling}"
    if _would_join(text[span.end : span.end + 1]):
        spelling = f"{spelling} "
    return spelling


def _would_join(character: str) -> bool:
    return character.isalnum() or character in ("_", "'")


def _name(wanted: str) -> str:
    """The new name that the user typed, which may come with its quotes."""
    text = normalise(wanted).strip()
    lexemes = lex(text)
    is_quoted = bool(lexemes) and lexemes[0].kind == "STRING" and lexemes[0].text == text
    name = name_of(lexemes[0]) if is_quoted else text
    if not name.strip() or "\n" in name:
        raise Refusal("a name is one line, and cannot be empty")
    if len(name) > limits.NAME_LENGTH:
        raise Refusal(f"a name has at most {limits.NAME_LENGTH} characters")
    return name


def _sharing(models: Models, document: Document, symbol: Symbol) -> list[Model]:
    """The models that a rename touches. A file that it changes may be a part of further ones."""
    changing = [document]
    found = []
    for own in changing:
        for model in map(models.compiled, models.documents.roots(own)):
            if model not in found:
                found.append(model)
                owners = dict.fromkeys(
                    owner for owner, mention in model.mentions() if mention.symbol == symbol
                )
                changing += [owner for owner in owners if owner not in changing]
    return found


def _check_reach(model: Model, symbol: Symbol) -> None:
    """Raise Refusal unless every use of the name can be found, and changed."""
    try:
        in_sheets = model.sheet_mentions
    except ModelError as fault:
        first = next(found for found in fault.diagnostics if found.severity == "error")
        place = f" in {where(first.span)}" if first.span else ""
        raise Refusal(f"first mend the error{place}: {first.message}") from None
    for document, mention in model.repeated():
        if (
            mention.symbol == symbol
            and mention.span.start not in document.outline.loops.plain_slots
        ):
            raise Refusal(f"`{symbol.name}` is also given by a `for`, in {where(mention.span)}")
    places = Counter(mention.span for _, mention in model.mentions())
    for _, mention in model.mentions():
        if mention.symbol == symbol and places[mention.span] > 1:
            place = where(mention.span)
            raise Refusal(f"`{symbol.name}` is both a process and a material in {place}")
    for mention in in_sheets:
        if mention.symbol == symbol:
            place = where(mention.span)
            raise Refusal(f"`{symbol.name}` is also in {place}, and a spreadsheet is not edited")
    if symbol == Symbol("parameter", "unmet"):  # the one term that a parameter can hide
        for _, mention in model.mentions():
            if mention.symbol == Symbol("term", "unmet"):
                raise Refusal(f"`unmet` may be the term or the parameter in {where(mention.span)}")


def _check_free(model: Model, symbol: Symbol) -> None:
    """Raise Refusal if the new name is taken.

    A parameter would also capture an undeclared word, such as the `h` of `0.02 / h`.
    """
    is_parameter = symbol.space == "parameter"
    if is_parameter and symbol.name.lower() in _NOT_PARAMETERS:
        raise Refusal(f"`{symbol.name}` has a meaning of its own in arithmetic")
    in_text = [mention for _, mention in (*model.mentions(), *model.repeated())]
    for mention in in_text + model.sheet_mentions:
        if mention.symbol.name == symbol.name and _would_capture(symbol, mention):
            raise Refusal(f"`{symbol.name}` would change the changeover in {where(mention.span)}")
        if mention.symbol == symbol and (mention.declared_by or is_parameter):
            raise Refusal(f"`{symbol.name}` is taken: see {where(mention.span)}")


def _would_capture(new: Symbol, mention: Mention) -> bool:
    """Whether a new name would win over the word `other`, or over a type that heads a table."""
    if mention.is_heading and "type" in (new.space, mention.symbol.space):
        return {new.space, mention.symbol.space} in ({"type", "process"}, {"type", "material"})
    is_other = mention.symbol.space == "builtin" and mention.symbol.name.lower() == "other"
    return is_other and new.space in ("process", "material")
