"""What the page shows of a snapshot, as JSON. Only the chart and the key figures are HTML."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from plantc.board import plans, statements
from plantc.board.snapshot import Snapshot
from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import Diagnostic, printable
from plantc.grammar.measures import MEASURES
from plantc.report.charts.axis import Axis, figure
from plantc.report.outcomes import Placement, differences, late_first, outcomes
from plantc.report.page import chart_html, figures_html
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs
from plantc.schedule.types import Result

Json = dict[str, Any]
_MOST_LISTED = 200
_ROOM = 1.08
"""The axis is so much longer than the plan, for a batch to be dragged past the last one."""


class Viewer:
    """Makes views. A plan is drawn once, however many tabs ask for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._drawing: Json = {"key": None}
        self._until = 0.0

    def view(self, snapshot: Snapshot, drawn: str | None = None) -> Json:
        """Return the view, without its `drawing` if the page has `drawn` that already."""
        shown = snapshot.plan or snapshot.before
        name = shown.kept.name if shown else None
        key = f"{snapshot.revision}-{name}"
        journal = snapshot.journal
        view: Json = {
            "version": snapshot.version,
            "revision": snapshot.revision,
            "plan": name,
            "isValid": snapshot.has_valid_plan,
            "hasErrors": snapshot.reading.model is None,
            "phase": snapshot.phase,
            "trouble": snapshot.trouble,
            "fault": snapshot.fault,
            "diagnostics": list(map(_diagnostic, snapshot.reading.diagnostics)),
            "action": journal.current.label,
            "undo": journal.to_undo and journal.to_undo.label,
            "redo": journal.to_redo and journal.to_redo.label,
            "file": printable(snapshot.storage.statements.name),
            "command": snapshot.command,
            "statements": list(_statements(snapshot)),
        }
        if key != drawn:
            with self._lock:
                if key != self._drawing["key"]:
                    self._drawing = {"key": key, **self._draw(snapshot)}
                view["drawing"] = self._drawing
        return view

    def _draw(self, snapshot: Snapshot) -> Json:
        plant, result = snapshot.plant, _drawable(snapshot)
        now = None if snapshot.now is None else float(snapshot.now)
        chart = chart_html(plant, result, now=now, until=self._steady_end(plant, result))
        drawing: Json = {
            "chart": chart,
            "plant": _plant(plant),
            "batches": _batches(snapshot, result),
        }
        if snapshot.plan and result:
            timeline = Timeline(plant, result)
            axis = Axis(plant, self._until)
            drawing |= {
                "figures": figures_html(plant, result),
                "notes": result.notes,
                "comparison": list(_comparison(snapshot)),
                "late": _late_orders(snapshot, timeline, axis),
                "changes": _changes(timeline, result, axis),
            }
        return drawing

    def _steady_end(self, plant: Plant, result: Result | None) -> float:
        """The axis changes only if the plan outgrows it or fills less than half, so bars stay."""
        if result is None or plant.cycle:
            return 0.0
        ends = [batch.end for batch in result.batches if batch.steps]
        end = max([0.0, *ends, *(float(order.date or 0) for order in plant.orders.values())])
        end = min(end, 2 * max(ends)) if ends else max(end, float(plant.horizon or 0))
        if not self._until / 2 < end <= self._until:
            self._until = _ROOM * end
        return self._until


def explanation(snapshot: Snapshot, order: str) -> Json:
    """Return what holds an order up: a sentence, and the chain of steps that it waited for."""
    result, now = snapshot.valid_plan(), snapshot.journal.current.now
    found = snapshot.model.explain(result, order=order, plan=result if now else None, now=now)
    [delay] = found.delays
    chain = [{"batch": link.batch, "text": link.message} for link in delay.chain]
    return {"text": delay.message, "chain": chain[:_MOST_LISTED]}


def _drawable(snapshot: Snapshot) -> Result | None:
    """The plan, or else the plan before as far as the model can still name its parts."""
    shown, plant = snapshot.plan or snapshot.before, snapshot.plant
    if shown is None:
        return None
    result = shown.result
    if not snapshot.has_valid_plan:
        allocations = tuple(entry for entry in result.allocations if entry.order in plant.orders)
        result = replace(result, allocations=allocations, changes=None)
        if not plans.can_be_read(plant, result):
            return None
    return result


def _plant(plant: Plant) -> Json:
    """What the forms offer."""
    made = [name for name in plant.materials if plant.makers_of[name]]
    resolution = plant.time_resolution
    return {
        "title": plant.title,
        "equipment": [*plant.units, *plant.tanks, *plant.junctions],
        "products": [name for name in made if not plant.materials[name].tanks],
        "orders": list(plant.orders),
        "quantityMeasure": plant.quantity_measure,
        "timeMeasure": plant.time_measure,
        "seconds": float(MEASURES[plant.time_measure][1]),
        "resolution": resolution and float(resolution),
        "clockOffset": plant.start and 3600 * plant.start.hour + 60 * plant.start.minute,
        "isCyclic": bool(plant.cycle),
    }


