"""A program as a MiniZinc model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from plantc.backends.program import (
    Cumulative,
    Expr,
    Interval,
    Literal,
    NoOverlap,
    Program,
    Relation,
    Var,
)
from plantc.backends.program.integers import Affine, Integers, Objective
from plantc.backends.program.labels import (
    Labels,
    comment,
    heading,
    is_obscured,
    linear_text,
    numeral,
)

_LONGEST_CHAIN = 40
"""A longer sum is written as an array, as MiniZinc reads a chain of `+` by recursion."""


class Writer:
    """Writes the parts of a program in MiniZinc. `names` has each variable's identifier."""

    def __init__(self, program: Program) -> None:
        self._program = program
        labels = Labels()
        self.integers = Integers(program)
        self.names = [labels.new(var.group, var.key) for var in program.variables]

    def model(self) -> str:
        """The text of the whole model but for its objective."""
        return "\n".join(self._lines()) + "\n"

    def goal(self, minimise: Expr) -> tuple[str, Objective]:
        """The text of an objective with its search, and how to read the objective's values."""
        objective = self.integers.objective(minimise)
        lines = [
            "% The objective, scaled to whole numbers, and the search.",
            f"var int: goal :: add_to_output = {self._sum(objective.terms)};",
            f"solve :: {self._search()}\n  minimize goal;",
        ]
        return "\n".join(lines) + "\n", objective

    def with_neighbourhoods(self, text: str) -> str:
        """A model that restarts near its best solution. It improves faster, and proves nothing."""
        binaries = [
            self.names[var.index] for var in self._program.variables if var.kind == "binary"
        ]
        restarts = f"restart_luby(500) :: relax_and_reconstruct({_array(binaries)}, 60)"
        return text.replace("\nsolve :: ", f"\nsolve :: {restarts} :: ")

    def constraint(self, relation: Relation, when: tuple[Literal, ...] = ()) -> str:
        """A constraint item for a relation that holds wherever all of `when` do."""
        row = self.integers.row(relation)
        condition = " /\\ ".join(map(self._literal, when))
        comparison = f"{self._sum(row.terms)} {row.sense.replace('==', '=')} {row.limit}"
        return f"constraint {condition} -> {comparison};" if when else f"constraint {comparison};"

    def express(self, expr: Expr, scale: int) -> str:
        """An expression times `scale`, as text that can stand inside another."""
        text = " ".join(self._affine(self.integers.affine(expr, Fraction(1, scale))).split())
        return text if text.isidentifier() else f"({text})"

    def _lines(self) -> Iterator[str]:
        program = self._program
        yield from heading(program, "%")
        yield from ("", 'include "disjunctive.mzn";')
        if program.cumulatives:
            yield 'include "cumulative.mzn";'
        for name, variables in program.variable_groups().items():
            step = variables[0].step
            scale = f", in steps of {numeral(step)}" if step != 1 else ""
            yield from ("", f"% {name}: {program.meanings[name]}{scale}")
            yield from map(self._declaration, variables)
        for name, constraints in program.constraints.items():
            yield from ("", f"% {name}: {program.meanings[name]}")
            yield from (self.constraint(each.relation, each.when) for each in constraints)
        for group in program.no_overlaps:
            yield from self._disjunctive(group)
        for shared in program.cumulatives:
            yield from self._cumulative(shared)
        yield ""

    def _declaration(self, var: Var) -> str:
        low, high = self.integers.domains[var.index]
        domain = "bool" if var.kind == "binary" else f"{low}..{high}"
        value = " = true" if var.kind == "binary" and low else ""
        note = f"  % {comment(', '.join(var.key))}" if is_obscured(var.key) else ""
        return f"var {domain}: {self.names[var.index]} :: add_to_output{value};{note}"

    def _disjunctive(self, group: NoOverlap) -> Iterator[str]:
        yield from ("", f"% {comment(group.name)} runs one thing at a time")
        yield f"constraint disjunctive(\n  {self._intervals(list(group.intervals))});"

    def _cumulative(self, group: Cumulative) -> Iterator[str]:
        intervals = self._intervals([load.interval for load in group.loads])
        amounts, capacity = self.integers.amounts(group)
        drawn = [
            f"{self.names[load.interval.present.index]} * ({self._affine(amount)})"
            for load, amount in zip(group.loads, amounts, strict=True)
        ]
        yield from ("", f"% what uses {comment(group.name)} keeps within its capacity")
        yield f"constraint cumulative(\n  {intervals},\n  {_array(drawn)}, {capacity});"

    def _intervals(self, intervals: list[Interval]) -> str:
        """The array of the intervals' starts, and that of their lengths."""
        scaled = self.integers.intervals(intervals)
        starts = [self._affine(whole.start) for whole in scaled]
        lengths = [
            f"{self.names[interval.present.index]} * ({self._affine(whole.length)})"
            for interval, whole in zip(intervals, scaled, strict=True)
        ]
        return f"{_array(starts)},\n  {_array(lengths)}"

    def _search(self) -> str:
        """Run as little as will do, then order it, then start everything as early as it can."""
        program = self._program
        presence = {each.present for group in program.no_overlaps for each in group.intervals}
        binaries = [var for var in program.variables if var.kind == "binary"]
        placed = {*program.decisive, *program.best_highest}
        phases = {
            "bool_search({}, dom_w_deg, indomain_min)": [
                var for var in binaries if var in presence
            ],
            "int_search({}, input_order, indomain_min)": [
                var for var in program.variables if var.kind == "count"
            ],
            "bool_search({}, dom_w_deg, indomain_max)": [
                var for var in binaries if var not in presence
            ],
            "int_search({}, input_order, indomain_reverse_split)": program.decisive,
            "int_search({}, smallest, indomain_min)": [
                var for var in program.variables if not var.is_choice and var not in placed
            ],
            "int_search({}, largest, indomain_max)": program.best_highest,
            # All are fixed by now. Unless it is used here, MiniZinc 2.6 may optimise away the
            # integer that it makes of a `var bool`, and a constraint with it.
            "int_search({}, input_order, indomain_max)": binaries,
        }
        searches = [
            search.format(_array([self.names[var.index] for var in variables]))
            for search, variables in phases.items()
            if variables
        ]
        return "seq_search([\n  " + ",\n  ".join(searches) + "])"

    def _literal(self, literal: Literal) -> str:
        return f"{'' if literal.value else 'not '}{self.names[literal.var.index]}"

    def _sum(self, terms: Mapping[Var, int]) -> str:
        named = [(self.names[var.index], weight) for var, weight in terms.items()]
        if len(named) > _LONGEST_CHAIN:
            return f"sum({_array([linear_text([term], ' * ', '') for term in named])})"
        return linear_text(named, " * ", "    ") or "0"

    def _affine(self, part: Affine) -> str:
        return self._sum(part.terms) + (f" + {part.constant}" if part.constant else "")


def write_minizinc(program: Program) -> str:
    """A MiniZinc model of the program's first rank, which prints its solution."""
    writer = Writer(program)
    sign = program.goals[0].sign
    model = writer.model()
    goal, objective = writer.goal(program.goals[0].minimised)
    unit = repr(float(sign * objective.unit))
    offset = repr(float(sign * objective.offset))
    shown = f'"objective = \\({offset} + {unit} * fix(goal));\\n"'
    values = (f'"{name} = \\({name});\\n"' for name in writer.names)
    return f"{model}{goal}\noutput {_array([shown, *values], in_a_line=1)};\n"


def _array(items: list[str], in_a_line: int = 4) -> str:
    lines = (", ".join(items[at : at + in_a_line]) for at in range(0, len(items), in_a_line))
    return "[" + ",\n    ".join(lines) + "]"
