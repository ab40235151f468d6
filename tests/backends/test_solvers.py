"""Solvers other than HiGHS: what they are told, and what is believed of their answers."""

import math
import os
import shutil
import threading
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.running import formulate
from plantc.backends.pyomo import others, reports, solvers
from plantc.backends.request import Request
from plantc.backends.solving.engine import Outcome
from plantc.backends.solving.lexicographic import solve_ranks
from plantc.backends.solving.loading import engine_for
from plantc.backends.solving.overtime import unless_overtime

from ..api.test_cli import run
from ..support import needs_cbc
from .test_emitted import PLANTS


def optional(name, is_there):
    return pytest.param(name, marks=pytest.mark.skipif(not is_there, reason=f"no {name} here"))


CBC = pytest.param("cbc", marks=needs_cbc)
WITH_A_START = [
    CBC,
    "scip",
    optional("gurobi", find_spec("gurobipy")),
    optional("cplex", find_spec("cplex")),
    optional("xpress", find_spec("xpress")),
]
SOLVERS = [*WITH_A_START, optional("glpk", shutil.which("glpsol"))]
pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


def sequencing(jobs, rest="minimize tardiness"):
    """Every request is late, and the shortest first is best. A MILP needs long to prove that."""
    text = "unit U\n"
    for request in range(1, jobs + 1):
        text += f"material M{request}\norder O{request}: 1 of M{request}, due 0\n"
        text += f"task T{request} {{ makes M{request}; on U: size 1, time {request} }}\n"
    return text + "changeover { T1 -> T3: time 1; T3 -> T2: time 2 }\n" + rest


class Case:
    """A plant's program on Pyomo, with no native schedule or bound to help the solver."""

    def __init__(self, text, solver):
        plant = plantc.parse(text)._plant
        self.request = Request(plant, math.inf, "pyomo", "precedence", solver, workers=1)
        self.formulation = formulate(self.request, Incumbent(plant))
        self.goal = self.formulation.program.goals[0].minimised
        self.engine = engine_for("pyomo", self.formulation.program)

    def attempt(self, seconds=300, **changes):
        attempt = self.request.attempt(1, threading.Event())
        return self.engine.solve(replace(attempt, seconds=seconds, **changes))

    def result(self):
        request = replace(self.request, deadline=self.request.clock.now() + 300)
        incumbent = Incumbent(request.plant)
        solve_ranks(request, self.formulation, self.engine, incumbent, threading.Event())
        return incumbent.result()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", ["awkward", "late"])
def test_a_solver_proves_the_optimum(solver, case):
    text, best = PLANTS[case]
    result = Case(text, solver).result()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_proves_a_later_rank(solver):
    result = Case(sequencing(4, "minimize makespan then tardiness"), solver).result()
    assert (result.status, result.terms) == ("optimal", {"makespan": 10, "tardiness": 20})


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_proves_that_nothing_is_better(solver):
    case = Case(sequencing(4), solver)
    assert case.attempt(limits=[case.goal <= 19]).status == "infeasible"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("offset", "sign"), [(1000, 1), (-1000, -1)])
def test_a_bound_keeps_the_constant_and_the_sense_of_the_objective(solver, offset, sign):
    case = Case(sequencing(12), solver)
    case.engine.aim(sign * case.engine.express(case.goal + offset, 1), sign)
    longer_and_longer = (case.attempt(seconds) for seconds in (1, 4, 16))  # for a busy machine
    outcome = next(each for each in longer_and_longer if each.bound is not None)
    shortest_first = sum(request * (request + 1) / 2 for request in range(1, 13))
    assert -1e-3 <= outcome.bound - offset <= shortest_first + 1e-3


@cache
def long_search_and_a_start():
    text = sequencing(12)
    case = Case(text, "highs")
    plan = plantc.parse(text).solve("native", method="edd")
    return text, case.attempt(limits=case.formulation.warm_start(plan, lambda *_: False)).values


@pytest.mark.parametrize(
    ("solver", "no_search"),
    [
        pytest.param(
            "cbc", {"maxNodes": 0, "heuristicsOnOff": "off", "cuts": "off"}, marks=needs_cbc
        ),
        ("scip", {"limits/solutions": 1}),
    ],
)
def test_a_solver_takes_up_the_start(solver, no_search, monkeypatch):
    text, start = long_search_and_a_start()
    known = solvers.SOLVERS[solver]
    brief = replace(known, options=lambda settings: known.options(settings) | no_search)
    monkeypatch.setitem(solvers.SOLVERS, solver, brief)
    case = Case(text, solver)
    warm, cold = case.attempt(hint=start), case.attempt()
    assert case.goal.value(warm.values) <= case.goal.value(start) + 1e-4
    assert cold.values is None or case.goal.value(cold.values) > case.goal.value(start) + 1e-4


def test_scip_gets_the_seed_and_the_workers(monkeypatch):
    found = solvers.find("scip")
    monkeypatch.setattr(others, "find", lambda _: found)
    Case(sequencing(3), "scip").attempt(seed=7, workers=3)
    scip = found[1]._solver_model
    assert (scip.getParam("randomization/randomseedshift"), scip.getParam("lp/threads")) == (7, 3)


