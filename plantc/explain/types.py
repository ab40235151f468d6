"""What `explain` returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal

from plantc.grammar.diagnostics import printable
from plantc.grammar.source import Span

_MOST_LINKS, _MOST_DELAYS = 12, 20
_MOST_ALIKE, _FIRST_ALIKE = 6, 3
"""Of more findings of one kind than this, only the first are printed."""


@dataclass(frozen=True)
class Finding:
    """Something about one line of the model."""

    message: str
    span: Span
    kind: str = field(default="", kw_only=True)
    """Of limit, such as `deadline`, `capacity` or `order`."""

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
    is_least: bool = False
    """Any smaller change was shown to be too little."""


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
    suspects: tuple[Remedy, ...] = ()
    """If nothing was proved: changes that together give a schedule, but may not be needed."""

    def __str__(self) -> str:
        parts = {"infeasible": self._conflict, "unknown": self._doubt, "feasible": self._delays}
        return "\n".join(map(printable, [*parts[self.status](), *self._remedies(), *self._notes()]))

    def __repr__(self) -> str:
        names = ("conflict", "remedies", "suspects", "delays")
        counts = (f"{name}: {len(own)}" for name in names if (own := getattr(self, name)))
        return f"<Explanation {', '.join([self.status, *counts])}>"

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(str(self))}</pre>'

    def _conflict(self) -> Iterator[str]:
        if not self.conflict:
            yield "The plant has no schedule, whatever its orders and limits."
            return
        yield "The plant has no schedule. These limits conflict:"
        yield from _listed(self.conflict)
        if self.is_minimal:
            yield "The set is minimal: without any one of them, the others can be met."
        else:
            yield "The set may not be minimal: time ran out, or a trial was not settled."

    def _doubt(self) -> Iterator[str]:
        yield "No schedule was found in time, and no conflict was proved."
        if self.suspects:
            yield "A checked schedule exists with all of these changes; they may not be needed:"
            yield from _listed(self.suspects)
            yield "Next: make these changes, or try a longer time limit."
        else:
            yield "Next: try a longer time limit, or explain the plant with half of its orders."

    def _delays(self) -> Iterator[str]:
        if not self.delays:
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
            (True, "Any one of these {}changes gives a schedule:"),
            (None, "Each of these {}changes resolves this conflict; others may remain:"),
            (False, "Each of these {}changes resolves this conflict, but another remains:"),
        ):
            if found := [remedy for remedy in self.remedies if remedy.is_enough is is_enough]:
                least = "least " * all(remedy.is_least for remedy in found)
                yield from ("", title.format(least), *(f"  {remedy}" for remedy in found))

    def _notes(self) -> Iterator[str]:
        yield from [""] * bool(self.notes)
        yield from (f"Note: {note}" for note in self.notes)


def _listed(findings: Sequence[Finding]) -> Iterator[str]:
    counts, seen = Counter(finding.kind for finding in findings), Counter[str]()
    for finding in findings:
        seen[kind := finding.kind] += 1
        if counts[kind] <= _MOST_ALIKE or seen[kind] <= _FIRST_ALIKE:
            yield f"  {finding}"
            yield f"    {finding.line:>4} | {finding.span.source.line(finding.line).strip()[:160]}"
        elif seen[kind] == _FIRST_ALIKE + 1:
            rest = [each for each in findings if each.kind == kind][_FIRST_ALIKE:]
            yield f"  ... and {len(rest)} more `{kind}` limits: {_places(rest)}"


def _places(findings: Sequence[Finding]) -> str:
    """As `orders.csv:4-9,12`."""
    found = []
    for file in dict.fromkeys(finding.file for finding in findings):
        lines = {finding.line for finding in findings if finding.file == file}
        firsts, lasts = (sorted(n for n in lines if n + side not in lines) for side in (-1, 1))
        runs = (f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
        found.append(f"{file}:{','.join(runs)}")
    return " ".join(found)
