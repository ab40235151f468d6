"""Builds a plant from Python values. It writes statements, so they meet the checks of any text.

A method passes its arguments on by name, as `locals()`, and the table of properties says how each
is written. So a new property needs only its place in a signature here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, Literal, Self

from plantc.building import tables
from plantc.building.parts import Lines, Step, Uses
from plantc.building.words import Interval, Names, Number, Selection, Side, Window
from plantc.building.writer import Writer
from plantc.grammar.diagnostics import wrong_argument
from plantc.model import Model, parse

Flows = str | Mapping[str, Interval]
"""One material, or the part of the batch that each is: 0.4, "40%" or (0.2, 0.7)."""
Stock = Number | Iterable[tuple[Number, Interval | None]]
"""A quantity, "unlimited", or lots, each as (quantity, since)."""
Timed = Iterable[tuple[Number, Window | str]]
"""Values, each with the stretch of time, or the name of the calendar, in which it holds."""
Table = Any
"""A data frame, a list of mappings, or a mapping of them by name. Its columns are arguments."""

_METHOD_FOR_TABLE = {
    "params": "param",
    "materials": "material",
    "units": "unit",
    "tanks": "tank",
    "junctions": "junction",
    "calendars": "calendar",
    "cleanings": "cleaning",
    "tasks": "task",
    "recipes": "recipe",
    "supplies": "supply",
    "utilities": "utility",
    "changeovers": "changeover",
    "orders": "order",
    "batches": "batch",
}


class Builder:
    """A plant under construction. Each method adds its statement, and returns the builder."""

    def __init__(
        self,
        title: str = "Plant",
        *,
        time_in: str = "h",
        quantity_in: str = "kg",
        start: date | str | None = None,
        zone: str | None = None,
        horizon: Number | None = None,
        time_resolution: Number | None = None,
        quantity_resolution: Number | None = None,
        cycle: Number | bool = False,
        fill_by_due_date: bool = False,
    ) -> None:
        self._writer = Writer(locals())

    def param(self, name: str, value: Number) -> Self:
        """Add a named number, which arithmetic may use."""
        self._writer.param(name, value)
        return self

    def material(
        self,
        name: str,
        *,
        types: Names = (),
        stock: Stock | None = None,
        since: Interval | None = None,
        tanks: Selection = (),
        capacity: Number | None = None,
        price: Number | None = None,
        holding: Number | None = None,
        backlog: Number | None = None,
        demand: Number | None = None,
        disposal: Number | None = None,
        rest: Number | None = None,
        shelf_life: Number | None = None,
    ) -> Self:
        """Add a material, with its stock, its storage and its prices. `tanks` is its `in`."""
        self._writer.material(name, locals())
        return self

    def supply(
        self, material: str, quantity: Number, at: Number, *, for_orders: bool = False
    ) -> Self:
        """Add a delivery of a material into stock."""
        self._writer.supply(material, quantity, at, locals())
        return self

    def unit(
        self,
        name: str,
        *,
        types: Names = (),
        capacity: Number | None = None,
        ready: Number | None = None,
        last: str | None = None,
        down: Iterable[Window] = (),
        works: str | None = None,
        tanks: Selection = (),
        worked: Number | None = None,
        idle_since: Number | None = None,
    ) -> Self:
        """Add a unit. `down` lists its stops, each as (start, end) or (start, end, every)."""
        self._writer.unit(name, locals())
        return self

    def tank(
        self,
        name: str,
        *,
        types: Names = (),
        capacity: Number | None = None,
        holds: Mapping[str, Number] | None = None,
        since: Interval | None = None,
        ready: Number | None = None,
        last: str | None = None,
        down: Iterable[Window] = (),
        works: str | None = None,
    ) -> Self:
        """Add a tank. `holds` is its opening lot, as in `{"Mix": 4000}`, and `since` its inflow."""
        self._writer.tank(name, locals())
        return self

    def junction(
        self,
        name: str,
        sources: Selection,
        targets: Selection,
        *,
        rate: Number | None = None,
        down: Iterable[Window] = (),
        works: str | None = None,
    ) -> Self:
        """Add piping from some units to others."""
        self._writer.junction(name, locals())
        return self

    def calendar(
        self,
        name: str,
        shifts: str | Iterable[str],
        *,
        exceptions: Iterable[date | str | tuple[date | str, date | str]] = (),
    ) -> Self:
        """Add weekly hours, each as text such as "Mon..Fri 06:00..22:00".

        An exception is a day, or a pair of the first and the last.
        """
        self._writer.calendar(name, shifts, exceptions)
        return self

    def down(self, equipment: Selection, stops: Iterable[Window]) -> Self:
        """Add stops to units, tanks or junctions that are added elsewhere."""
        self._writer.down(equipment, stops)
        return self

    def cleaning(
        self,
        units: Names = (),
        *,
        types: Names = (),
        time: Number | None = None,
        cost: Number | None = None,
        uses: Uses | None = None,
        running: Number | None = None,
        idle: Number | None = None,
    ) -> Self:
        """Add a cleaning that is due after some `running` time, or after some `idle` time."""
        self._writer.cleaning(locals())
        return self

    def utility(
        self,
        name: str,
        capacity: Number | None = None,
        *,
        during: Timed = (),
        price: Number | None = None,
        price_during: Timed = (),
    ) -> Self:
        """Add a utility. `during` has another capacity for some times, as in `[(6, (5, 8))]`.

        `price_during` has other prices, as in `[(0.1, "Nights")]`.
        """
        self._writer.utility(name, locals())
        return self

    def task(
        self,
        name: str,
        on: Lines,
        *,
        types: Names = (),
        takes: Flows | None = None,
        makes: Flows | None = None,
        after: Mapping[str, Number] | None = None,
        size: Interval | None = None,
        batches: Interval | Literal["fewest"] | None = None,
        campaign: int | None = None,
        uses: Uses | None = None,
        quality: Mapping[str, Number] | None = None,
    ) -> Self:
        """Add a process of one step.

        `after` has the times of outputs that do not arrive at its end.
        """
        self._writer.task(name, locals())
        return self

    def recipe(
        self,
        name: str,
        steps: Iterable[Step | Mapping[str, Any]],
        *,
        types: Names = (),
        takes: Flows | None = None,
        makes: Flows | None = None,
        after: Mapping[str, Number] | None = None,
        size: Interval | None = None,
        batches: Interval | Literal["fewest"] | None = None,
        campaign: int | None = None,
        uses: Uses | None = None,
        quality: Mapping[str, Number] | None = None,
        storage: Literal["unlimited", "none"] = "unlimited",
        wait: Interval | None = None,
    ) -> Self:
        """Add a process of several steps. The arguments that `task` has too mean the same."""
        self._writer.recipe(name, locals())
        return self

    def changeover(
        self,
        before: Side = None,
        after: Side = None,
        *,
        time: Number | None = None,
        cost: Number | None = None,
        forbidden: bool = False,
        uses: Uses | None = None,
        units: Names = (),
        types: Names = (),
    ) -> Self:
        """Add a changeover, which overrides earlier ones. None stands for any process.

        A side may select by type, as `{"any": "dark"}` or `{"other": "dark"}`. Where `units` are
        tanks, the sides are materials.
        """
        self._writer.changeover(before, after, locals())
        return self

    def changeover_matrix(
        self, times: Table, *, uses: Uses | None = None, units: Names = (), types: Names = ()
    ) -> Self:
        """Add a changeover for each cell of a matrix.

        A row is "from" and a column is "to". A cell is a time, "forbidden" or empty.
        """
        # Every cell needs the units and the types, and an iterator would serve only the first.
        if isinstance(units, Iterator):
            units = tuple(units)
        if isinstance(types, Iterator):
            types = tuple(types)
        for before, after, time in tables.cells("times", times):
            is_forbidden = time == "forbidden"
            self.changeover(
                before,
                after,
                time=None if is_forbidden else time,
                forbidden=is_forbidden,
                uses=uses,
                units=units,
                types=types,
            )
        return self

    def order(
        self,
        name: str,
        material: str,
        quantity: Interval,
        *,
        release: Number | None = None,
        due: Number | None = None,
        deadline: Number | None = None,
        weight: Number | None = None,
        holding: Number | None = None,
        backlog: Number | None = None,
        penalty: Number | None = None,
        shortage: Number | None = None,
        pickup: bool = False,
    ) -> Self:
        """Add an order for a quantity of a material, or for a range given as (least, most)."""
        self._writer.order(name, material, quantity, locals())
        return self

    def batch(
        self,
        name: str,
        process: str | None = None,
        *,
        size: Number | None = None,
        on: str | None = None,
        start: Number | None = None,
        started: Number | None = None,
        ended: Number | None = None,
        yielded: Number | None = None,
        scrapped: Number | None = None,
        steps: Mapping[str, Mapping[str, Number | None]] | None = None,
    ) -> Self:
        """Pin a batch, or state facts about it.

        `steps` has the `on`, `start`, `started` and `ended` of a recipe's steps, by name.
        """
        self._writer.batch(name, locals())
        return self

    def minimize(self, terms: str | Mapping[str, Number]) -> Self:
        """Add a rank to minimise: "tardiness + 0.1 * makespan", or the weight of each term."""
        self._writer.rank("minimize", terms)
        return self

    def maximize(self, terms: str | Mapping[str, Number]) -> Self:
        """Add a rank to maximise, given as for `minimize`."""
        self._writer.rank("maximize", terms)
        return self

    def add(self, **tables_by_kind: Table) -> Self:
        """Call a method for each row, as in `add(orders=frame, units=[{"name": "R1"}])`."""
        for kind, table in tables_by_kind.items():
            if kind not in _METHOD_FOR_TABLE:
                raise wrong_argument(kind, f"one of {', '.join(_METHOD_FOR_TABLE)}", kind)
            tables.for_each_row(getattr(self, _METHOD_FOR_TABLE[kind]), kind, table)
        return self

    def text(self) -> str:
        """The statements so far. The lines of diagnostics are lines of this text."""
        return self._writer.text()

    def build(self) -> Model:
        """The checked model. Raises ModelError, as `load` does."""
        return parse(self.text(), name="<builder>")


def from_data(data: Mapping[str, Any]) -> Model:
    """A model from plain data: the arguments of a `Builder`, its tables, and `objectives`.

    Each objective is a mapping such as `{"minimize": "tardiness"}`.
    """
    if not isinstance(data, Mapping):
        raise wrong_argument("data", "a mapping", data)
    sections = [*_METHOD_FOR_TABLE, "objectives"]
    settings = {key: value for key, value in data.items() if key not in sections}
    builder = tables.call(Builder, "data", settings, sections)
    builder.add(**{kind: data[kind] for kind in _METHOD_FOR_TABLE if kind in data})
    for rank in tables.rows("objectives", data.get("objectives", ())):
        if list(rank) == ["minimize"]:
            builder.minimize(rank["minimize"])
        elif list(rank) == ["maximize"]:
            builder.maximize(rank["maximize"])
        else:
            wanted = 'made of {"minimize": ...} or {"maximize": ...}'
            raise wrong_argument("objectives", wanted, rank)
    return builder.build()
