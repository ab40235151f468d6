"""A program as a Python script for Pyomo."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.program import Expr, Program, Relation, Var
from plantc.backends.program.labels import heading, numeral, python_key, python_sum
from plantc.backends.program.linear import rows

_DOMAINS = {"binary": "Binary", "real": "NonNegativeReals"}
_SOLVE = """
if __name__ == "__main__":
    model.earlier_ranks = pyo.ConstraintList()
    for rank, (goal, sense) in enumerate(goals):
        model.objective.set_value(goal)
        model.objective.set_sense(sense)
        solver = pyo.SolverFactory("highs")
        results = solver.solve(model, load_solutions=False, options={"mip_rel_gap": 1e-8})
        print("status:", results.solver.termination_condition)
        if not pyo.check_optimal_termination(results):
            break
        model.solutions.load_from(results)
        best = pyo.value(goal)
        print("objective:" if rank == 0 else "then:", round(best, 6))
        if not pyo.is_constant(goal):
            model.earlier_ranks.add(int(sense) * (goal - best) <= 1e-6)
"""


def write_pyomo_script(program: Program) -> str:
    """A script that builds the program with Pyomo, and solves it rank by rank with HiGHS."""
    return "\n".join(_lines(program)) + "\n" + _SOLVE


def _lines(program: Program) -> Iterator[str]:
    yield from heading(program, "#")
    yield from ("", "import pyomo.environ as pyo", "", "model = pyo.ConcreteModel()")
    for name, variables in program.variable_groups().items():
        yield from ("", f"# {name}: {program.meanings[name]}")
        yield from _variables(name, variables)
    for name, found in rows(program).items():
        yield from ("", f"# {name}: {program.meanings[name]}")
        yield f"model.{name} = pyo.Constraint(pyo.Any)"
        for key, relation in found:
            yield f"model.{name}[{python_key(key or (name,))}] = ({_row(relation)})"
    yield from ("", "# The ranks of the objective.", "goals = [")
    for goal in program.goals:
        constant = f" + {numeral(goal.expr.constant)}" if goal.expr.constant else ""
        sense = "minimize" if goal.sign > 0 else "maximize"
        yield f"    ({_sum(goal.expr)}{constant}, pyo.{sense}),"
    yield from ("]", "model.objective = pyo.Objective(expr=goals[0][0], sense=goals[0][1])")


def _variables(name: str, variables: list[Var]) -> Iterator[str]:
    domain = _DOMAINS.get(variables[0].kind, "NonNegativeIntegers")
    bounds = [f"({numeral(var.low)}, {numeral(var.high)})" for var in variables]
    if not variables[0].key:
        yield f"{name} = model.{name} = pyo.Var(domain=pyo.{domain}, bounds={bounds[0]})"
        return
    yield "bounds = {"
    for var, limits in zip(variables, bounds, strict=True):
        yield f"    ({python_key(var.key)}): {limits},"
    yield "}"
    index = "pyo.Set(initialize=list(bounds), dimen=None)"
    yield f"{name} = model.{name} = pyo.Var({index}, domain=pyo.{domain}, bounds=bounds)"


def _sum(expr: Expr) -> str:
    names = (f"{var.group}[{python_key(var.key)}]" if var.key else var.group for var in expr.terms)
    return python_sum(list(zip(names, expr.terms.values(), strict=True)))


def _row(relation: Relation) -> str:
    expr, sense = relation
    if not expr.terms:  # a row that always holds was never added
        return "pyo.Constraint.Infeasible"
    return f"{_sum(expr)} {sense} {numeral(-expr.constant)}"
