"""Each argument against the same plant with that argument switched off."""

from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import plantc
from plantc.backends.formulations.base import Options
from plantc.backends.methods import EXACT, able
from plantc.backends.solving.engine import target_of
from plantc.compiler.presolve.demand import has_priced_last_amounts
from plantc.compiler.presolve.independent_parts import independent_parts
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.compiler.proofs import reductions
from plantc.compiler.proofs.argument import Argument

from ..support import examples
from .plants import mixed_plant
from .process_plants import open_process_plant
from .test_known_faults import RIGHT_VALUES
from .trials import try_to_refute

REDUCTIONS = [found.name for found in vars(reductions).values() if isinstance(found, Argument)]
LIKELY_TRAITS = {
    "forced size": ["no largest", "rinse", "delays"],
    "derived horizon": ["no horizon"],
    "longer makespan": ["no horizon", "network"],
    "empty batches": ["empty batches", "network"],
    "swapped amounts": ["fill by due date", "penalty"],
    "relaxed filling": ["fill by due date", "priced amounts"],
    "independent parts": ["two units"],
    "pooled loads": ["empty batches"],
}
PROCESS_FOCI = {"enough lots": "tanks", "lot sizes": "tanks"}
"""These arguments concern only process plants."""
SEEDS = st.integers(0, 10**9)


def programs(plant):
    """What the formulations would search, in outline."""
    found = []
    for method in sorted(EXACT.keys() & able(plant)):
        try:
            formulation = EXACT[method].formulate(plant, Options(), target_of("cpsat"))
        except plantc.UnsupportedError:
            continue
        program = formulation.program
        limits = [variable.high for variable in program.variables]
        rows = len(list(program.all_constraints()))
        found.append((limits, rows, formulation.restrictions, formulation.beyond))
    return found


def relies_on(plant, name):
    if name == reductions.RELAXED_FILLING.name:
        return has_priced_last_amounts(plant)
    if name in (reductions.CUTOFF.name, reductions.NEVER_NEGATIVE.name):
        return is_never_negative(plant, plant.objectives[0])
    if name == reductions.INDEPENDENT_PARTS.name:
        return len(independent_parts(plant)) > 1
    return programs(plant) != programs(replace(plant, arguments_off=frozenset({name})))


@pytest.mark.parametrize("name", REDUCTIONS)
@given(seed=SEEDS)
@examples(2)
def test_an_argument_loses_nothing_on_a_plant_that_relies_on_it(name, seed):
    random = Random(seed)
    if name in PROCESS_FOCI:
        drawn = (open_process_plant(random, PROCESS_FOCI[name]) for _ in range(500))
    else:
        drawn = (mixed_plant(random, LIKELY_TRAITS.get(name)) for _ in range(500))
    text, plant = next((text, plant) for text, plant in drawn if relies_on(plant, name))
    note(text)
    assert try_to_refute(plant, random, off=[name]).contradictions == []


@given(seed=SEEDS)
@examples(60)
def test_all_arguments_together_lose_nothing(seed):
    random = Random(seed)
    text, plant = mixed_plant(random)
    note(text)
    assert try_to_refute(plant, random).contradictions == []


@given(seed=SEEDS)
@examples(20)
def test_all_arguments_together_lose_nothing_in_a_process_plant(seed):
    random = Random(seed)
    text, plant = open_process_plant(random)
    note(text)
    assert try_to_refute(plant, random).contradictions == []


def test_a_wrong_argument_is_refuted(monkeypatch):
    monkeypatch.setattr("plantc.compiler.presolve.batch_counts.is_bridge", lambda *_: False)
    _, text = RIGHT_VALUES["a bridge that its product pays for"]
    found = try_to_refute(plantc.parse(text)._plant, Random(0)).contradictions
    assert any("proved (10.0,), but a wider precedence has (2.0,)" in each for each in found)
