"""`plantc import` and `plantc routes`."""

import pytest

import plantc
from plantc.grammar.source import Source
from plantc.importing import to_plant

from ..support import MODELS, solve
from .test_cli import run

JOB_SHOP = "# two jobs\n2 2\n0 3 1 2\n0 1 1 4\n"
FLEXIBLE = "2 2 1.5\n1 2 1 3 2 4\n2 1 1 2 1 2 1\n"


@pytest.mark.parametrize(
    ("text", "best"), [(JOB_SHOP, 7), (FLEXIBLE, 5), (FLEXIBLE.replace(" 1.5", ""), 5)]
)
def test_an_imported_file_solves(text, best):
    assert (
        solve(to_plant(Source(text, 'a "shop".txt'), "auto", "unlimited")).result.objective == best
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (JOB_SHOP.replace("1 4", "2 4"), "shop:4:5: error: expected a machine of job 2"),
        (JOB_SHOP.replace("0 3", "0 -3"), "shop:3:3: error: expected a time of job 1"),
        (JOB_SHOP[:-3], "the file ends where a time of job 2 should be"),
        (JOB_SHOP + "7", "goes on after the 2 jobs"),
        ("# nothing", "holds no numbers"),
    ],
)
def test_a_broken_file_gets_a_located_error(text, words):
    with pytest.raises(plantc.ModelError, match=words):
        to_plant(Source(text, "shop"), "auto", "none")


def test_import_writes_a_model(tmp_path):
    (tmp_path / "shop.txt").write_text(JOB_SHOP.replace("\n", "\r\n"), encoding="utf-16")
    done = run("import", tmp_path / "shop.txt", "--storage", "none")
    assert done.stdout.count("storage none") == 2
    assert not plantc.parse(done.stdout).warnings


def test_routes_lists_the_process_plans():
    output = run("routes", MODELS / "headers.plant", "--limit", "3").stdout
    assert "C2: 8 process plans" in output
    assert "order O5, 4000 kg: 36 manufacturing plans" in output
    assert output.count("up to") == 2 + 3 + 3
