"""What `explain` returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal

from plantc.grammar.diagnostics import printable
from plantc.grammar.source import Span

_MOST_LINKS = 12
_OWN_CAUSES = ("step", "wait")
"""These lead only to another step of the same batch."""
_MOST_DELAYS = 20
_MOST_ALIKE = 6
_FIRST_ALIKE = 3
"""Of more than `_MOST_ALIKE` findings of one kind, only so many are printed."""
_LONGEST_QUOTE = 160


@dataclass(frozen=True)
class Finding:
    """A statement about one line of the model, such as a limit that is part of a conflict."""

    message: str
    span: Span
    kind: str = field(default="", kw_only=True)
    """The kind of limit, such as `deadline`, `capacity` or `order`."""

    @property
    def file(self) -> str:
        """The name of the file that has the line."""
        return self.span.source.name

    @property
    def line(self) -> int:
        """The number of the line, counted from 1."""
        return self.span.line

    def __str__(self) -> str:
        occasion = f"{self.span.occasion}: " if self.span.repetition else ""
        return f"{self.span!r}: {occasion}{self.message}"


@dataclass(frozen=True)
class Remedy(Finding):
    """A change to one limit, proposed so that the plant may have a schedule."""

    amount: float | None = None
    """By how much the limit gives way, in the plant's measures. None if it is lifted."""
    is_enough: bool | None = None
    """Whether the whole plant then has a schedule. None if that was not settled."""
    is_least: bool = False
    """Any smaller change was shown to be too little."""


@dataclass(frozen=True)
class Link:
    """One step in the chain of a delay, and what kept it from starting sooner."""

    batch: str
    step: str
    unit: str
    start: float
    end: float
    cause: str
    """`unit`, `step`, `junction`, `material`, `tank`, `tank in use`, `utility`, `stop`, `release`,
    `wait`, `least wait`, `rest`, `shelf life`, `cleaning`, `pin`, `start` or `choice`."""
    resource: str | None
    message: str


def leading_links(chain: Sequence[Link]) -> int:
    """Return how many links at the head of a chain are printed, and so may be blamed.

    They reach at least to the first cause outside the order's own batch.
    """
    outside = (index for index, link in enumerate(chain) if link.cause not in _OWN_CAUSES)
    count = max(_MOST_LINKS - 2, next(outside, 0) + 1)
    return count if count + 2 < len(chain) else len(chain)


@dataclass(frozen=True)
class Delay:
    """How late an order is, and the chain of steps that it waited for."""

    order: str
    late_by: float | None
    """None if the order is dropped."""
    message: str
    chain: tuple[Link, ...] = ()
    """The steps from the batch that completes the order, backwards."""


@dataclass(frozen=True)
class Explanation:
    """Why a plant has no schedule, or why its orders are late.

    `str()` gives it as the command line prints it.
    """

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
        if self.status == "infeasible":
            lines = list(self._conflict())
        elif self.status == "unknown":
            lines = list(self._doubt())
        else:
            lines = list(self._delays())
        lines += self._remedies()
        if self.notes:
            lines.append("")
            lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(map(printable, lines))

    def __repr__(self) -> str:
        counts = {
            "conflict": len(self.conflict),
            "remedies": len(self.remedies),
            "suspects": len(self.suspects),
            "delays": len(self.delays),
        }
        parts = [f"{name}: {count}" for name, count in counts.items() if count]
        return f"<Explanation {', '.join([self.status, *parts])}>"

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
        if not self.delays and self.notes:
            yield "The plant has a schedule."
        elif not self.delays:
            yield "The plant has a schedule, and no order in it is late."
        for delay in self.delays[:_MOST_DELAYS]:
            yield delay.message
            chain = [f"  {link.message}" for link in delay.chain]
            if (shown := leading_links(delay.chain)) < len(chain):
                chain[shown:-1] = [f"  ... and {len(chain) - shown - 1} more"]
            yield from chain
        rest = self.delays[_MOST_DELAYS:]
        if rest:
            yield f"{len(rest)} more orders are late or dropped; `--order NAME` explains one."

    def _remedies(self) -> Iterator[str]:
        for is_enough, title in (
            (True, "Any one of these {}changes gives a schedule:"),
            (None, "Each of these {}changes resolves this conflict; others may remain:"),
            (False, "Each of these {}changes resolves this conflict, but another remains:"),
        ):
            remedies = [remedy for remedy in self.remedies if remedy.is_enough is is_enough]
            if not remedies:
                continue
            are_least = all(remedy.is_least for remedy in remedies)
            yield ""
            yield title.format("least " if are_least else "")
            for remedy in remedies:
                yield f"  {remedy}"


def _listed(findings: Sequence[Finding]) -> Iterator[str]:
    """Yield each finding with its line of the model. Many of one kind are summed up."""
    counts = Counter(finding.kind for finding in findings)
    seen = Counter[str]()
    for finding in findings:
        kind = finding.kind
        seen[kind] += 1
        if counts[kind] <= _MOST_ALIKE or seen[kind] <= _FIRST_ALIKE:
            quote = finding.span.source.line(finding.line).strip()[:_LONGEST_QUOTE]
            yield f"  {finding}"
            yield f"    {finding.line:>4} | {quote}"
        elif seen[kind] == _FIRST_ALIKE + 1:
            rest = [each for each in findings if each.kind == kind][_FIRST_ALIKE:]
            yield f"  ... and {len(rest)} more `{kind}` limits: {_places(rest)}"


def _places(findings: Sequence[Finding]) -> str:
    """Write the lines of some findings in short, as `orders.csv:4-9,12`."""
    places = []
    for file in dict.fromkeys(finding.file for finding in findings):
        lines = {finding.line for finding in findings if finding.file == file}
        firsts = sorted(line for line in lines if line - 1 not in lines)
        lasts = sorted(line for line in lines if line + 1 not in lines)
        ranges = [
            f"{first}-{last}" if first < last else str(first)
            for first, last in zip(firsts, lasts, strict=True)
        ]
        places.append(f"{file}:{','.join(ranges)}")
    return " ".join(places)
