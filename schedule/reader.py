"""Reads a result from JSON, and names the path of whatever is wrong in it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import TypeVar, cast, get_args

from plantc.grammar.diagnostics import ModelError, error, listing
from plantc.grammar.source import Source, Span, normalise
from plantc.schedule.parts import ChangeKind
from plantc.schedule.types import (
    Allocation,
    Batch,
    Change,
    CleaningRun,
    CyclePlan,
    Disposal,
    Lot,
    LotFlow,
    Result,
    Status,
    StepRun,
    Transfer,
)
from plantc.schedule.writer import FORMAT

_LARGEST = 1e100
T = TypeVar("T")


def from_json(source: Source) -> Result:
    """Reads a result, without asking whether its schedule is valid.

    Raises ModelError if the text is no result.
    """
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
        lots=tuple(map(_lot, root["lots"])),
        cleanings=tuple(map(_cleaning, root["cleanings"])),
        now=root["now"].optional(_Field.number),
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
        self.value = value
        self._file = file
        self._path = path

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

    def index(self) -> int:
        if self.number() < 0 or self.number() % 1:
            raise self.wrong("a whole number from 0")
        return int(self.number())

    def amounts(self) -> dict[str, float]:
        if not isinstance(self.value, dict | None):
            raise self.wrong("an object")
        return {normalise(key): self[key].number() for key in self.value or ()}

    def optional(self, read: Callable[[_Field], T]) -> T | None:
        return None if self.value is None else read(self)

    def wrong(self, wanted: str) -> ModelError:
        """The error that says what this field must be, and what it is."""
        what = f"`{self._path}`" if self._path else "a result"
        return error(f"{self._file}: {what} must be {wanted}, but is {self._described():.60}")

    def _described(self) -> str:
        if self.value is None:
            return "missing"
        if isinstance(self.value, dict):
            return "an object"
        if isinstance(self.value, list):
            return "a list"
        if isinstance(self.value, str):
            return f'the text "{self.value}"'
        return str(self.value)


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
    """The date of time 0, or None if another program has put something else there."""
    try:
        return datetime.fromisoformat(str(data.value)).replace(tzinfo=None)
    except ValueError:
        return None


def _changes(data: _Field) -> tuple[Change, ...] | None:
    """The changes to an earlier plan, or None if another program has put something else there."""
    try:
        return tuple(map(_change, data))
    except ModelError:
        return None


def _change(data: _Field) -> Change:
    kind = data["kind"].text()
    if kind not in get_args(ChangeKind):
        raise data["kind"].wrong(listing(get_args(ChangeKind), "or"))
    return Change(data["batch"].text(), cast(ChangeKind, kind), data["before"].optional(_batch))


def _transfer(data: _Field) -> Transfer:
    junction = data["junction"].optional(_Field.text)
    return Transfer(data["from"].text(), data["to"].text(), junction, *_times(data))


def _times(data: _Field) -> tuple[float, float]:
    return data["start"].number(), data["end"].number()


def _allocation(data: _Field) -> Allocation:
    batch = data["batch"].optional(_Field.text)
    supply = data["supply"].optional(_Field.index)
    return Allocation(data["order"].text(), batch, data["quantity"].number(), supply)


def _lot(data: _Field) -> Lot:
    return Lot(
        id=data["id"].text(),
        material=data["material"].text(),
        tank=data["tank"].optional(_Field.text),
        inflows=tuple(map(_inflow, data["in"])),
        outflows=tuple(map(_outflow, data["out"])),
        changeover=data["changeover"].optional(_Field.number),
    )


def _inflow(data: _Field) -> LotFlow:
    batch = data["batch"].optional(_Field.text)
    return LotFlow(batch, data["quantity"].number(), data["supply"].optional(_Field.index))


def _outflow(data: _Field) -> LotFlow:
    return LotFlow(data["batch"].text(), data["quantity"].number())


def _cleaning(data: _Field) -> CleaningRun:
    return CleaningRun(data["unit"].text(), *_times(data))


def _cycle(data: _Field) -> CyclePlan:
    disposals = tuple(
        Disposal(entry["material"].text(), entry["time"].number(), entry["quantity"].number())
        for entry in data["disposals"]
    )
    return CyclePlan(data["length"].number(), data["opening"].amounts(), disposals)
