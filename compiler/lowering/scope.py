"""What the lowering of every statement needs: the name spaces, the numbers and the report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from plantc.compiler.lowering.names import Names
from plantc.compiler.lowering.numbers import Numbers
from plantc.compiler.plant.types import Unit
from plantc.grammar import limits
from plantc.grammar.diagnostics import Report, did_you_mean, error
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Tree


class Scope:
    """What has been declared so far, while one plant is lowered."""

    def __init__(self, tree: Tree, report: Report, numbers: Numbers) -> None:
        self.report = report
        self.numbers = numbers
        self.unread = tree.unread
        self.materials = Names(report, tree.unread)
        self.processes = Names(report, tree.unread)
        self.equipment = Names(report, tree.unread)
        self.orders = Names(report, tree.unread)
        self.utilities = Names(report, tree.unread)
        self.places: dict[tuple[object, ...], Span] = {}
        self.units: dict[str, Unit] = {}
        self._units_of_type: dict[str, list[Unit]] = defaultdict(list)
        self._choices = 0

    def add_unit(self, unit: Unit) -> None:
        """Make a unit known to the `on` lines that are lowered after it."""
        self.units[unit.name] = unit
        for word in sorted(unit.types):
            self._units_of_type[word].append(unit)

    def place(self, parts: Mapping[str, Clause], *owner: str) -> None:
        """Remember where the properties of something are written."""
        for kind, clause in parts.items():
            self.places[kind, *owner] = clause.span

    def select_units(self, clause: Clause) -> list[str]:
        """The units that `on R1, R2` or `on any glass reactor` covers."""
        if clause.kind == "units":
            return self.equipment.use_each_once(clause.names, "unit")
        words = {name.text for name in clause.names}
        candidates = min(
            (self._units_of_type.get(word, []) for word in words),
            key=len,
            default=list(self.units.values()),
        )
        self.count_choices(len(candidates), clause)
        found = [unit.name for unit in candidates if words <= unit.types]
        if not found:
            self._report_no_unit(clause)
        return found

    def count_choices(self, added: int, clause: Clause) -> None:
        """Count further choices of unit, and raise ModelError past the limit for a plant."""
        self._choices += added
        if self._choices > limits.UNIT_CHOICES:
            message = f"the plant has more than {limits.UNIT_CHOICES:,} choices of unit"
            raise error(message, clause.span, "model one part of the site at a time")

    def _report_no_unit(self, clause: Clause) -> None:
        if "unit" in self.unread:
            self.report.follow_on_errors += 1
            return
        unknown = [name for name in clause.names if name.text not in self._units_of_type]
        if unknown:
            hint = did_you_mean(unknown[0].text, self._units_of_type)
            self.report.error(f"no unit has the type `{unknown[0].text}`", unknown[0].span, hint)
        elif clause.names:
            hint = "`any` needs a unit that has every one of the words"
            self.report.error("no unit has all of these types", clause.span, hint)
        else:
            self.report.error("the plant has no units", clause.span, "declare one with `unit`")
