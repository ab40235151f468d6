"""A program as an LP or MPS file. Pyomo's own writers cannot comment on a group of rows."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.program import Expr, Program, Relation, Var
from plantc.backends.program.labels import (
    Labels,
    comment,
    heading,
    is_obscured,
    linear_text,
    numeral,
)
from plantc.backends.program.linear import rows

_ONE = Var(-1, "one", (), "real", 1, 1)
"""Carries the objective's constant, and stands in an empty sum: readers disagree on both."""


class _Matrix:
    def __init__(self, program: Program) -> None:
        self.program, labels = program, Labels()
        self.names = {var: labels.new(var.group, var.key) for var in (*program.variables, _ONE)}
        self.rows = {
            group: [(labels.new(group, key), relation) for key, relation in found]
            for group, found in rows(program).items()
        }
        goal = program.goals[0].expr
        self.objective = Expr({**goal.terms, _ONE: goal.constant})
        self.maximises = program.goals[0].sign < 0

    def legend(self, mark: str) -> Iterator[str]:
        yield from heading(self.program, mark)
        for group in self.program.variable_groups():
            yield f"{mark} {group}: {self.program.meanings[group]}"
        for var, name in self.names.items():
            if is_obscured(var.key):
                yield f"{mark} {name} is for {comment(', '.join(var.key))[:120]}"

    def sum(self, expr: Expr) -> str:
        terms = ((self.names[var], weight) for var, weight in (expr.terms or {_ONE: 0}).items())
        return linear_text(terms, " ", "    ")


def write_lp(program: Program) -> str:
    return "\n".join(_lp_lines(_Matrix(program))) + "\n"


def write_mps(program: Program) -> str:
    return "\n".join(_mps_lines(_Matrix(program))) + "\n"


def _lp_lines(matrix: _Matrix) -> Iterator[str]:
    yield from matrix.legend("\\")
    yield from ("", "Maximize" if matrix.maximises else "Minimize")
    yield from (
        f" objective: {matrix.sum(matrix.objective)}",
        "",
        "Subject To",
        " fixed_one: one = 1",
    )
    for group, found in matrix.rows.items():
        yield from ("", f"\\ {group}: {matrix.program.meanings[group]}")
        for name, (expr, sense) in found:
            limit = numeral(-expr.constant)
            yield f" {name}: {matrix.sum(expr)} {sense.replace('==', '=')} {limit}"
    yield from ("", "Bounds")
    for var, name in matrix.names.items():
        yield f" {numeral(var.low)} <= {name} <= {numeral(var.high)}"
    whole = [f" {name}" for var, name in matrix.names.items() if var.kind != "real"]
    yield from ("", "Generals", *whole) if whole else ()
    yield from ("", "End")


def _mps_lines(matrix: _Matrix) -> Iterator[str]:
    yield from matrix.legend("*")
    yield "NAME plant FREE"
    yield from ("OBJSENSE", "    MAX") if matrix.maximises else ()
    yield from ("ROWS", " N objective")
    every_row: list[tuple[str, Relation]] = []
    for group, found in matrix.rows.items():
        yield f"* {group}: {matrix.program.meanings[group]}"
        yield from (f" {dict(zip('<>=', 'LGE', strict=True))[r.sense[0]]} {n}" for n, r in found)
        every_row += found
    yield "COLUMNS"
    yield from _mps_columns(matrix, every_row)
    yield "RHS"
    yield from (f" limits {n} {numeral(-r.expr.constant)}" for n, r in every_row if r.expr.constant)
    yield "BOUNDS"
    for var, name in matrix.names.items():
        yield from (
            f" LO bounds {name} {numeral(var.low)}",
            f" UP bounds {name} {numeral(var.high)}",
        )
    yield "ENDATA"


def _mps_columns(matrix: _Matrix, every_row: list[tuple[str, Relation]]) -> Iterator[str]:
    columns = {var: [("objective", matrix.objective.terms.get(var, 0))] for var in matrix.names}
    for row, relation in every_row:
        for var, weight in relation.expr.terms.items():
            columns[var].append((row, weight))
    for whole in (False, True):
        yield from [" first_whole 'MARKER' 'INTORG'"] if whole else ()
        for var, entries in columns.items():
            if (var.kind != "real") == whole:
                used = [entry for entry in entries if entry[1]] or entries
                yield from (f" {matrix.names[var]} {row} {numeral(weight)}" for row, weight in used)
    yield " last_whole 'MARKER' 'INTEND'"
