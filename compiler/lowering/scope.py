"""What the lowering of every statement needs: the name spaces, the numbers and the report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from plantc.compiler.lowering.named_calendars import NamedCalendars
from plantc.compiler.lowering.names import Names, distinct
from plantc.compiler.lowering.numbers import Numbers
from plantc.compiler.plant.types import Tank, Unit
from plantc.grammar import limits
from plantc.grammar.diagnostics import Report, did_you_mean, error
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Tree


class Scope:
    """What has been declared so far, while one plant is lowered."""

    def __init__(
        self, tree: Tree, report: Report, numbers: Numbers, calendars: NamedCalendars
    ) -> None:
        self.calendars = calendars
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
        self.tanks: dict[str, Tank] = {}
        self._of_type: dict[str, list[Unit | Tank]] = defaultdict(list)
        self._choices = 0

    def add_equipment(self, equipment: Unit | Tank) -> None:
        """Make a unit or a tank known to the statements that are lowered after it."""
        if isinstance(equipment, Unit):
            self.units[equipment.name] = equipment
        else:
            self.tanks[equipment.name] = equipment
        for word in sorted(equipment.types):
            self._of_type[word].append(equipment)

    def place(self, parts: Mapping[str, Clause], *owner: str) -> None:
        """Remember where the properties of something are written."""
        for kind, clause in parts.items():
            self.places[kind, *owner] = clause.span

    def select(self, clause: Clause, *kinds: str) -> list[str]:
        """The equipment of some kinds that `R1, R2` or `any glass reactor` covers.

        A bare `any` covers the first kind alone, which is "unit" or "tank".
        """
        clause = clause.first("any_unit") or clause
        if clause.kind != "any_unit":
            names = distinct(clause.names, self.report)
            return [name.text for name in names if self.equipment.use_any(name, kinds)]
        words = {name.text for name in clause.names}
        candidates: Sequence[Unit | Tank]
        if words:
            candidates = min((self._of_type.get(word, []) for word in words), key=len)
        else:
            candidates = list((self.tanks if kinds[0] == "tank" else self.units).values())
        self.count_choices(len(candidates), clause)
        found = [
            each.name
            for each in candidates
            if words <= each.types and self.equipment.kind_of(each.name) in kinds
        ]
        if not found:
            self._report_no_match(clause, kinds)
        return found

    def count_choices(self, added: int, clause: Clause) -> None:
        """Count further choices of unit, and raise ModelError past the limit for a plant."""
        self._choices += added
        if self._choices > limits.UNIT_CHOICES:
            message = f"the plant has more than {limits.UNIT_CHOICES:,} choices of unit"
            raise error(message, clause.span, "model one part of the site at a time")

    def _report_no_match(self, clause: Clause, kinds: Sequence[str]) -> None:
        if not self.unread.isdisjoint(kinds):
            self.report.follow_on_errors += 1
            return
        known = [
            word
            for word, members in self._of_type.items()
            if any(self.equipment.kind_of(each.name) in kinds for each in members)
        ]
        kind = "unit or tank" if self.tanks and {"unit", "tank"} <= set(kinds) else kinds[0]
        unknown = [name for name in clause.names if name.text not in known]
        if unknown:
            hint = did_you_mean(unknown[0].text, known)
            self.report.error(f"no {kind} has the type `{unknown[0].text}`", unknown[0].span, hint)
        elif clause.names:
            hint = f"`any` needs a {kind} that has every one of the words"
            self.report.error(f"no {kind} has all of these types", clause.span, hint)
        else:
            hint = f"declare one with `{kinds[0]}`"
            self.report.error(f"the plant has no {kinds[0]}s", clause.span, hint)
