"""Builds a plant from Python values. It writes statements, so they meet the checks of any text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby
from typing import Any, Literal, Self

from plantc.building import tables, words
from plantc.building.parts import (
    Lines,
    Step,
    Uses,
    block,
    flow_line,
    line,
    on_lines,
    selection,
    step_lines,
    uses_of,
)
from plantc.building.words import Interval, Names, Number, Window, is_missing, properties
from plantc.grammar.diagnostics import wrong_argument
from plantc.model import Model, parse

Flows = str | Mapping[str, Interval]
"""One material, or the part of the batch that each is: 0.4, "40%" or (0.2, 0.7)."""
Table = Any
"""A data frame, a list of mappings, or a mapping of them by name. Its columns are arguments."""


class Builder:
    """Each method adds the statement of its name, and returns the builder."""

    def __init__(
        self,
        title: str = "Plant",
        *,
        time_in: str = "h",
        quantity_in: str = "kg",
        start: date | str | None = None,
        horizon: Number | None = None,
        time_resolution: Number | None = None,
        quantity_resolution: Number | None = None,
        cycle: Number | bool = False,
        fill_by_due_date: bool = False,
    ) -> None:
        self._statements: list[tuple[str, list[str]]] = []
        self._ranks: list[str] = []
        steps = [
            f"{kind} {words.number(f'{kind}_resolution', step)}"
            for kind, step in (("time", time_resolution), ("quantity", quantity_resolution))
            if step is not None
        ]
        self._add(
            "plant",
            f"plant {words.name('title', title)}",
            f"time in {_measure('time_in', time_in)}",
            f"quantity in {_measure('quantity_in', quantity_in)}",
            *properties(start=start, horizon=horizon),
            *[f"resolution {', '.join(steps)}"] * bool(steps),
            *(["cycle"] * cycle if isinstance(cycle, bool) else properties(cycle=cycle)),
            *["fill by due date"] * words.flag("fill_by_due_date", fill_by_due_date),
        )

    def param(self, name: str, value: Number) -> Self:
        return self._add(
            "param", f"param {words.name('name', name)} = {words.number('value', value)}"
        )

    def material(
        self,
        name: str,
        *,
        stock: Number | Literal["unlimited"] | None = None,
        capacity: Number | None = None,
        price: Number | None = None,
        holding: Number | None = None,
        backlog: Number | None = None,
        demand: Number | None = None,
        disposal: Number | None = None,
    ) -> Self:
        parts = properties(stock=stock, capacity=capacity, price=price, holding=holding)
        parts += properties(backlog=backlog, demand=demand, disposal=disposal)
        return self._add("material", line(f"material {words.name('name', name)}", parts))

    def supply(self, material: str, quantity: Number, at: Number) -> Self:
        what = f"{words.number('quantity', quantity)} of {words.name('material', material)}"
        return self._add("supply", f"supply {what} at {words.number('at', at)}")

    def unit(
        self,
        name: str,
        *,
        types: Names = (),
        capacity: Number | None = None,
        ready: Number | None = None,
        last: str | None = None,
        down: Iterable[Window] = (),
    ) -> Self:
        parts = [f"type {' '.join(found)}"] if (found := words.names("types", types)) else []
        parts += properties(capacity=capacity, ready=ready)
        parts += [] if last is None else [f"last {words.name('last', last)}"]
        parts += (f"down {words.window('down', stop)}" for stop in words.items("down", down))
        return self._add("unit", line(f"unit {words.name('name', name)}", parts))

    def junction(
        self, name: str, sources: Names, targets: Names, *, rate: Number | None = None
    ) -> Self:
        parts = [f"from {' '.join(words.names('sources', sources))}"]
        parts += [f"to {' '.join(words.names('targets', targets))}", *properties(rate=rate)]
        return self._add("junction", line(f"junction {words.name('name', name)}", parts))

    def utility(
        self,
        name: str,
        capacity: Number | None = None,
        *,
        during: Iterable[tuple[Number, Window]] = (),
    ) -> Self:
        """`during` has another capacity for some times, as in `[(6, (5, 8))]`."""
        parts = properties(capacity=capacity)
        for level in words.items("during", during):
            if not isinstance(level, tuple | list) or len(level) != 2:
                raise wrong_argument("during", "made of (capacity, (start, end))", level)
            amount, when = words.number("during", level[0]), words.window("during", level[1])
            parts.append(f"capacity {amount} during {when}")
        return self._add("utility", line(f"utility {words.name('name', name)}", parts))

    def task(
        self,
        name: str,
        on: Lines,
        *,
        takes: Flows | None = None,
        makes: Flows | None = None,
        after: Mapping[str, Number] | None = None,
        size: Interval | None = None,
        batches: Interval | Literal["fewest"] | None = None,
        campaign: int | None = None,
        uses: Uses | None = None,
        quality: Mapping[str, Number] | None = None,
    ) -> Self:
        """`after` gives the time at which an output arrives, if that is not the end."""
        lines = _process(takes, makes, after, size, batches, campaign, uses, quality)
        return self._add("", *block(f"task {words.name('name', name)}", [*lines, *on_lines(on)]))

    def recipe(
        self,
        name: str,
        steps: Iterable[Step | Mapping[str, Any]],
        *,
        takes: Flows | None = None,
        makes: Flows | None = None,
        after: Mapping[str, Number] | None = None,
        size: Interval | None = None,
        batches: Interval | Literal["fewest"] | None = None,
        campaign: int | None = None,
        uses: Uses | None = None,
        quality: Mapping[str, Number] | None = None,
        storage: Literal["unlimited", "none"] = "unlimited",
        wait: Number | None = None,
    ) -> Self:
        if storage not in ("unlimited", "none"):
            raise wrong_argument("storage", '"unlimited" or "none"', storage)
        lines = _process(takes, makes, after, size, batches, campaign, uses, quality)
        lines += [
            *["storage none"] * (storage == "none"),
            *properties(wait=wait),
            *step_lines(steps),
        ]
        return self._add("", *block(f"recipe {words.name('name', name)}", lines))

    def changeover(
        self,
        before: str | None = None,
        after: str | None = None,
        *,
        time: Number | None = None,
        cost: Number | None = None,
        forbidden: bool = False,
        uses: Uses | None = None,
        units: Names = (),
        types: Names = (),
    ) -> Self:
        """None stands for any process. A later one overrides an earlier one."""
        sides = (
            "any" if x is None else words.name(key, x)
            for key, x in (("before", before), ("after", after))
        )
        parts = [*properties(time=time, cost=cost), *uses_of(uses)]
        parts += ["forbidden"] * words.flag("forbidden", forbidden)
        head = f"changeover on {selection(units, types)}".removesuffix(" on any")
        return self._add(head, line(" -> ".join(sides), parts or ["time 0"]))

    def changeover_matrix(
        self, times: Table, *, uses: Uses | None = None, units: Names = (), types: Names = ()
    ) -> Self:
        """A row is "from" and a column is "to". A cell is a time, "forbidden" or empty."""
        units, types = (tuple(x) if isinstance(x, Iterator) else x for x in (units, types))
        for before, after, time in tables.cells("times", times):
            is_banned = time == "forbidden"
            self.changeover(
                before,
                after,
                time=None if is_banned else time,
                forbidden=is_banned,
                uses=uses,
                units=units,
                types=types,
            )
        return self

    def order(
        self,
        name: str,
        material: str,
        quantity: Number,
        *,
        release: Number | None = None,
        due: Number | None = None,
        deadline: Number | None = None,
        weight: Number | None = None,
        holding: Number | None = None,
        backlog: Number | None = None,
        penalty: Number | None = None,
        pickup: bool = False,
    ) -> Self:
        parts = [f"{words.number('quantity', quantity)} of {words.name('material', material)}"]
        parts += properties(release=release, due=due, deadline=deadline, weight=weight)
        parts += properties(holding=holding, backlog=backlog, penalty=penalty)
        parts += ["pickup"] * words.flag("pickup", pickup)
        return self._add("order", line(f"order {words.name('name', name)}", parts))

    def minimize(self, terms: str | Mapping[str, Number]) -> Self:
        """Adds a rank: "tardiness + 0.1 * makespan", or the weight of each term."""
        return self._rank("minimize", terms)

    def maximize(self, terms: str | Mapping[str, Number]) -> Self:
        return self._rank("maximize", terms)

    def add(self, **tables_by_kind: Table) -> Self:
        """Calls a method for each row, as in `add(orders=frame, units=[{"name": "R1"}])`."""
        for kind, table in tables_by_kind.items():
            if kind not in KINDS:
                raise wrong_argument(kind, f"one of {', '.join(KINDS)}", kind)
            tables.for_each_row(getattr(self, KINDS[kind]), kind, table)
        return self

    def text(self) -> str:
        """The statements so far. The lines of diagnostics are lines of this text."""
        parts = []
        for kind, group in groupby(self._statements, key=lambda statement: statement[0]):
            own = ["\n".join(lines) for _, lines in group]
            own = block(kind, own) if kind.startswith("changeover") else own
            parts.append(("\n" if kind else "\n\n").join(own))
        return "\n\n".join([*parts, *[" then ".join(self._ranks)] * bool(self._ranks)]) + "\n"

    def build(self) -> Model:
        """Raises ModelError, as `load` does."""
        return parse(self.text(), name="<builder>")

    def _add(self, kind: str, *lines: str) -> Self:
        self._statements.append((kind, list(lines)))
        return self

    def _rank(self, sense: str, terms: object) -> Self:
        if not isinstance(terms, str):
            weights = [(words.number("terms", x), term) for term, x in words.pairs("terms", terms)]
            terms = " + ".join(
                term if x == "1" else f"({x}) * {term}" if " " in x else f"{x} * {term}"
                for x, term in weights
            )
        self._ranks.append(f"{sense} {words.number('terms', terms)}")
        return self


KINDS = {
    **{f"{kind}s": kind for kind in ("param", "material", "unit", "junction", "task", "recipe")},
    "supplies": "supply",
    "utilities": "utility",
    "changeovers": "changeover",
    "orders": "order",
}


def _measure(argument: str, value: object) -> str:
    return (
        words.name(argument, value).strip('"')
        if str(value).isalnum()
        else words.name(argument, value)
    )


def _process(
    takes: object,
    makes: object,
    after: object,
    size: object,
    batches: object,
    campaign: object,
    uses: object,
    quality: object,
) -> list[str]:
    lines = [*flow_line("takes", takes, None), *flow_line("makes", makes, after)]
    ranges = (("size", size), ("batches", batches))
    lines += (
        f"{key} {words.interval(key, value)}" for key, value in ranges if not is_missing(value)
    )
    lines += [*properties(campaign=campaign), *uses_of(uses)]
    if quality is not None:
        figures = (
            f"{key} {(words.percent if key == 'tolerance' else words.number)('quality', value)}"
            for key, value in words.pairs("quality", quality)
        )
        lines.append(f"quality {', '.join(figures)}")
    return lines


def from_data(data: Mapping[str, Any]) -> Model:
    """A model from plain data: the arguments of a `Builder`, its tables, and `objectives`.

    Each objective is a mapping such as `{"minimize": "tardiness"}`.
    """
    if not isinstance(data, Mapping):
        raise wrong_argument("data", "a mapping", data)
    settings = {key: value for key, value in data.items() if key not in (*KINDS, "objectives")}
    builder = tables.call(Builder, "data", settings, [*KINDS, "objectives"])
    builder.add(**{kind: data[kind] for kind in KINDS if kind in data})
    for rank in tables.rows("objectives", data.get("objectives", ())):
        if len(rank) != 1 or not rank.keys() <= {"minimize", "maximize"}:
            raise wrong_argument(
                "objectives", 'made of {"minimize": ...} or {"maximize": ...}', rank
            )
        builder._rank(*next(iter(rank.items())))
    return builder.build()
