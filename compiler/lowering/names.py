"""Name spaces: each name is declared once, and each use finds its declaration."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from plantc.grammar.diagnostics import Hint, Report, did_you_mean
from plantc.grammar.syntax import Clause, Name, Reference

_LABELS = {
    "origin": "start",
    "running": "running time",
    "idle": "idle time",
    "batch_size": "size",
    "batch_on": "unit",
    "pinned_start": "start",
    "of": "process",
    **{kind: f"`{kind}`" for kind in ("started", "ended", "yielded", "scrapped")},
    **{kind: f"`{kind}`" for kind in ("in", "tanks", "works", "holds", "worked")},
}
"""What a message calls a clause, if not by the name of its rule."""


class Names:
    """One name space. Each name has a kind, such as unit or junction."""

    def __init__(self, report: Report, unread: frozenset[str]) -> None:
        self._report = report
        self._unread = unread
        self._declared: dict[str, tuple[str, Name]] = {}

    def declare(self, name: Name, kind: str) -> bool:
        """Declare a name, and return whether it is new. An empty or repeated one is reported."""
        if not name.text.strip():
            self._report.error("a name cannot be empty", name.span)
        elif name.text in self._declared:
            first_kind, first = self._declared[name.text]
            related = (f"first declared here, as {article(first_kind)}", first.span)
            self._report.error(f"`{name.text}` is declared twice", name.span, related=related)
        else:
            self._declared[name.text] = kind, name
            return True
        return False

    def declare_all(self, clauses: Iterable[Clause], kind: str) -> list[tuple[Name, Clause]]:
        """Declare the names of some clauses, and return each new name with its clause."""
        declared = []
        for clause in clauses:
            for name in clause.names:
                if self.declare(name, kind):
                    declared.append((name, clause))
        return declared

    def kind_of(self, text: str) -> str | None:
        """The kind as which a name is declared, or None if it is not."""
        return self._declared[text][0] if text in self._declared else None

    def use_any(self, name: Name, kinds: Sequence[str]) -> bool:
        """As `use`, for a name that may be of any of some kinds. A message names the first."""
        if self.kind_of(name.text) in kinds:
            return True
        if self.kind_of(name.text) is None:
            return self.use(name, kinds[0], lambda: self._hint(name.text, *kinds))
        return self.use(name, kinds[0])

    def use(self, name: Name | Reference, kind: str, hint: Hint = None) -> bool:
        """Whether the name is declared, and of this kind. If not, that is reported."""
        found_kind, found = self._declared.get(name.text, (None, None))
        if found_kind == kind:
            return True
        if found_kind and found:
            message = f"`{name.text}` is {article(found_kind)}, not {article(kind)}"
            self._report.error(message, name.span, related=("declared here", found.span))
        elif self.may_be_unread(name.text):
            self._report.follow_on_errors += 1
        else:
            message = f"unknown {kind} `{name.text}`"
            self._report.error(message, name.span, hint or (lambda: self._hint(name.text, kind)))
        return False

    def may_be_unread(self, text: str) -> bool:
        """Whether a statement that did not parse may have declared this name."""
        return text in self._unread

    def use_each_once(self, names: Sequence[Name], kind: str) -> list[str]:
        """The names of a list that are declared as this kind. Others and repeats are reported."""
        return [name.text for name in distinct(names, self._report) if self.use(name, kind)]

    def _hint(self, text: str, *kinds: str) -> str:
        known = (name for kind in kinds for name in self._of_kind(kind))
        return did_you_mean(text, known) or _how_to_declare(kinds[0])

    def _of_kind(self, kind: str) -> Iterator[str]:
        return (text for text, (found, _) in self._declared.items() if found == kind)


def _how_to_declare(kind: str) -> str:
    keyword = {"parameter": "param", "process": "task` or `recipe"}.get(kind, kind)
    return f"declare it with `{keyword}`"


def article(kind: str) -> str:
    """A kind of name with its article: "an order", but "a unit"."""
    return f"an {kind}" if kind[0] in "aeio" else f"a {kind}"


def distinct(names: Iterable[Name], report: Report) -> list[Name]:
    """The first of each name in a list. A name that is listed again is reported."""
    seen: dict[str, Name] = {}
    for name in names:
        first = seen.setdefault(name.text, name)
        if first is not name:
            related = ("first listed here", first.span)
            report.error(f"`{name.text}` is listed twice", name.span, related=related)
    return list(seen.values())


def single(clauses: Iterable[Clause], report: Report, *kinds: str) -> dict[str, Clause]:
    """The clauses that may stand once only, by kind. A second of a kind is reported.

    With no `kinds`, that is all of the clauses.
    """
    seen: dict[str, Clause] = {}
    for clause in clauses:
        if kinds and clause.kind not in kinds:
            continue
        first = seen.setdefault(clause.kind, clause)
        if first is not clause:
            label = _LABELS.get(clause.kind) or clause.kind.replace("_", " ")
            message = f"the {label} is given twice"
            report.error(message, clause.span, related=("first given here", first.span))
    return seen
