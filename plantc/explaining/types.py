"""What `explain` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from plantc.grammar.diagnostics import printable
from plantc.grammar.source import Span

_MOST_LINKS, _MOST_DELAYS = 12, 20


@dataclass(frozen=True)
class Finding:
    """Something about one line of the model."""

    message: str
    span: Span

    @property
    def file(self) -> str:
        return self.span.source.name

    @property
    def line(self) -> int:
        return self.span.line

    def __str__(self) -> str:
        return f"{self.span!r}: {self.message}"


@dataclass(frozen=True)
class Remedy(Finding):
    amount: float | None = None
    """By how much the limit gives way, in the plant's measures. None if it is lifted."""
    is_enough: bool | None = None
    """Whether the whole plant then has a schedule. None if that was not settled."""


@dataclass(frozen=True)
class Link:
    """A step, and what kept it from starting sooner."""

    batch: str
    step: str
    unit: str
    start: float
    end: float
    cause: str
    """`unit`, `step`, `junction`, `material`, `tank`, `utility`, `stop`, `release`, `wait`, `start`
    or `choice`."""
    resource: str | None
    message: str


@dataclass(frozen=True)
class Delay:
    order: str
    late_by: float | None
    """None if the order is dropped."""
    message: str
    chain: tuple[Link, ...] = ()
    """From the batch that completes the order, backwards."""


@dataclass(frozen=True)
class Explanation:
    """`str()` gives it as the command line prints it."""

    status: Literal["feasible", "infeasible", "unknown"]
    conflict: tuple[Finding, ...] = ()
    """Limits that no schedule meets together, even with all other limits lifted."""
    is_minimal: bool = False
    """Lifting any one of them was shown to resolve the conflict."""
    remedies: tuple[Remedy, ...] = ()
    delays: tuple[Delay, ...] = ()
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = self._conflict() if self.status == "infeasible" else self._delays()
        return "\n".join(map(printable, [*lines, *self._remedies(), *self._notes()]))

    def _conflict(self) -> Iterator[str]:
        if not self.conflict:
            yield "The plant has no schedule, whatever its orders and limits."
            return
        yield "The plant has no schedule. These limits conflict:"
        for finding in self.conflict:
            yield f"  {finding}"
            yield f"    {finding.line:>4} | {finding.span.source.line(finding.line).strip()[:160]}"
        if self.is_minimal:
            yield "The set is minimal: without any one of them, the others can be met."
        else:
            yield "The set may not be minimal: time ran out, or a trial was not settled."

    def _delays(self) -> Iterator[str]:
        if self.status == "unknown":
            yield "No schedule was found in time, and no conflict was proved."
        elif not self.delays:
            yield "The plant has a schedule" + (
                "." if self.notes else ", and no order in it is late."
            )
        for delay in self.delays[:_MOST_DELAYS]:
            yield delay.message
            chain = [f"  {link.message}" for link in delay.chain]
            if len(chain) > _MOST_LINKS:
                chain[_MOST_LINKS - 2 : -1] = [f"  ... and {len(chain) - _MOST_LINKS + 1} more"]
            yield from chain
        if rest := self.delays[_MOST_DELAYS:]:
            yield f"{len(rest)} more orders are late or dropped; `--order NAME` explains one."

    def _remedies(self) -> Iterator[str]:
        for is_enough, title in (
            (True, "Any one of these least changes gives a schedule:"),
            (None, "Each of these least changes resolves this conflict; others may remain:"),
            (False, "Each of these least changes resolves this conflict, but another remains:"),
        ):
            if found := [remedy for remedy in self.remedies if remedy.is_enough is is_enough]:
                yield from ("", title, *(f"  {remedy}" for remedy in found))

    def _notes(self) -> Iterator[str]:
        yield from [""] * bool(self.notes)
        yield from (f"Note: {note}" for note in self.notes)
