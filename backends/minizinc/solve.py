"""Runs the MiniZinc executable, through the `minizinc` package."""

from __future__ import annotations

import asyncio
import time
import warnings
from dataclasses import replace
from datetime import timedelta
from typing import Any

from plantc.backends.minizinc.text import Writer
from plantc.backends.program import Expr, Program
from plantc.backends.runtime.stopping import calling_on
from plantc.backends.solving.engine import Attempt, Outcome
from plantc.backends.solving.overtime import unless_overtime
from plantc.grammar.diagnostics import SolverError

_SHORT_SECONDS = 6
"""Less time than this does not pay for compiling the model twice."""
INSTALL = (
    "the MiniZinc executable was not found. Install it (on Debian or Ubuntu: "
    "`apt-get install minizinc`; elsewhere see minizinc.org) and put it on the PATH, "
    "or use `--backend cpsat`"
)


class Engine:
    """The `OpenEngine` for MiniZinc. Its native model is the text of a MiniZinc model."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._writer = Writer(program)
        self._first_goal = program.goals[0].minimised
        self._goal_text, _ = self._writer.goal(self._first_goal)
        self._aim = "  minimize goal;\n"
        self.native = self._writer.model() + self._goal_text

    def express(self, expr: Expr, scale: int) -> str:
        return self._writer.express(expr, scale)

    def add(self, constraint: Any) -> None:
        """Add whole MiniZinc items, or one expression that must hold."""
        text = str.strip(constraint)
        self.native += f"\n{text}\n" if text.endswith(";") else f"\nconstraint {text};\n"

    def aim(self, objective: Any, sign: int) -> None:
        aim = f"  {'minimize' if sign > 0 else 'maximize'} {str.strip(objective)};\n"
        self.native = self.native.replace(self._aim, aim)
        self._aim = aim

    def fingerprint(self) -> tuple[object, object]:
        return self.native, self._goal_text in self.native

    def solve(self, attempt: Attempt) -> Outcome:
        text = self.native
        if attempt.minimise is not None:
            goal_text, _ = self._writer.goal(attempt.minimise)
            text = text.replace(self._goal_text, goal_text)
        text += "".join(f"\n{self._writer.constraint(relation)}" for relation in attempt.limits)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the package warns of a missing executable
            import minizinc

            if minizinc.default_driver is None:
                raise SolverError(INSTALL)
            try:
                return self._in_two_phases(minizinc, text, attempt)
            except minizinc.MiniZincError as fault:
                raise SolverError(f"MiniZinc failed: {fault}") from None

    def _in_two_phases(self, minizinc: Any, text: str, attempt: Attempt) -> Outcome:
        """Search completely, and then around the best solution if that did not settle it.

        Gecode's complete search settles a small program soon, or else hardly improves.
        """

        def search(model: str, seconds: float) -> Outcome:
            started = time.monotonic()
            phase = replace(attempt, seconds=seconds)
            try:
                outcome = asyncio.run(self._search(minizinc, model, phase))
                return unless_overtime(outcome, time.monotonic() - started, seconds)
            except minizinc.MiniZincError as fault:
                if "time limit reached" not in str(fault):  # as it says while still flattening
                    raise
                return Outcome("stopped")

        has_own_objective = attempt.minimise is None and self._goal_text not in text
        is_gecode = attempt.solver in (None, "gecode")
        if has_own_objective or not is_gecode or attempt.seconds < _SHORT_SECONDS:
            return search(text, attempt.seconds)
        deadline = time.monotonic() + attempt.seconds
        first = search(text, attempt.seconds / 3)
        if first.status != "stopped" or attempt.stop.is_set():
            return first
        if first.values is None:
            return search(text, deadline - time.monotonic())
        second = search(self._writer.with_neighbourhoods(text), deadline - time.monotonic())
        goal = attempt.minimise or self._first_goal
        best = min(first.values, second.values or first.values, key=goal.value)
        return replace(first, values=best)

    async def _search(self, minizinc: Any, text: str, attempt: Attempt) -> Outcome:
        solver = _find(minizinc, attempt.solver or "gecode")
        instance = minizinc.Instance(solver)
        instance.add_string(text)
        options = {"random_seed": attempt.seed} if "-r" in solver.stdFlags else {}
        if attempt.workers > 1 and "-p" in solver.stdFlags:
            options["processes"] = attempt.workers
        options["no-chain-compression"] = True  # which can drop a constraint in MiniZinc 2.6
        limit = timedelta(seconds=max(0.01, attempt.seconds))
        status = None
        values = None
        task = asyncio.current_task()
        loop = asyncio.get_running_loop()

        def cancel() -> None:
            if task:
                loop.call_soon_threadsafe(task.cancel)

        try:
            with calling_on(attempt.stop, cancel):
                async for found in instance.solutions(
                    time_limit=limit, intermediate_solutions=True, **options
                ):
                    status = found.status
                    if found.solution is not None:
                        steps = [int(getattr(found.solution, name)) for name in self._writer.names]
                        values = self._writer.integers.values(steps)
                        attempt.on_solution(values)
        except asyncio.CancelledError:
            status = None
        doubt = self._writer.integers.doubt
        if status == minizinc.Status.UNSATISFIABLE:
            return Outcome("infeasible", doubt=doubt)
        proved = status == minizinc.Status.OPTIMAL_SOLUTION
        return Outcome("optimal" if proved else "stopped", values, doubt=doubt)


def _find(minizinc: Any, name: str) -> Any:
    try:
        return minizinc.Solver.lookup(name)
    except LookupError:
        raise SolverError(
            f"MiniZinc has no solver `{name}`; `minizinc --solvers` lists them"
        ) from None
