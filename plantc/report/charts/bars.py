"""The bars and the rows of a Gantt chart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.plant.types import Junction
from plantc.grammar.diagnostics import printable
from plantc.report.activities import TimedChangeover
from plantc.report.charts.axis import Axis, figure
from plantc.report.charts.colours import Look
from plantc.report.charts.utilisation import Usage
from plantc.schedule.stops import Equipment, Stretch

KINDS = {
    "changeover": "changeover",
    "setup": "setup",
    "cleaning": "cleaning",
    "down": "down",
    "unready": "not yet ready",
    "pause": "paused",
    "filling": "filling",
    "waiting": "waiting",
    "emptying": "emptying",
    "inflow": "lot filling",
    "resting": "lot resting",
    "usable": "lot usable",
    "expired": "thrown away",
    "late": "arrives after a due date",
    "pinned": "pinned",
    "started": "started",
    "scrapped": "scrapped",
    "changed": "new, or on another unit or of another size",
    "shifted": "moved in time",
    "before": "place in the plan before",
}
"""The kinds of bars and the marks that the legend explains, each with its words there."""
_MOST_NAMED = 6


class BarStep(NamedTuple):
    """The step of a batch to which a bar belongs, with the times of the whole step."""

    batch: str
    process: str
    step: str
    unit: str
    start: float
    end: float


class Bar(NamedTuple):
    """A bar of the chart. `left` and `width` are percentages of the time axis."""

    left: float
    width: float
    kind: str
    """`batch`, `transfer` on a junction, or one of `KINDS`."""
    details: str
    """A heading, then lines of the form "label: text"."""
    keys: str = ""
    look: Look | None = None
    label: str = ""
    name: str = ""
    """Its process or material, which stands in for the label where there is less room."""
    marks: str = ""
    """Some of `KINDS`, with spaces between them."""
    lateness: str = ""
    """For a batch with a dated order: `on-time`, `late` or `very-late`."""
    step: BarStep | None = None


class Row(NamedTuple):
    """The bars of one unit, junction or tank."""

    kind: str
    """`unit`, `junction` or `tank`."""
    name: str
    remark: str
    bars: list[Bar]
    held: list[Stretch]
    """The stretches in which it is in use."""
    level: str = ""
    """For a tank, the points of an SVG line of how full it is, from 0 to 1."""


def bar(
    axis: Axis, start: float, end: float, kind: str, heading: str, facts: Mapping[str, str] = {}
) -> Bar:
    """Make a bar. A fact with no text is left out, and one may replace `Time` or `Lasts`."""
    every_fact = {"Time": axis.stretch(start, end), "Lasts": axis.length(end - start), **facts}
    lines = [heading, *(f"{label}: {text}" for label, text in every_fact.items() if text)]
    details = "\n".join(line if line.isprintable() else printable(line) for line in lines)
    left = axis.percent(start)
    return Bar(left, round(axis.percent(end) - left, 5), kind, details)


def downtime(axis: Axis, equipment: Equipment, usage: Usage) -> Iterator[Bar]:
    """Yield the ground for the times at which some equipment cannot be used."""
    if not isinstance(equipment, Junction) and equipment.ready > 0:
        heading = f"{equipment.name} is not yet ready"
        yield bar(axis, 0.0, float(equipment.ready), "unready", heading)
    for start, end in usage.stops or ():
        yield bar(axis, start, end, "down", f"{equipment.name} is down")


def changeover_bar(axis: Axis, change: TimedChangeover) -> Bar:
    """Make the bar of a changeover, on a unit or a tank."""
    rule = change.rule
    facts = {"From": change.before, "To": change.after, **expenses(rule.uses, rule.cost)}
    return bar(axis, change.start, change.end, "changeover", "Changeover", facts)


def expenses(uses: Sequence[tuple[str, Fraction]], cost: Fraction) -> dict[str, str]:
    """Return the facts on what a changeover or a cleaning uses and costs."""
    amounts = [f"{figure(amount)} of {name}" for name, amount in uses]
    return {"Uses": ", ".join(amounts), "Cost": figure(cost) if cost else ""}


def share_remark(usage: Usage, word: str) -> str:
    """Write the share of its time for which some equipment is busy, or whatever the word is."""
    if usage.stops is None:
        return "stops not drawn"
    return "" if usage.share is None else f"{usage.share:.0%} {word}"


def first_few(names: Sequence[str]) -> str:
    """List some names, and count the rest."""
    named = ", ".join(names[:_MOST_NAMED])
    rest = len(names) - _MOST_NAMED
    return f"{named} and {rest:,} more" if rest > 0 else named
