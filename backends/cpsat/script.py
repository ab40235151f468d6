"""A program as a Python script for OR-Tools."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from plantc.backends.program import (
    Constraint,
    Cumulative,
    Interval,
    Literal,
    NoOverlap,
    Program,
    Var,
)
from plantc.backends.program.integers import Affine, Integers
from plantc.backends.program.labels import comment, heading, numeral, python_key, python_sum

_SOLVE = """
if __name__ == "__main__":
    solver = cp_model.CpSolver()
    for rank, (goal, unit, offset) in enumerate(goals):
        model.minimize(goal)
        status = solver.solve(model)
        print("status:", solver.status_name(status))
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        best = round(solver.objective_value)
        print("objective:" if rank == 0 else "then:", round(offset + unit * best, 9))
        model.add(goal <= best)
"""


def write_cpsat_script(program: Program) -> str:
    """A script that builds the program with OR-Tools, and solves it rank by rank."""
    return "\n".join(_lines(program, Integers(program))) + "\n" + _SOLVE


def _lines(program: Program, integers: Integers) -> Iterator[str]:
    yield from heading(program, "#")
    yield from ("", "from ortools.sat.python import cp_model", "", "model = cp_model.CpModel()")
    for name, variables in program.variable_groups().items():
        step = variables[0].step
        scale = f", in steps of {numeral(step)}" if step != 1 else ""
        yield from ("", f"# {name}: {program.meanings[name]}{scale}", f"{name} = {{}}")
        for var in variables:
            low, high = integers.domains[var.index]
            label = ascii(f"{name}[{','.join(var.key)}]")
            yield f"{_name(var)} = model.new_int_var({low}, {high}, {label})"
    for name, constraints in program.constraints.items():
        yield from ("", f"# {name}: {program.meanings[name]}")
        yield from (_constraint(constraint, integers) for constraint in constraints)
    for group in program.no_overlaps:
        yield from _no_overlap(group, integers)
    for shared in program.cumulatives:
        yield from _cumulative(shared, integers)
    for circuit in program.circuits:
        yield from ("", f"# the sequence on {comment(circuit.name)}", "model.add_circuit([")
        for tail, head, chosen in circuit.arcs:
            yield f"    ({tail}, {head}, {_literal(chosen)}),"
        yield "])"
    yield from (
        "",
        "# Each rank: the sum to minimise, then a unit and an offset that give its value.",
    )
    yield "goals = ["
    for goal in program.goals:
        objective = integers.objective(goal.minimised)
        unit = numeral(objective.unit * goal.sign)
        offset = numeral(objective.offset * goal.sign)
        yield f"    ({_sum(objective.terms)}, {unit}, {offset}),"
    yield from ("]", "model.minimize(goals[0][0])")


def _name(var: Var) -> str:
    return f"{var.group}[{python_key(var.key)}]"


def _literal(literal: Literal) -> str:
    return f"{'' if literal.value else '~'}{_name(literal.var)}"


def _sum(terms: Mapping[Var, int]) -> str:
    return python_sum([(_name(var), weight) for var, weight in terms.items()])


def _affine(part: Affine) -> str:
    if not part.terms:
        return str(part.constant)
    return _sum(part.terms) + (f" + {part.constant}" if part.constant else "")


def _constraint(constraint: Constraint, integers: Integers) -> str:
    row = integers.row(constraint.relation)
    when = ", ".join(map(_literal, constraint.when))
    added = f"model.add({_sum(row.terms)} {row.sense} {row.limit})"
    return f"{added}.only_enforce_if({when})" if when else added


def _no_overlap(group: NoOverlap, integers: Integers) -> Iterator[str]:
    yield from ("", f"# {comment(group.name)} runs one thing at a time", "model.add_no_overlap([")
    yield from _intervals(list(group.intervals), integers)
    yield "])"


def _cumulative(group: Cumulative, integers: Integers) -> Iterator[str]:
    yield from ("", f"# what uses {comment(group.name)} keeps within its capacity")
    yield "model.add_cumulative(["
    yield from _intervals([load.interval for load in group.loads], integers)
    amounts, capacity = integers.amounts(group)
    yield from ("], [", *(f"    {_affine(amount)}," for amount in amounts), f"], {capacity})")


def _intervals(intervals: list[Interval], integers: Integers) -> Iterator[str]:
    for interval, parts in zip(intervals, integers.intervals(intervals), strict=True):
        arguments = ", ".join([*map(_affine, parts), _name(interval.present), ascii(interval.name)])
        yield f"    model.new_optional_interval_var({arguments}),"