def with_programs(folder):
    return {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


@needs_cbc
def test_the_command_hands_cbc_its_flags_and_a_limit_in_elapsed_time(tmp_path):
    (spy := tmp_path / "cbc").write_text(
        f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\nexec {shutil.which("cbc")} "$@"\n'
    )
    spy.chmod(0o755)
    (model := tmp_path / "site.plant").write_text(sequencing(4))
    flags = ["--solver", "cbc", "--seed", 6, "--workers", 2, "--time-limit", 120]
    done = run("solve", model, *flags, "--json", "-", env=with_programs(tmp_path))
    assert '"optimal"' in done.stdout
    calls = [line for line in (tmp_path / "calls").read_text().splitlines() if "-solve" in line]
    assert calls
    for words in ("-timeMode elapsed", "-threads 2", "-randomCbcSeed 7"):
        assert all(words in call for call in calls)
    assert any("-mipstart" in call for call in calls)


class StandIn:
    """A solver that takes a share of its limit, on a clock of its own, and then gives an answer."""

    def __init__(self, monkeypatch, interface, answer, share=0.0, log=""):
        self._answer, self._share, self._log, self._now = answer, share, log, 0.0
        monkeypatch.setattr(others, "find", lambda _: (interface, self))
        monkeypatch.setattr(others, "time", SimpleNamespace(monotonic=lambda: self._now))

    def solve(self, model, options, **_):
        self._now += self._share * next(iter(options.values()))
        if isinstance(self._answer, Exception):
            raise self._answer
        return SimpleNamespace(
            solver=SimpleNamespace(termination_condition=self._answer),
            problem=SimpleNamespace(lower_bound=12.0),
            solution=[],
        )


@pytest.mark.parametrize("solver", ["cbc", "cplex", "glpk", "gurobi", "scip", "xpress"])
@pytest.mark.parametrize(("share", "status"), [(0.1, "infeasible"), (1.0, "stopped")])
def test_infeasible_is_no_proof_from_a_run_that_used_up_its_limit(
    solver, share, status, monkeypatch
):
    StandIn(monkeypatch, solver, pyo.TerminationCondition.infeasible, share)
    assert Case(sequencing(3), solver).attempt() == Outcome(status)


@pytest.mark.parametrize(("nodes", "status"), [(0, "stopped"), (40, "infeasible")])
def test_cbc_can_run_out_at_half_of_its_limit_before_it_branches(nodes, status, monkeypatch):
    log = f"Enumerated nodes:               {nodes}\n"
    StandIn(monkeypatch, "cbc", pyo.TerminationCondition.infeasible, 0.6, log)
    assert Case(sequencing(3), "cbc").attempt().status == status


def test_optimal_at_the_limit_keeps_its_solution_and_loses_its_bound():
    assert unless_overtime(Outcome("optimal", [1.0], 5.0), 10, 10) == Outcome("stopped", [1.0])
    stopped = Outcome("stopped", [1.0], 3.0)
    assert unless_overtime(stopped, 10, 10) == stopped


@pytest.mark.parametrize(("condition", "bound"), [("maxTimeLimit", 12), ("error", None)])
def test_a_bound_is_taken_only_from_a_run_that_ended_in_order(condition, bound, monkeypatch):
    StandIn(monkeypatch, "gurobi_direct", pyo.TerminationCondition[condition], 1.0)
    assert Case(sequencing(3), "gurobi").attempt() == Outcome("stopped", None, bound)


@pytest.mark.parametrize(
    ("interface", "log", "least", "most"),
    [
        ("cbc", "Objective value: 279.00000000\nLower bound:     38.200\n", 38.199, 38.1995001),
        ("glpk", "+ 13367: mip =   3.240000000e+02 >=   4.406896552e+01  86.4%", 44, 44.068965515),
    ],
)
def test_a_bound_from_a_log_is_rounded_down(interface, log, least, most):
    results = SimpleNamespace(solver=SimpleNamespace(termination_condition="maxTimeLimit"))
    assert least < reports.lower_bound(interface, results, log) <= most


SIZE_LIMITS = {
    "gurobi": "Model too large for size-limited license; "
    "visit https://gurobi.com/unrestricted for more information",
    "cplex": "CPLEX Error  1016: Community Edition. Problem size limits exceeded. "
    "Purchase at http://ibm.biz/error1016.",
    "xpress": "?120 Error: Problem has too many rows and columns. The maximum is 5000\n",
}


@pytest.mark.parametrize("solver", SIZE_LIMITS)
def test_the_size_limit_of_a_licence_is_an_error_of_one_line(solver, monkeypatch):
    StandIn(monkeypatch, f"{solver}_direct", Exception(SIZE_LIMITS[solver]))
    with pytest.raises(plantc.SolverError, match=f"licence of the solver `{solver}`") as caught:
        Case(sequencing(3), solver).attempt()
    assert "\n" not in str(caught.value)


def test_any_other_failure_of_a_solver_is_one_line_and_exit_2(tmp_path):
    (broken := tmp_path / "cbc").write_text(
        '#!/bin/sh\necho "Version: 2.10.8"\ncase "$*" in *-solve*) exit 1;; esac\n'
    )
    broken.chmod(0o755)
    (model := tmp_path / "site.plant").write_text(sequencing(4))
    done = run("solve", model, "--solver", "cbc", env=with_programs(tmp_path))
    assert done.returncode == 2
    assert done.stderr.startswith("error: the solver `cbc` failed")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("solver", "package"), [("scip", "scip_direct"), ("cplex", "cplex_direct")]
)
def test_a_solvers_name_finds_its_python_package(solver, package, monkeypatch):
    def factory(_, name):
        return SimpleNamespace(available=lambda exception_flag: name == package)

    monkeypatch.setattr(type(pyo.SolverFactory), "__call__", factory)
    assert solvers.find(solver)[0] == package
