"""What is reused, and what never is. A rate of 0 makes a row without starting a solver."""

import shutil
from pathlib import Path

import pytest

import plantc
from plantc.sweeps.api import sweep

from .rig import QUICK


def reused(rinses=(1,), folder=".", parameters=None, **options):
    model = plantc.load(f"{folder}/site.plant", parameters=parameters)
    rows = sweep(model, {"rate": 0, "rinse": rinses}, journal="kept", **QUICK | options)
    return [row.is_reused for row in rows]


def test_adding_a_value_reuses_the_rest(site):
    assert reused([1, 2]) == [False, False]
    assert reused([3, 2, 1]) == [False, True, True]


def test_a_model_that_moved_is_the_same(site, tmp_path_factory):
    reused()
    assert reused(folder=shutil.copytree(".", tmp_path_factory.mktemp("moved") / "site")) == [True]


@pytest.mark.parametrize("name", ["site.plant", "mixer.plant", "orders.csv"])
def test_a_changed_file_reuses_nothing(site, name):
    reused()
    Path(name).write_text(Path(name).read_text().replace("100", "200"))
    assert reused() == [False]


@pytest.mark.parametrize(
    "change",
    [
        {"backend": "pyomo"},
        {"method": "grid"},
        {"solver": "highs"},
        {"time_limit": 5},
        {"work_limit": 5},
        {"seed": 1},
        {"parameters": {"closing": "2026-03-03 06:00"}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_option_reuses_nothing(site, change):
    first = {"backend": "auto", "method": None}
    reused(**first)
    assert reused(**first | change) == [False]
    assert reused(**first, workers=1) == [True]


def test_another_version_reuses_nothing(site, monkeypatch):
    reused()
    monkeypatch.setattr(plantc, "__version__", "99")
    assert reused() == [False]


@pytest.mark.parametrize(("cut", "left"), [(-9, [True, False]), (9, [False, False])])
def test_a_torn_journal_loses_only_its_last_line(site, cut, left):
    reused([1]), reused([2])
    Path("kept").write_bytes(Path("kept").read_bytes()[:cut])
    assert reused([1, 2]) == left
    assert reused([1, 2]) == [True, True]


def test_a_fresh_start_forgets_everything(site):
    reused([1, 2])
    assert reused([1], fresh=True) == [False]
    assert reused([1, 2]) == [True, False]


@pytest.mark.parametrize("fresh", [False, True])
def test_another_file_is_not_taken_for_a_journal(site, fresh):
    Path("kept").write_text("notes")
    with pytest.raises(plantc.ModelError, match="not the journal"):
        reused(fresh=fresh)
    assert Path("kept").read_text() == "notes"


def test_a_journal_that_cannot_be_written_does_not_end_the_sweep(site):
    def block(row):
        if Path("kept").is_file():
            Path("kept").unlink(), Path("kept").mkdir()

    with pytest.warns(UserWarning, match="may not resume"):
        assert reused([1, 2], on_row=block) == [False, False]
