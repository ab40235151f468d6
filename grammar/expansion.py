"""Replaces each statement that names a file with the statements that the file stands for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, Report, error
from plantc.grammar.files import Files
from plantc.grammar.parser import parse
from plantc.grammar.paths import real_path
from plantc.grammar.source import Source, decode
from plantc.grammar.syntax import Clause, Tree

_SHEETS = ("order_sheet", "changeover_sheet")


def read_model(source: Source, files: Files, report: Report) -> Tree:
    """Raises if a file cannot be read, as every name in it would then be reported missing."""
    tree, includer = parse(source, report), _Includer(files, report)
    try:
        root = replace(tree.root, clauses=tuple(includer.statements(tree, {})))
        if root.first(*_SHEETS):
            from plantc.grammar.sheets import statements

            model = Tree(source, root, frozenset(includer.unread))
            found = (
                statements(each, model, files, report) if each.kind in _SHEETS else [each]
                for each in root.clauses
            )
            root = replace(root, clauses=tuple(clause for own in found for clause in own))
    except ModelError as fault:
        raise ModelError(dict.fromkeys([*report.diagnostics, *fault.diagnostics])) from None
    return Tree(source, root, frozenset(includer.unread))


class _Includer:
    def __init__(self, files: Files, report: Report) -> None:
        self._files, self._report = files, report
        self._seen: set[str] = set()
        self.unread: set[str] = set()

    def statements(self, tree: Tree, open_files: dict[str, str]) -> Iterator[Clause]:
        """A file that is included twice counts once, at its first place."""
        self.unread |= tree.unread
        open_files = {**open_files, real_path(tree.source.name): tree.source.name}
        for clause in tree.root.clauses:
            if clause.kind != "include":
                yield clause
                continue
            name = clause.names[0]
            path, data = self._files.read(name)
            if (real := real_path(path)) in open_files:
                cycle = [*open_files.values(), path][list(open_files).index(real) :]
                raise error(f"these includes form a cycle: {' -> '.join(cycle)}", name.span)
            if len(open_files) > limits.NESTING:
                raise error(f"includes are nested more than {limits.NESTING} deep", name.span)
            if real not in self._seen:
                self._seen.add(real)
                included = parse(Source(decode(data), path), self._report)
                yield from self.statements(included, open_files)
