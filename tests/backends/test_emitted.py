"""Emitted models solve on their own, and names in them stay text."""

import re
import subprocess
import sys

import highspy
import pytest

import plantc

from ..support import MODELS, needs_minizinc

NAMES = [
    "');import os;os._exit(9)#",
    "coding: rot13 \\",
    "反应釜",
    "end \\(x) % */ <b>&lt;",
    "A B",
    "A_B",
]
AWKWARD = f'plant "{NAMES[1]}"\n' + "".join(
    f'material "{name}": price 1\nunit "{name}"\norder "{name}": 5 of "{name}"\n'
    f'task "{name}" {{ makes "{name}"; on "{name}": size 10, time 2, cost 1 }}\n'
    for name in NAMES
)
AWKWARD += "changeover { any -> any: time 1, cost 0.5 }\nhorizon 5\nmaximize profit"
PLANTS = {
    "awkward": (AWKWARD, 6 * (20 - 5 - 2 - 0.5)),
    "late": (
        (MODELS / "lot_sizing_two_dates.plant").read_text().replace("due 24", "due 21.5"),
        2.5,
    ),
    "released": (
        "material A: stock 10\nunit U\ntask A { makes A; on U: size 10, time 1 }\n"
        "order a: 10 of A, release 5, due 0\norder b: 10 of A, due 0\nminimize tardiness",
        1,
    ),
    "empty": ("unit U\ntask T { on U }\nminimize makespan", 0),
}


pytestmark = pytest.mark.filterwarnings("ignore:it maximises")


def emitted(case, to, path):
    text, best = PLANTS[case]
    path.write_text(plantc.parse(text).emit(to, method="precedence"), encoding="ascii")
    return pytest.approx(best)


def objective_printed(*command):
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.findall(r"objective ?[:=] (\S+?);?$", output, re.MULTILINE)[-1])


@pytest.mark.parametrize("case", PLANTS)
@pytest.mark.parametrize("to", ["lp", "mps"])
def test_highs_solves_the_file(case, to, tmp_path):
    best = emitted(case, to, path := tmp_path / f"model.{to}")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == best


@pytest.mark.parametrize("case", PLANTS)
@pytest.mark.parametrize("to", ["pyomo", "cpsat"])
def test_the_script_solves_itself(case, to, tmp_path):
    best = emitted(case, to, path := tmp_path / "model.py")
    assert objective_printed(sys.executable, path) == best


@needs_minizinc
@pytest.mark.parametrize("case", PLANTS)
def test_minizinc_solves_the_file(case, tmp_path):
    best = emitted(case, "minizinc", path := tmp_path / "model.mzn")
    assert objective_printed("minizinc", "--solver", "gecode", path) == best


@pytest.mark.parametrize("to", ["pyomo", "lp", "mps", "cpsat", "minizinc"])
def test_a_model_is_for_people_too(to):
    text = plantc.parse(PLANTS["late"][0]).emit(to)
    assert "P1_24" in text
    assert "lateness: tardiness runs from the due date to the completion" in text


def test_a_format_with_one_objective_says_what_it_leaves_out():
    model = plantc.parse(
        PLANTS["late"][0].replace("minimize tardiness", "minimize cost then makespan")
    )
    with pytest.warns(UserWarning, match="first rank only"):
        assert "first rank only" in model.emit("lp")


def test_dot_quotes_its_labels():
    text = plantc.parse(AWKWARD).emit("graph")
    assert 'label="end \\\\(x) % */ <b>&amp;lt;"' in text
    assert 'label="coding: rot13 \\\\"' in text
