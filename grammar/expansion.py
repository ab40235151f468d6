"""Replaces each `for`, and each statement that names a file, with what it stands for."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, Report, error
from plantc.grammar.files import Files
from plantc.grammar.loops.repeating import WholeNumber, with_loops_repeated
from plantc.grammar.parser import parse
from plantc.grammar.paths import real_path
from plantc.grammar.sheets import statements
from plantc.grammar.sheets.cells import Table
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.source import Source, decode
from plantc.grammar.syntax import Clause, Tree

_SHEETS = ("order_sheet", "changeover_sheet", "batch_sheet")


def read_model(source: Source, files: Files, report: Report, whole_number: WholeNumber) -> Tree:
    """The syntax tree of a model, with its includes, loops and spreadsheets read into it.

    `whole_number` works out an end of the range of a `for`. Raises ModelError if a file or a `for`
    cannot be read, as every name in it would be reported missing.
    """
    tree = parse(source, report)
    includer = _Includer(files, report)
    try:
        root = replace(tree.root, clauses=tuple(includer.statements(tree, {})))
        model = Tree(source, root, frozenset(includer.unread))
        if {"for", "in"} <= {word.lower() for word in model.unread}:
            report.raise_errors()
        model = with_loops_repeated(model, files, report, whole_number)
        root = replace(root, clauses=tuple(_with_sheets_read(model, files, report)))
    except ModelError as fault:
        raise ModelError(dict.fromkeys([*report.diagnostics, *fault.diagnostics])) from None
    return Tree(source, root, frozenset(includer.unread))


def _with_sheets_read(model: Tree, files: Files, report: Report) -> Iterator[Clause]:
    tables: dict[Hashable, Table] = {}
    for clause in model.root.clauses:
        if clause.kind in _SHEETS:
            yield from statements(
                SheetRequest(clause, model, *files.read(clause.names[0]), report, tables)
            )
        else:
            yield clause


class _Includer:
    def __init__(self, files: Files, report: Report) -> None:
        self._files = files
        self._report = report
        self._seen: set[str] = set()
        self.unread: set[str] = set()

    def statements(self, tree: Tree, open_files: dict[str, str]) -> Iterator[Clause]:
        """The statements of a file, with each `include` replaced by those of its file.

        A file that is included twice counts once, at its first place. `open_files` are those whose
        includes led here: the name of each, by its real path.
        """
        self.unread |= tree.unread
        open_files = {**open_files, real_path(tree.source.name): tree.source.name}
        for clause in tree.root.clauses:
            if clause.kind != "include":
                yield clause
                continue
            name = clause.names[0]
            path, data = self._files.read(name)
            real = real_path(path)
            if real in open_files:
                first = list(open_files).index(real)
                cycle = [*open_files.values(), path][first:]
                raise error(f"these includes form a cycle: {' -> '.join(cycle)}", name.span)
            if len(open_files) > limits.NESTING:
                raise error(f"includes are nested more than {limits.NESTING} deep", name.span)
            if real not in self._seen:
                self._seen.add(real)
                included = parse(Source(decode(data), path), self._report)
                yield from self.statements(included, open_files)
