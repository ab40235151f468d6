"""The examples in the docs run, and their table of features is the methods' own."""

import re

import pytest

import plantc
from plantc.backends.methods import METHODS
from plantc.compiler.features import Feature

from .support import ROOT


def blocks(language):
    return [
        pytest.param(code, id=f"{page.name}-{index}")
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
        for index, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        )
    ]


def feature_table():
    rows = [["Feature", "Methods"], ["---", "---"]]
    for feature in Feature:
        able = [f"`{name}`" for name, method in METHODS.items() if feature in method.features]
        rows.append([feature.value[0].upper() + feature.value[1:], ", ".join(able) or "None"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


@pytest.mark.parametrize("text", blocks("plant"))
def test_a_plant_in_the_docs_is_valid(text):
    assert all("no objective" in warning.message for warning in plantc.parse(text).warnings)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_in_the_docs_finds_a_schedule(code, tmp_path, monkeypatch):
    (tmp_path / "paint.plant").write_text(blocks("plant")[0].values[0])
    monkeypatch.chdir(tmp_path)
    exec(code, names := {})
    assert names["result"].has_schedule


def test_the_table_of_features_is_current():
    assert feature_table() in (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
