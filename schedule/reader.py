"""Reads a result from JSON, and names the path of whatever is wrong in it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, TypeVar, cast, get_args

from plantc.grammar.diagnostics import ModelError, error, listing
from plantc.grammar.source import Source, Span, normalise
from plantc.schedule.types import (
    Allocation,
    Batch,
    Change,
    CyclePlan,
    Disposal,
    Result,
    Status,
    StepRun,
    Transfer,
)
from plantc.schedule.writer import FORMAT

_LARGEST = 1e100
T = TypeVar("T")


def from_json(source: Source) -> Result:
    """Raises ModelError if the text is no result. Whether its schedule is valid is not asked."""
    root = _Field(_load(source), source.name, "")
    version = root["format"].number()
    if version != FORMAT:
        raise root["format"].wrong(f"{FORMAT}, the format that this version of plantc reads")
    if root["batches"].value is None and root["status"].value in (None, "optimal", "feasible"):
        raise root["batches"].wrong("a list")
    status = root["status"].optional(_Field.text) or "feasible"
    if status not in get_args(Status):
        raise root["status"].wrong(listing(get_args(Status), "or"))
    return Result(
        status=cast(Status, status),
        objective=root["objective"].optional(_Field.number),
        bound=root["bound"].optional(_Field.number),
        terms=root["terms"].amounts(),
        backend=root["backend"].optional(_Field.text),
        method=root["method"].optional(_Field.text),
        bound_by=root["bound_by"].optional(_Field.text),
        seconds=root["seconds"].optional(_Field.number),
        notes=tuple(note.text() for note in root["notes"]),
        start=root["start"].optional(_date),
        batches=tuple(map(_batch, root["batches"])),
        allocations=tuple(map(_allocation, root["allocations"])),
        cycle=root["cycle"].optional(_cycle),
        changes=root["changes"].optional(_changes),
    )


def _load(source: Source) -> object:
    try:
        return json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as fault:
        span = Span(source, fault.pos, fault.pos + 1)
        raise error(f"this is not JSON: {fault.msg.lower()}", span) from None
    except RecursionError:
        raise error(f"{source.name}: the JSON is nested too deeply to be a result") from None
    except ValueError as fault:
        raise error(f"{source.name}: {fault}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key `{key}` stands twice in one object")
        found[key] = value
    return found


class _Field:
    """A value of the file, and the path to it. Iterating over a missing list gives nothing."""

    def __init__(self, value: object, file: str, path: str) -> None:
        self.value, self._file, self._path = value, file, path

    def __getitem__(self, key: str) -> _Field:
        if not isinstance(self.value, dict):
            raise self.wrong("an object")
        return _Field(self.value.get(key), self._file, f"{self._path}.{key}".lstrip("."))

    def __iter__(self) -> Iterator[_Field]:
        if not isinstance(self.value, list | None):
            raise self.wrong("a list")
        for index, item in enumerate(self.value or ()):
            yield _Field(item, self._file, f"{self._path}[{index}]")

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.wrong("text")
        return normalise(self.value)

    def number(self) -> float:
        if isinstance(self.value, bool) or not isinstance(self.value, int | float):
            raise self.wrong("a number")
        if abs(self.value) > _LARGEST or math.isnan(self.value):
            raise self.wrong("a finite number")
        return float(self.value)

    def amounts(self) -> dict[str, float]:
        if not isinstance(self.value, dict | None):
            raise self.wrong("an object")
        return {normalise(key): self[key].number() for key in self.value or ()}

    def optional(self, read: Callable[[_Field], T]) -> T | None:
        return None if self.value is None else read(self)

    def wrong(self, wanted: str) -> ModelError:
        found = {dict: "an object", list: "a list", type(None): "missing"}.get(type(self.value))
        found = f'the text "{self.value}"' if isinstance(self.value, str) else found
        what = f"`{self._path}`" if self._path else "a result"
        return error(f"{self._file}: {what} must be {wanted}, but is {found or self.value!s:.60}")


def _batch(data: _Field) -> Batch:
    return Batch(
        id=data["id"].text(),
        process=data["process"].text(),
        size=data["size"].number(),
        takes=data["takes"].amounts(),
        makes=data["makes"].amounts(),
        steps=tuple(map(_run, data["steps"])),
        transfers=tuple(map(_transfer, data["transfers"])),
    )


def _run(data: _Field) -> StepRun:
    changeover = data["changeover"].optional(_Field.number)
    return StepRun(data["step"].text(), data["unit"].text(), *_times(data), changeover)


def _date(data: _Field) -> datetime | None:
    """Other programs may have put something else under this name."""
    try:
        return datetime.fromisoformat(str(data.value)).replace(tzinfo=None)
    except ValueError:
        return None


def _changes(data: _Field) -> tuple[Change, ...] | None:
    """Other programs may have put something else under this name."""
    kinds: dict[str, Any] = {kind: kind for kind in ("shifted", "changed", "added", "removed")}
    try:
        return tuple(
            Change(
                each["batch"].text(), kinds[each["kind"].text()], each["before"].optional(_batch)
            )
            for each in data
        )
    except (ModelError, KeyError):
        return None


def _transfer(data: _Field) -> Transfer:
    junction = data["junction"].optional(_Field.text)
    return Transfer(data["from"].text(), data["to"].text(), junction, *_times(data))


def _times(data: _Field) -> tuple[float, float]:
    return data["start"].number(), data["end"].number()


def _allocation(data: _Field) -> Allocation:
    batch = data["batch"].optional(_Field.text)
    return Allocation(data["order"].text(), batch, data["quantity"].number())


def _cycle(data: _Field) -> CyclePlan:
    disposals = tuple(
        Disposal(entry["material"].text(), entry["time"].number(), entry["quantity"].number())
        for entry in data["disposals"]
    )
    return CyclePlan(data["length"].number(), data["opening"].amounts(), disposals)
