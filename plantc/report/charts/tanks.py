"""Lays out the row of a tank: its lots as they fill, rest and are used, and its level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf

from plantc.compiler.plant.types import Tank
from plantc.report.activities import tank_changeover
from plantc.report.charts.axis import Axis, figure
from plantc.report.charts.bars import (
    Bar,
    Row,
    bar,
    changeover_bar,
    downtime,
    first_few,
    share_remark,
)
from plantc.report.charts.colours import Look, material_looks
from plantc.report.charts.curves import corners_until, points
from plantc.report.charts.highlighting import key
from plantc.report.charts.utilisation import usage_of
from plantc.report.lots import flow_texts
from plantc.report.outcomes import served
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.utility_draws import UtilityDraws


class TankRows:
    """Makes the rows of a schedule's tanks."""

    def __init__(
        self,
        timeline: Timeline,
        loads: UtilityDraws,
        axis: Axis,
        looks: Mapping[str, Look],
    ) -> None:
        self._timeline = timeline
        self._loads = loads
        self._axis = axis
        self._looks = material_looks(timeline.plant, looks)
        self._served = served(timeline)

    def row(self, tank: Tank) -> Row:
        """Return the row of one tank."""
        end = self._axis.end
        turns = self._timeline.tank_turns[tank.name]
        turns = [turn for turn in turns if not exceeds(turn.lot.start, end)]
        held = [(max(0.0, turn.lot.start), max(0.0, min(turn.lot.end, end))) for turn in turns]
        usage = usage_of(tank, held, end)
        bars = list(downtime(self._axis, tank, usage))
        for turn in turns:
            if turn.before and turn.changeover.time:
                bars.append(changeover_bar(self._axis, tank_changeover(self._loads, turn)))
            bars += self._lot_bars(turn.lot)
        return Row("tank", tank.name, share_remark(usage, "in use"), bars, held, self._level(tank))

    def _level(self, tank: Tank) -> str:
        levels = (level[:3] for level in self._timeline.tank_levels(tank.name))
        corners = corners_until(self._axis.end, [(0.0, 0.0, 0.0), *levels])
        top = float(tank.capacity or 0) or max(level for _, level in corners) or 1.0
        return points(self._axis, [(time, level / top) for time, level in corners])

    def _lot_bars(self, lot: TimedLot) -> Iterator[Bar]:
        """Yield a bar for each phase of a lot. The longest has its name."""
        axis = self._axis
        phases = [
            (kind, word, start, end)
            for kind, word, start, end in _phases(lot)
            if exceeds(min(end, axis.end), max(0.0, start))
        ]
        if not phases:  # it is drawn as it arrives, or it arrives as the chart ends
            phases = [("usable", "in the tank", lot.start, lot.end)]
        bars = []
        for kind, word, start, end in phases:
            facts = self._facts(lot)
            if end == inf:
                facts = {"Time": f"from {axis.moment(start)} on", "Lasts": "", **facts}
            shown_end = max(start, axis.end) if end == inf else end
            bars.append(bar(axis, start, shown_end, kind, f"{lot.lot.id}, {word}", facts))
        longest = max(bars, key=lambda each: each.width)
        keys = self._keys(lot)
        look = self._looks[lot.material.name]
        for each in bars:
            label = lot.lot.id if each is longest else ""
            yield each._replace(keys=keys, look=look, label=label, name=lot.material.name)
        if lot.expired and not exceeds(lot.expiry, axis.end):
            facts = {"Time": axis.moment(lot.expiry), "Lasts": "", **self._facts(lot)}
            heading = f"{lot.lot.id} expires"
            yield bar(axis, lot.expiry, lot.expiry, "expired", heading, facts)._replace(keys=keys)

    def _facts(self, lot: TimedLot) -> dict[str, str]:
        measure = self._timeline.plant.quantity_measure
        left = f"{figure(lot.left)} {measure}" if lot.left > 0 else ""
        return {
            "Quantity": f"{figure(lot.quantity)} {measure} of {lot.material.name}",
            "Filled by": first_few(flow_texts(lot.inflows, figure)),
            "Drawn by": first_few(flow_texts(lot.draws, figure)),
            "Expires": self._axis.moment(lot.expiry) if lot.expiry < inf else "",
            "Thrown away" if lot.expired else "Left": left,
        }

    def _keys(self, lot: TimedLot) -> str:
        """The lot is lit with itself, its material, its batches, and the orders that they serve."""
        keys = [key("lot", lot.lot.id), key("material", lot.material.name)]
        for flow in (*lot.inflows, *lot.draws):
            if flow.batch:
                keys.append(key("batch", flow.batch))
        for flow in lot.draws:
            keys += (key("order", entry.order) for entry in self._served[flow.batch])
        return " ".join(dict.fromkeys(keys))


def _phases(lot: TimedLot) -> Iterator[tuple[str, str, float, float]]:
    """Yield the kind, the word, the start and the end of each phase. Some may have no length."""
    if lot.usable > lot.start:
        yield "inflow", "filling", lot.start, lot.filled
        yield "resting", "resting", lot.filled, min(lot.usable, lot.end)
    yield "usable", "usable", lot.usable, lot.end
