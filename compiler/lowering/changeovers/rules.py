"""Turns changeovers between types into rules between names, which is all that a plant holds."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count, product
from typing import NamedTuple

from plantc.compiler.plant.types import Changeover, ChangeoverKey
from plantc.grammar import limits
from plantc.grammar.diagnostics import error
from plantc.grammar.source import Span

Rules = dict[ChangeoverKey, tuple[int, Changeover]]

_MANY_RULES = 2_000
"""A line that stands for more than this shares its rules among its units, where it can."""


class Side(NamedTuple):
    """What stands before or after a changeover."""

    names: tuple[str, ...] | None
    """The processes or materials that it covers. None stands for all."""
    is_other: bool = False
    """It leaves out the one on the opposite side."""
    is_named: bool = False
    """It is one name, and no type."""


class RuleTable:
    """The rules for units, or those for tanks. A rule that is added later wins."""

    def __init__(
        self,
        equipment_of: Mapping[str, Collection[str]],
        places: dict[tuple[object, ...], Span],
        *,
        has_general_rules: bool,
    ) -> None:
        """`equipment_of` has the units that each process can be on, or each material's tanks.

        With `has_general_rules`, a rule may be for all equipment at once.
        """
        self._has_general_rules = has_general_rules
        self.rules: Rules = {}
        self._equipment_of = {name: frozenset(own) for name, own in equipment_of.items()}
        self._places = places
        self._positions = count(1)

    def add(
        self,
        equipment: Sequence[str | None],
        before: Side,
        after: Side,
        changeover: Changeover,
        span: Span,
    ) -> None:
        """Add one line or cell for some equipment, where `[None]` stands for every unit."""
        skips_same = before.is_other or after.is_other
        if before.names is None or after.names is None:
            # A rule for "any" covers a repeat too, so what held for repeats is then put back.
            repeats = list(self._repeats(equipment, before, after)) if skips_same else []
            for first, second in product(_names(before), _names(after)):
                self._set(equipment, first, second, changeover, span)
            for (where, name, _), earlier, place in repeats:
                self._set([where], name, name, earlier, place)
        elif before.is_named and after.is_named:
            self._set(equipment, before.names[0], after.names[0], changeover, span)
        else:
            size = len(before.names) * len(after.names) * len(equipment)
            may_share = self._has_general_rules and size > _MANY_RULES
            for first in before.names:
                for second, shared in self._meetings(equipment, first, after.names, may_share):
                    if first != second or not skips_same:
                        self._set(shared, first, second, changeover, span)
                self._check_size(span)

    def _meetings(
        self, equipment: Sequence[str | None], first: str, others: Sequence[str], may_share: bool
    ) -> Iterator[tuple[str, Sequence[str | None]]]:
        """Each of the `others` that can follow `first` on the equipment, and where it can."""
        own = self._equipment_of[first]
        selected = [where for where in equipment if where in own]
        is_everywhere = None in equipment or (may_share and len(selected) == len(own))
        for second in others:
            theirs = self._equipment_of[second]
            if is_everywhere:
                if not own.isdisjoint(theirs):
                    yield second, [None]
            elif shared := [where for where in selected if where in theirs]:
                yield second, shared

    def _repeats(
        self, equipment: Sequence[str | None], before: Side, after: Side
    ) -> Iterator[tuple[ChangeoverKey, Changeover, Span | None]]:
        """What holds so far where a name on both sides follows itself, and its place."""
        names = after.names if before.names is None else before.names
        for name in self._equipment_of if names is None else names:
            own = self._equipment_of[name]
            if None in equipment:
                general = self._holding(None, name)
                yield (None, name, name), *general
                for where in sorted(own):
                    if (special := self._holding(where, name)) != general:
                        yield (where, name, name), *special
            else:
                for selected in equipment:
                    if selected in own:
                        yield (selected, name, name), *self._holding(selected, name)

    def _holding(self, where: str | None, name: str) -> tuple[Changeover, Span | None]:
        keys = product((where, None), (name, None), (name, None))
        matching = [key for key in keys if key in self.rules]
        if not matching:
            return Changeover(), None
        last = max(matching, key=lambda key: self.rules[key][0])
        return self.rules[last][1], self._places.get(("changeover", *last))

    def _set(
        self,
        equipment: Sequence[str | None],
        before: str | None,
        after: str | None,
        changeover: Changeover,
        span: Span | None,
    ) -> None:
        rule = next(self._positions), changeover
        place = span if changeover.forbidden or changeover.time else None
        for where in equipment:
            self.rules[where, before, after] = rule
            if place:
                self._places["changeover", where, before, after] = place

    def _check_size(self, span: Span) -> None:
        if len(self.rules) > limits.UNIT_CHOICES:
            message = f"the changeovers stand for more than {limits.UNIT_CHOICES:,} pairs"
            hint = "give the usual changeover as `any -> other`, and only the exceptions by type"
            raise error(message, span, hint)


def _names(side: Side) -> Sequence[str | None]:
    return [None] if side.names is None else side.names
