"""The states that a board has been in, for undo and redo, and for starting again after a kill."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from plantc.grammar import limits
from plantc.grammar.diagnostics import error
from plantc.grammar.files import read_bytes

MOST_ENTRIES = 100
_FORMAT = 1
_PLAN_NAME = re.compile(r"[0-9a-f]+")
T = TypeVar("T")


@dataclass(frozen=True)
class KeptPlan:
    """A plan in the board's folder."""

    name: str
    model: str
    """The fingerprint of the model for which it was made. Its status and bound speak of that."""
    late: tuple[str, ...]
    """The orders that it leaves late or drops."""


@dataclass(frozen=True)
class Entry:
    """The board after one action."""

    label: str
    text: str
    """Of the board's file."""
    now: str | None = None
    """As `--now` takes it."""
    before: KeptPlan | None = None
    """The plan that the action was done to."""
    plan: KeptPlan | None = None
    """The best plan since, if one was found."""

    @property
    def latest(self) -> KeptPlan | None:
        """The plan from which the next one is made."""
        return self.plan or self.before


@dataclass(frozen=True)
class Journal:
    """The entries from the oldest to the last that can be redone, and the place of the present."""

    entries: tuple[Entry, ...]
    position: int = 0
    adopted: str | None = None
    """The digest of the last plan that `--from` gave, so that it is not taken a second time."""

    @property
    def current(self) -> Entry:
        """The present state."""
        return self.entries[self.position]

    @property
    def to_undo(self) -> Entry | None:
        """The entry whose action an undo takes back."""
        return self.current if self.position else None

    @property
    def to_redo(self) -> Entry | None:
        """The entry whose action a redo does again."""
        following = self.entries[self.position + 1 :]
        return following[0] if following else None

    @property
    def plan_names(self) -> set[str]:
        """The plans that some entry needs."""
        return {plan.name for entry in self.entries for plan in (entry.before, entry.plan) if plan}

    def followed_by(self, entry: Entry) -> Journal:
        """Return the journal with a new present, after which there is nothing to redo."""
        entries = (*self.entries[: self.position + 1], entry)[-MOST_ENTRIES:]
        return replace(self, entries=entries, position=len(entries) - 1)

    def amended(self, entry: Entry) -> Journal:
        """Return the journal with another entry in place of the present one."""
        entries = list(self.entries)
        entries[self.position] = entry
        return replace(self, entries=tuple(entries))

    def to_json(self) -> str:
        """Return the text that `read_journal` reads."""
        return json.dumps({"format": _FORMAT, **asdict(self)}, indent=1) + "\n"


def read_journal(path: Path) -> Journal | None:
    """Return the journal in a file, or None if there is none. Raises ModelError if damaged."""
    if not path.exists():
        return None
    try:
        data = json.loads(read_bytes(path, limits.RESULT_BYTES))
        entries = tuple(map(_entry, data["entries"]))
        if data["format"] == _FORMAT and _typed(data["position"], int) in range(len(entries)):
            return Journal(entries, data["position"], data["adopted"])
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    hint = "delete it to go on with the statements and the last plan, but with nothing to undo"
    raise error(f"{path} is damaged, or is from a newer plantc", None, hint)


def _entry(data: Any) -> Entry:
    now = None if data["now"] is None else _typed(data["now"], str)
    label, text = _typed(data["label"], str), _typed(data["text"], str)
    return Entry(label, text, now, _plan(data["before"]), _plan(data["plan"]))


def _plan(data: Any) -> KeptPlan | None:
    if data is None:
        return None
    if not _PLAN_NAME.fullmatch(data["name"]):
        raise ValueError(data["name"])
    return KeptPlan(data["name"], data["model"], tuple(_typed(name, str) for name in data["late"]))


def _typed(value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(value)
    return value
