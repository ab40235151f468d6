"""Renames a name in every model that shares it, or says why that is not safe."""

from __future__ import annotations

from collections import defaultdict

from plantc.editor.checking import where
from plantc.editor.documents import Document
from plantc.editor.models import Model, Models
from plantc.editor.symbols import ALL_TERMS, DECLARED_SPACES, Mention, Symbol, spell
from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, PlantcError
from plantc.grammar.lexer import lex, name_of
from plantc.grammar.source import Span, normalise

_NOT_PARAMETERS = ("size", "forbidden", *ALL_TERMS)


class Refusal(PlantcError):
    """A rename that is not safe. The message tells the user why."""


def prepare(models: Models, document: Document, offset: int) -> Mention:
    """The name at an offset. Raises Refusal if it cannot be renamed."""
    mention = document.outline.mention_at(offset)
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
    places: dict[Document, dict[Span, str]] = defaultdict(dict)
    for model in _sharing(models, document, old):
        _check_free(model, new)
        for owner, mention in model.mentions():
            if mention.symbol == old:
                places[owner][mention.span] = _apart(spell(new.name), mention.span)
    return {owner: list(edits.items()) for owner, edits in places.items()}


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
    in_text = [mention for _, mention in model.mentions()]
    for mention in in_text + model.sheet_mentions:
        if mention.symbol == symbol and (mention.declared_by or is_parameter):
            raise Refusal(f"`{symbol.name}` is taken: see {where(mention.span)}")