def _batches(snapshot: Snapshot, result: Result | None) -> list[tuple[str, Json]]:
    """The size and the first output of each batch, and whether the board's file pins it."""
    plant = snapshot.plant
    own = {each.names[0].text for each in statements.listed(snapshot.text) if each.kind == "batch"}
    found = []
    for batch in result.batches if result else ():
        stated = plant.stated.get(batch.id) if batch.id in own else None
        is_pinned = stated and not (
            stated.has_facts and all(step.is_fact for step in stated.steps.values())
        )
        output = next(iter(plant.processes[batch.process].makes), "")
        facts = {"size": batch.size, "output": batch.makes.get(output), "isPinned": bool(is_pinned)}
        found.append((batch.id, facts))
    return found


def _diagnostic(found: Diagnostic) -> Json:
    return {"severity": found.severity, "text": str(found)}


def _statements(snapshot: Snapshot) -> Iterator[Json]:
    """Each statement of the board's file, with the messages about its lines."""
    own = str(snapshot.storage.statements)
    located = [
        (found.span.line, found.message)
        for found in snapshot.reading.diagnostics
        if found.span and found.span.source.name == own
    ]
    for clause in statements.listed(snapshot.text):
        first, text = clause.span.line, clause.span.text
        lines = range(first, first + text.count("\n") + 1)
        yield {
            "text": text,
            "batch": clause.names[0].text if clause.kind == "batch" else None,
            "messages": [message for line, message in located if line in lines],
        }


def _comparison(snapshot: Snapshot) -> Iterator[Json]:
    """The objective, its terms and the late orders, each before the last action and after it."""
    before, plan, plant = snapshot.before, snapshot.plan, snapshot.plant
    if not (before and plan):
        return
    old, new = before.result, plan.result
    rows = [("Objective", old.objective, new.objective, plant.objectives[0].sign)]
    signs = {
        term: rank.sign * (1 if weight > 0 else -1)
        for rank in reversed(plant.objectives)
        for term, weight in rank.weights.items()
    }
    rows += [
        (term, old.terms.get(term), value, signs[term])
        for term, value in new.terms.items()
        if term in signs and [*signs] != [term]
    ]
    if plant.orders:
        rows.append(("Orders late", len(before.kept.late), len(plan.kept.late), 1))
    for label, earlier, later, sign in rows:
        row = {"label": label, "before": "", "after": figure(later or 0), "change": "", "trend": ""}
        if earlier is not None and later is not None:
            row["before"] = figure(earlier)
            if differs(earlier, later):
                row["change"] = f"{'+' if later > earlier else '−'}{figure(abs(later - earlier))}"
                row["trend"] = "worse" if sign * (later - earlier) > 0 else "better"
        yield row


def _late_orders(snapshot: Snapshot, timeline: Timeline, axis: Axis) -> Json:
    late = [each for each in late_first(outcomes(timeline)) if each.status != "on time"]
    was_late = set(snapshot.before.kept.late) if snapshot.before else None
    rows = [
        {
            "order": each.order.name,
            "material": each.order.material,
            "text": f"{axis.length(each.late_by)} late" if each.late_by else "dropped",
            "isNew": was_late is not None and each.order.name not in was_late,
        }
        for each in late
    ]
    rows.sort(key=lambda row: not row["isNew"])
    return {"count": len(rows), "rows": rows[:_MOST_LISTED]}


def _changes(timeline: Timeline, result: Result, axis: Axis) -> Json | None:
    if result.changes is None:
        return None
    measure = timeline.plant.quantity_measure

    def placed(placement: Placement | None) -> str:
        if placement is None:
            return ""
        run = placement.run
        return f"{run.unit}, {axis.moment(run.start)}, {figure(placement.size)} {measure}"

    changed = sorted(differences(timeline, result.changes), key=lambda each: each.what == "time")
    rows = [
        {
            "batch": each.batch,
            "step": each.step,
            "what": each.what,
            "before": placed(each.before),
            "after": placed(each.after),
        }
        for each in changed[:_MOST_LISTED]
    ]
    tally = Counter(change.kind for change in result.changes)
    kinds = ", ".join(f"{amount:,} {kind}" for kind, amount in tally.items())
    batches = count(len(result.changes), "batch", "batches")
    summary = f"{batches}: {kinds}" if tally else "No batch moved"
    return {"summary": summary, "rows": rows, "more": max(0, len(changed) - _MOST_LISTED)}
