"""The work lists as tables of text, which fit a printed page."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

from plantc.report.charts.axis import Axis, figure
from plantc.report.shifts import Shift
from plantc.report.work_lists import Job, WorkLists


class PrintedShift(NamedTuple):
    """A shift with the HTML of its table's rows."""

    day: str
    hours: str
    rows: str


class PrintedLists(NamedTuple):
    """The shifts of each unit, and all of their days in order."""

    by_unit: dict[str, list[PrintedShift]]
    days: list[str]


def printed(lists: WorkLists, axis: Axis) -> PrintedLists:
    """Write the work lists for `work_lists.html.jinja`."""
    found = lists.by_unit()
    every_shift = sorted({shift for shifts in found.values() for shift in shifts})
    by_unit = {
        unit: [_printed(shift, jobs, axis) for shift, jobs in shifts.items()]
        for unit, shifts in found.items()
    }
    return PrintedLists(by_unit, list(dict.fromkeys(shift.day for shift in every_shift)))


def _printed(shift: Shift, jobs: list[Job], axis: Axis) -> PrintedShift:
    return PrintedShift(shift.day, shift.hours, "\n".join(_row(shift, job, axis) for job in jobs))


def _row(shift: Shift, job: Job, axis: Axis) -> str:
    own_day = shift.day.rpartition(" ")[0] + " "  # without its year, as a moment begins
    start, end = (axis.moment(time).removeprefix(own_day) for time in (job.start, job.end))
    work = f"{job.work} (carried over)" if job.is_carried_over else job.work
    load = "" if job.load is None else figure(job.load)
    texts = (start, end, work, job.batch, load, job.details, "")
    return f"<tr>{''.join(f'<td>{escape(text)}</td>' for text in texts)}</tr>"
