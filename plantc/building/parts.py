"""The parts of a task or a recipe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from plantc.building import words
from plantc.building.tables import call
from plantc.building.words import Interval, Names, Number
from plantc.grammar.diagnostics import wrong_argument

Uses = Mapping[str, Number]
"""By utility."""


@dataclass(frozen=True)
class On:
    """An `on` line: for some units, or for every unit that has all of some `types`."""

    units: Names = ()
    _: KW_ONLY
    types: Names = ()
    size: Interval | None = None
    time: Number | None = None
    cost: Number | None = None
    setup_time: Number | None = None
    setup_cost: Number | None = None
    pausable: bool = False
    uses: Uses | None = None


Lines = On | Mapping[str, Any] | Iterable[On | Mapping[str, Any]]
"""A mapping holds the arguments of an `On`."""


@dataclass(frozen=True)
class Step:
    """A step of a recipe. It follows the one before it, unless it has `after` or a `share`."""

    name: str
    on: Lines
    _: KW_ONLY
    after: Names = ()
    share: Number | None = None
    wait: Number | None = None
    uses: Uses | None = None


def selection(units: object, types: object) -> str:
    named, typed = words.names("units", units), words.names("types", types)
    if named and typed:
        raise wrong_argument("types", "left out where `units` are named", types)
    return ", ".join(named) or " ".join(["any", *typed])


def uses_of(uses: object) -> list[str]:
    found = [] if words.is_missing(uses) else words.pairs("uses", uses)
    return [f"uses {words.number('uses', amount)} of {name}" for name, amount in found]


def on_lines(lines: object) -> Iterator[str]:
    for each in words.items("on", [lines] if isinstance(lines, On | Mapping) else lines):
        on = call(On, "on", each) if isinstance(each, Mapping) else each
        if not isinstance(on, On):
            raise wrong_argument("on", "made of `plantc.On`s", each)
        parts = [] if words.is_missing(on.size) else [f"size {words.interval('size', on.size)}"]
        parts += words.properties(
            time=on.time, cost=on.cost, setup_time=on.setup_time, setup_cost=on.setup_cost
        )
        parts += [*["pausable"] * words.flag("pausable", on.pausable), *uses_of(on.uses)]
        yield line(f"on {selection(on.units, on.types)}", parts)


def step_lines(steps: object) -> Iterator[str]:
    for each in words.items("steps", steps):
        step = call(Step, "steps", each) if isinstance(each, Mapping) else each
        if not isinstance(step, Step):
            raise wrong_argument("steps", "made of `plantc.Step`s", each)
        parts = [f"from {', '.join(after)}"] if (after := words.names("after", step.after)) else []
        parts += [] if step.share is None else [f"share {words.percent('share', step.share)}"]
        parts += [*words.properties(wait=step.wait), *uses_of(step.uses), *on_lines(step.on)]
        yield from block(f"step {words.name('name', step.name)}", parts)


def flow_line(side: str, flows: object, after: object) -> list[str]:
    delays = dict(words.pairs("after", after or {}))
    parts: list[tuple[str, object]] = (
        [(words.name(side, flows), 1)] if isinstance(flows, str) else words.pairs(side, flows or {})
    )
    if unknown := delays.keys() - dict(parts):
        raise wrong_argument("after", "by a material that is made", min(unknown))
    found = [
        ("" if part == 1 else f"{words.interval(side, part, as_percent=True)} ")
        + name
        + (f" after {words.number('after', delays[name])}" if name in delays else "")
        for name, part in parts
    ]
    return [f"{side} {', '.join(found)}"] if found else []


def line(head: str, parts: list[str]) -> str:
    return f"{head}: {', '.join(parts)}" if parts else head


def block(head: str, lines: Iterable[str]) -> list[str]:
    return [f"{head} {{", *(f"  {each}" for each in lines), "}"]
