"""The rounds of a run, with a model whose solves are scripted."""

from dataclasses import replace

import pytest

import plantc
from plantc.backends.runtime.process import Spare
from plantc.board import replanning
from plantc.board.plans import carried_over
from plantc.board.replanning import Problem, Run
from plantc.board.settings import Settings


@pytest.fixture
def run_with(site, monkeypatch):
    """Runs until it is stopped after one round for each objective. Gives what each began from."""
    model = plantc.load(site)
    plan = carried_over(model._plant, plantc.load_result(site.with_name("plan.json")))
    monkeypatch.setattr(replanning, "_ENDED_BY_ITSELF", 0)

    def run(objectives):
        rounds = []

        def solve(solving, *, plan, time_limit, cancel, **_):
            rounds.append((solving, plan.objective, time_limit))
            value = objectives[len(rounds) - 1]
            if len(rounds) == len(objectives):
                cancel.set()
            terms = {"makespan": value, "tardiness": 0}
            return replace(plan, objective=value, terms=terms, seconds=len(rounds))

        monkeypatch.setattr(plantc.Model, "solve", solve)
        problem = Problem(model, Settings(), now=None, plan=plan, best=None)
        started = Run(problem, Spare(replanning.load_solver), lambda: None)
        started.thread.join()
        return model, rounds, started.progress

    return run


def test_each_round_is_longer_and_only_a_better_plan_replaces_the_best(run_with):
    _, rounds, progress = run_with([9, 7, 8, 7])
    assert [began_from for _, began_from, _ in rounds] == [3, 9, 7, 7]
    assert rounds[3][2] == 8 * rounds[0][2]
    assert (progress.phase, progress.best.objective, progress.best.seconds) == ("stopped", 7, 2)


def test_the_solver_gets_a_plant_that_no_page_is_drawing(run_with):
    drawn, [(solving, _, _)], _ = run_with([9])
    assert solving._plant.processes["White"] is not drawn._plant.processes["White"]
