"""Keeps finished scenarios, a line of JSON each, under a digest of all that went into them."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import plantc
from plantc import files
from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.files import failure
from plantc.grammar.paths import real_path
from plantc.grammar.source import Source
from plantc.model import Model
from plantc.schedule.reader import from_json
from plantc.sweeps.solving import Outcome, Settings

_HEADER = b'{"plantc sweep journal": 1}'


def default_path(model_path: Path) -> Path:
    """Return the place of a model's journal.

    It is in the user's cache, as a model's folder may be read-only or under version control.
    """
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = f"{model_path.stem[:40]}-{_digest(real_path(model_path))[:12]}.jsonl"
    return Path(cache, "plantc", "sweeps", name)


def keys(model: Model, settings: Settings, scenarios: Iterable[Mapping[str, str]]) -> list[str]:
    """Return the key of each scenario: a digest of the model, the settings and its values.

    Paths are left out: the text names each file, and they are read in its order.
    """
    source, overrides, read = model._origin
    contents = [hashlib.sha256(data).hexdigest() for data in read.contents.values()]
    shared = _digest([plantc.__version__, source.text, contents, asdict(settings)])
    return [_digest([shared, {**overrides, **values}]) for values in scenarios]


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


class Journal:
    """A file of the outcomes of finished scenarios, from which a sweep resumes.

    A line break goes before each entry, so that a torn one never spoils the next.
    """

    def __init__(self, path: Path, *, fresh: bool) -> None:
        self._path = path
        start = self._first_bytes()
        if not _HEADER.startswith(start):
            raise error(f"will not write to {path}, as it is not the journal of a sweep")
        if fresh or start != _HEADER:
            files.write_bytes(path, _HEADER)

    def _first_bytes(self) -> bytes:
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise error(f"cannot keep a journal in {self._path}: it is not a file")
        try:
            with self._path.open("a+b") as file:
                file.seek(0)
                return file.read(len(_HEADER))
        except OSError as fault:
            raise failure("write", str(self._path), fault) from None

    def read(self, wanted: Collection[str]) -> dict[str, Outcome]:
        """Return the outcomes that the journal has for some keys. A damaged line is skipped."""
        found = {}
        with self._path.open("rb") as file:
            for line in file:
                with suppress(ValueError, KeyError, TypeError, ModelError):
                    entry = json.loads(line)
                    if entry["key"] in wanted:
                        found[entry["key"]] = self._outcome(entry)
        return found

    def _outcome(self, entry: Mapping[str, Any]) -> Outcome:
        result = None
        if entry["result"]:
            result = from_json(Source(json.dumps(entry["result"]), str(self._path)))
        return Outcome(result, entry["message"], tuple(map(float, entry["score"])))

    def add(self, key: str, outcome: Outcome) -> None:
        """Append an outcome. A failure is only a warning, as a full disk must not end the sweep."""
        result = json.loads(outcome.result.to_json()) if outcome.result else None
        entry = {"key": key, "message": outcome.message, "score": outcome.score, "result": result}
        try:
            with self._path.open("ab") as file:
                file.write(f"\n{json.dumps(entry)}".encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as fault:
            message = f"cannot write {self._path}, so this sweep may not resume: {fault.strerror}"
            warnings.warn(message, stacklevel=1)
