"""The generated plants of the benchmarks have a schedule with no late order."""

import importlib

import pytest

import plantc

from .support import ROOT


@pytest.mark.parametrize("shape", ["works", "crew", "piped", "toll", "dairy", "brewery"])
def test_the_planted_schedule_verifies(shape, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    draw = importlib.import_module("planted").SHAPES[shape]
    for seed, weeks in [(0, 1), (1, 2), (2, 3)]:
        plan = draw(seed, weeks)
        verdict = plantc.parse(plan.text).verify(plan.result)
        assert (verdict.violations, verdict.terms["tardiness"]) == ((), 0)
        assert plan.text.count("\norder ") > 20 * weeks
    assert draw(0, 1).text == draw(0, 1).text != draw(1, 1).text
