"""A construct that is added to the language is refused, and unproved, until it is listed."""

import dataclasses
import json
import subprocess
import sys

import pytest

from plantc.compiler.plant import types

from ..support import ROOT

# Adds a feature to the source as it is imported, and to the set of features in that file.
WITH_A_NEW_FEATURE = """
import json, re
from importlib.machinery import SourceFileLoader

real = SourceFileLoader.get_code

def get_code(loader, name):
    if name != "plantc.compiler.plant.features":
        return real(loader, name)
    text = loader.get_source(name)
    text, added = re.subn(r"\\n    RECIPES = ", r"\\n    NEW = 'a new construct'\\g<0>", text)
    text, used = re.subn(
        r"\\ndef _uses\\(.*\\n", r"\\g<0>    yield Feature.NEW, plant.objectives[0].span\\n", text
    )
    assert added == used == 1
    text += "\\nSHOP_FLOOR_FEATURES |= {Feature.NEW}\\n"
    return compile(text, loader.path, "exec")

SourceFileLoader.get_code = get_code

import plantc
from plantc.backends.methods import METHODS
from tests.proofs.trials import ARGUMENTS
from tests.support import solve

text = "material A; unit U; task A { makes A; on U: size 5, time 2 }; order O: 10 of A"
plant = plantc.parse(text)._plant
refusals = []
for method in [None, *METHODS]:
    try:
        solve(text, method=method)
    except plantc.UnsupportedError as refusal:
        refusals += [method] * ("a new construct" in str(refusal))
valid = [name for name, argument in ARGUMENTS.items() if argument.is_valid_for(plant)]
accepting = [method for method in [None, *METHODS] if method not in refusals]
print(json.dumps({"not refused by": accepting, "valid": valid}))
"""


def test_a_new_feature_is_refused_by_every_method_and_voids_every_argument():
    command = [sys.executable, "-c", WITH_A_NEW_FEATURE]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"not refused by": [], "valid": []}


KNOWN_FIELDS = {
    types.Material: "name span stock capacity price holding backlog demand disposal "
    "types tanks rest shelf_life",
    types.OpeningLot: "material quantity since tank span",
    types.Tank: "name span types capacity ready last down",
    types.Cleaning: "time cost uses running idle span",
    types.Unit: "name span types capacity ready last down tanks cleaning worked idle_since "
    "shifts",  # read only by the work lists
    types.Utility: "name span capacity levels price tariffs",
    types.Supply: "material quantity time span for_orders",
    types.Junction: "name span sources targets rate down",
    types.Mode: "unit load time cost setup_time setup_cost span pausable uses rate",
    types.Step: "name span process share predecessors modes wait least_wait",
    types.Flow: "material low high after span",
    types.Process: "name span takes makes size batches blocking steps quality campaign types",
    types.Order: "name span material quantity release due deadline weight holding backlog "
    "penalty pickup least shortage",
    types.Changeover: "time cost forbidden uses",
    types.Plant: "title time_measure quantity_measure horizon time_resolution quantity_resolution "
    "cycle fill_by_due_date parameters materials units junctions processes orders "
    "changeover_rules objectives start utilities supplies places past arguments_off "
    "tanks tank_changeover_rules opening_lots stated pins",
}
KNOWN_TERMS = (
    "earliness "
    "makespan tardiness late_orders holding backlog unmet cost value profit rework disposal"
)
ADVICE = "give it a `Feature` that `features_used` reports, and then list it here"


@pytest.mark.parametrize("kind", KNOWN_FIELDS, ids=lambda kind: kind.__name__)
def test_no_property_joins_the_plant_unnoticed(kind):
    fields = {field.name for field in dataclasses.fields(kind)}
    assert fields == set(KNOWN_FIELDS[kind].split()), ADVICE


def test_no_term_joins_the_objective_unnoticed():
    assert {*types.TERMS, *types.CYCLE_TERMS} == set(KNOWN_TERMS.split()), ADVICE
