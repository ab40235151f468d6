"""A plant as the arrays of `records`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import inf
from random import Random
from statistics import fmean

import numpy as np

from plantc.backends.native.lists import records
from plantc.backends.native.lists.records import Floats, Records, Routes, Tables, Work
from plantc.backends.native.lists.ways import Way, ways_of
from plantc.compiler.plant.features import SHOP_FLOOR_FEATURES, Feature, features_used
from plantc.compiler.plant.types import Material, Order, Process
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import demands
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Schedule

_MOST_GAPS = 4_000_000
_ENDLESS = 2**40
_FLOOR = SHOP_FLOOR_FEATURES - {Feature.OPENING_STATE, Feature.PENALTIES}
"""What needs a `Floor`."""

Row = tuple[float, ...]


def array(kind: np.dtype[np.void], rows: Iterable[Row]) -> Records:
    return np.array(list(rows), kind)


def limit(value: Fraction | None) -> float:
    return inf if value is None else float(value)


def extend(rows: list[Row], more: Iterable[Row]) -> tuple[int, int]:
    start = len(rows)
    rows += more
    return start, len(rows)


class Layout:
    """Numbers the parts of a plant."""

    def __init__(self, choices: Choices, known: Schedule | None, random: Random) -> None:
        self.plant = plant = choices.plant
        self.choices, self.demands = choices, demands(plant)
        found = {p: ways_of(choices, p, known, random) for p in plant.processes.values()}
        self.processes = {p: index for index, p in enumerate(p for p in found if found[p])}
        self.ways = [way for own in found.values() for way in own]
        self.materials = {
            name: index
            for index, name in enumerate(
                n for n, m in plant.materials.items() if m.stock is not None or n in self.demands
            )
        }
        self.orders = [
            o for n in self.materials if n in self.demands for o in self.demands[n].orders
        ]
        self.resources = {name: at for at, name in enumerate([*plant.units, *plant.junctions])}
        self.kinds = {choice: index for index, choice in enumerate(choices)}
        self._tanks = [name for name in self.materials if self._is_tank(plant.materials[name])]
        self.has_floor = not _FLOOR.isdisjoint(features_used(plant))
        self.is_plain = not (self._tanks or self.has_floor) and not any(
            p.is_recipe for p in self.processes
        )
        self.slack = Fraction(1, 4)
        """How much of the time that its batches would take in turn a list may take."""
        self._events: list[Row] = []
        self._lags: list[Row] = []
        self._needs: list[Row] = []
        self._starts: list[Row] = []
        self.tables = self._tables(found)

    def routes(self, room: int) -> Routes | None:
        """`room` is the most batches."""
        if self.is_plain:
            return None
        templates = [way.template for way in self.ways]
        events, needs = (max(len(getattr(t, n)) for t in templates) for n in ("events", "needs"))
        visits = max(max(Counter(need.resource for need in t.needs).values()) for t in templates)
        return Routes(
            array(records.EVENT, self._events),
            array(records.LAG, self._lags),
            array(records.NEED, self._needs),
            np.array(self._starts, np.int64).ravel(),
            np.zeros((len(self.resources), room * visits + 1), records.USE),
            np.zeros(
                (len(self._tanks), 2 * room + 2 + len(self.plant.supplies) + len(self.orders)),
                records.LEVEL,
            ),
            np.zeros((room, events)),
            np.zeros(events),
            np.zeros(needs, np.int64),
            np.zeros(needs),
        )

    def work(self, room: int) -> Work:
        lots = room * max(len(process.makes) for process in self.processes)
        return Work(
            np.zeros(len(self.resources), records.UNIT),
            np.zeros(len(self.materials), records.STOCK),
            np.zeros(lots, records.LOT),
            np.zeros(lots + 2 * len(self.orders), records.SHARE),
            np.zeros(2, np.int64),
            np.zeros(records.SPREAD + 1),
        )

    def _is_tank(self, material: Material) -> bool:
        plant, name = self.plant, material.name
        if material.stock is None or not plant.takers_of[name] or name in plant.pickups:
            return name in plant.pickups
        return bool(plant.makers_of[name] or plant.supplies_of[name]) or material.stock > limit(
            material.capacity
        )

    def _tables(self, found: dict[Process, list[Way]]) -> Tables:
        plant = self.plant
        ways: list[Row] = []
        flows: list[Row] = []
        makers: list[Row] = []
        orders: list[Row] = []
        processes = [
            (
                *extend(ways, map(self._way, found[p])),
                *extend(flows, self._flows(p)),
                *self._process(p),
            )
            for p in self.processes
        ]
        materials = [self._material(name, found, makers, orders) for name in self.materials]
        columns = {c: at for own in self.choices.on.values() for at, c in enumerate(own, 1)}
        times = [way.last.time.at(way.most) for way in self.ways]
        times += [float(choice.longest) for choice in self.kinds if choice.process.is_recipe]
        return Tables(
            array(records.WAY, ways),
            array(records.PROCESS, processes),
            array(records.FLOW, flows),
            array(records.MATERIAL, materials),
            np.array(makers, np.int64).ravel(),
            array(records.ORDER, orders),
            array(records.KIND, ((columns[choice],) for choice in self.kinds)),
            *self._gaps(),
            limit(plant.horizon),
            float(plant.time_resolution or 0),
            float(plant.quantity_resolution or 0),
            fmean(times or [0]) or 1.0,
            plant.fill_by_due_date,
            sum(len(b.steps) == len(b.units) for b in plant.past.started) if plant.past else 0,
        )

    def _way(self, way: Way) -> Row:
        template, last = way.template, way.last
        events = (
            (at in template.stepped, at in template.firsts, *slopes)
            for at, slopes in enumerate(template.slopes)
        )
        lags = [(first, second, -1, inf) for first, second in template.follows]
        lags += [
            (later, earlier, move or -1, wait) for later, earlier, move, wait in template.waits
        ]
        kinds = {id(choice.mode): self.kinds[choice] for choice in way.choices.values()}
        needs = [
            (
                self.resources[need.resource],
                kinds.get(id(need.mode), -1),
                *extend(self._starts, ((start,) for start in need.starts)),
                need.end,
            )
            for need in template.needs
        ]
        costs = [choice.cost for choice in way.choices.values()]
        return (
            *(self.processes[template.process], self.resources[last.unit], self.kinds[last]),
            template.last,
            *extend(self._events, events),
            *extend(self._lags, lags),
            *extend(self._needs, needs),
            *(way.least, way.most, float(last.time.fixed), float(last.time.per_size)),
            *(float(sum(c.fixed for c in costs)), float(sum(c.per_size for c in costs))),
        )

    def _flows(self, process: Process) -> Iterator[Row]:
        """What orders want comes first."""
        made = sorted(process.makes.values(), key=lambda flow: flow.material not in self.demands)
        for sign, flows in ((1, made), (-1, process.takes.values())):
            for flow in flows:
                if self.plant.materials[flow.material].stock is not None and flow.high:
                    after = -1 if flow.after is None else float(flow.after)
                    yield self.materials[flow.material], sign * float(flow.high), after

    def _process(self, process: Process) -> Row:
        plant, allowed = self.plant, self.plant.batches_allowed(process)
        releases = {order.release for name in process.makes for order in plant.orders_for[name]}
        is_sink = any(plant.materials[name].capacity is not None for name in process.takes)
        is_sink = is_sink and not any(
            plant.orders_for[n] or plant.takers_of[n] for n in process.makes
        )
        most = _ENDLESS if allowed.high is None else int(allowed.high)
        release = -1 if len(releases) > 1 else float(max(releases, default=0))
        return int(allowed.low), most, process.blocking and process.is_recipe, is_sink, release

    def _material(
        self, name: str, found: dict[Process, list[Way]], makers: list[Row], orders: list[Row]
    ) -> Row:
        plant, material = self.plant, self.plant.materials[name]
        own: Sequence[Order] = self.demands[name].orders if name in self.demands else ()
        ordered, is_limited = (
            float(sum(order.quantity for order in own)),
            material.stock is not None,
        )
        making = [
            p for p in plant.makers_of[name] if found[p] and p.makes[name].high and is_limited
        ]
        amounts = [way.most * float(p.makes[name].high) for p in making for way in found[p]]
        return (
            *extend(makers, ((self.processes[process],) for process in making)),
            *extend(orders, map(self._order, own)),
            self._tanks.index(name) if name in self._tanks else -1,
            len({order.release for order in own}) > 1,
            *(float(material.stock or 0) if is_limited else ordered, ordered),
            limit(material.capacity) if is_limited else inf,
            float(material.price) * is_limited,
            fmean(amounts or [float(material.stock or 0) / 10]) or 1.0,
        )

    def _order(self, order: Order) -> Row:
        dates = map(limit, (order.due, order.deadline, order.date))
        is_charged = order.due is not None and self.plant.prices_amounts
        rates = (float(rate) * is_charged for rate in (order.holding, order.backlog))
        figures = float(order.quantity), float(order.release), *dates, float(order.weight), *rates
        return (
            self.materials[order.material],
            *figures,
            float(order.penalty or 0),
            float(order.stays_until),
        )

    def _gaps(self) -> tuple[Floats, Floats]:
        choices = self.choices
        shape = len(self.kinds), 1 + max(map(len, choices.on.values()), default=0)
        if shape[0] * shape[1] > _MOST_GAPS // (10 if self.plant.changeover_rules else 1):
            raise unsupported("too many processes share a unit for the method `search`", None)
        times, costs = np.zeros((2, *shape))
        for after, row in self.kinds.items():
            times[row], costs[row] = float(after.mode.setup_time), float(after.mode.setup_cost)
            for column, before in enumerate([None, *choices.on[after.unit]]):
                if self.plant.changeover_rules or not before or before.process is after.process:
                    gap = choices.gap(before, after)
                    times[row, column] = float(gap.time) if gap else 0
                    costs[row, column] = float(gap.cost) if gap else inf
        return times, costs
