"""Edits the text of the board's file, one statement at a time. All else in it stays as it is."""

from __future__ import annotations

import re
from contextlib import suppress

from plantc.building import words
from plantc.grammar.diagnostics import ModelError, Report
from plantc.grammar.parser import parse
from plantc.grammar.source import Source
from plantc.grammar.syntax import Clause

SIGNATURE = "# Written by plantc serve."
_REPLAN = "# To replan, in this folder:"
_COMMAND_LINE = re.compile(rf"^{re.escape(_REPLAN)}.*\n?", re.MULTILINE)
_SIGNATURE_LINE = re.compile(rf"^{re.escape(SIGNATURE)}.*\n?", re.MULTILINE)
_NAME_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|(?P<comment>#.*)""")
_SEPARATOR = re.compile(r"[ \t]*;?[ \t]*")


def new_text(model_name: str) -> str:
    """Return the text of a board on which nothing has been done."""
    return f"{SIGNATURE} You may edit it too.\ninclude {words.name('MODEL', model_name)}\n\n"


def is_the_boards(text: str) -> bool:
    """Whether a text has the line by which a board knows its file."""
    return bool(_SIGNATURE_LINE.search(text))


def without_command(text: str) -> str:
    """Return a text without the comment that holds the command."""
    return _COMMAND_LINE.sub("", text)


def with_command(text: str, command: str) -> str:
    """Return a text with a command in a comment below its signature."""

    def add(signature: re.Match[str]) -> str:
        return f"{signature[0].rstrip()}\n{_REPLAN} {command}\n"

    return _SIGNATURE_LINE.sub(add, without_command(text), count=1)


def listed(text: str) -> list[Clause]:
    """Return the statements that can be read, other than the `include` of the model."""
    with suppress(ModelError):  # which is raised for a great many errors
        clauses = parse(Source(text, ""), Report()).root.clauses
        model = next((clause for clause in clauses if clause.kind == "include"), None)
        return [clause for clause in clauses if clause is not model]
    return []


def batch_statement(text: str, batch: str) -> Clause | None:
    """Return the statement about a batch, if the text has one outside a `for`."""
    batches = (clause for clause in listed(text) if clause.kind == "batch")
    return next((clause for clause in batches if clause.names[0].text == batch), None)


def added(text: str, statement: str) -> str:
    """Return a text with one more statement at its end."""
    ending = "" if text.endswith("\n") else "\n"
    return f"{text}{ending}{statement}\n"


def replaced(text: str, old: Clause, statement: str) -> str:
    """Return a text with a statement in place of another, and the other's comments above it."""
    found = _NAME_OR_COMMENT.finditer(old.span.text)
    comments = "".join(f"{each['comment']}\n" for each in found if each["comment"])
    return f"{text[: old.span.start]}{comments}{statement}{text[old.span.end :]}"


def removed(text: str, old: Clause) -> str:
    """Return a text without a statement, and without its line if nothing else is on it."""
    separator = _SEPARATOR.match(text, old.span.end)
    assert separator
    before, after = text[: old.span.start], text[separator.end() :]
    if before.rstrip(" \t").endswith("\n") and after.startswith("\n"):
        return before.rstrip(" \t") + after[1:]
    return before + after
