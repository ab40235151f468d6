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
_MPS_SENSES = {"<=": "L", ">=": "G", "==": "E"}


class _Matrix:
    """A program's columns, rows and first rank, each with its name in the file."""

    def __init__(self, program: Program) -> None:
        self.program = program
        labels = Labels()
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
    """The program's first rank in CPLEX LP format."""
    return "\n".join(_lp_lines(_Matrix(program))) + "\n"


def write_mps(program: Program) -> str:
    """The program's first rank in free MPS format."""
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
    if whole:
        yield from ("", "Generals", *whole)
    yield from ("", "End")


def _mps_lines(matrix: _Matrix) -> Iterator[str]:
    yield from matrix.legend("*")
    yield "NAME plant FREE"
    if matrix.maximises:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", " N objective")
    every_row: list[tuple[str, Relation]] = []
    for group, found in matrix.rows.items():
        yield f"* {group}: {matrix.program.meanings[group]}"
        for name, relation in found:
            yield f" {_MPS_SENSES[relation.sense]} {name}"
        every_row += found
    yield "COLUMNS"
    yield from _mps_columns(matrix, every_row)
    yield "RHS"
    for name, relation in every_row:
        if relation.expr.constant:
            yield f" limits {name} {numeral(-relation.expr.constant)}"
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

    def lines_of(var: Var) -> Iterator[str]:
        """A variable that is in no row keeps its zero, so that it is declared."""
        used = [(row, weight) for row, weight in columns[var] if weight]
        for row, weight in used or columns[var]:
            yield f" {matrix.names[var]} {row} {numeral(weight)}"

    for var in columns:
        if var.kind == "real":
            yield from lines_of(var)
    yield " first_whole 'MARKER' 'INTORG'"
    for var in columns:
        if var.kind != "real":
            yield from lines_of(var)
    yield " last_whole 'MARKER' 'INTEND'"
