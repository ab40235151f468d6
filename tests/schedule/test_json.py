"""Result JSON survives a round trip, and a malformed file is explained."""

import json

import pytest

import plantc

from ..support import DATA


@pytest.mark.parametrize(
    "path",
    [*sorted(DATA.glob("*.json")), DATA / "dairy" / "dairy_1_week.json"],
    ids=lambda path: path.stem,
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_result_survives_a_round_trip(path, encoding, tmp_path):
    result = plantc.load_result(path)
    (copy := tmp_path / "copy.json").write_text(result.to_json(), encoding=encoding)
    assert plantc.load_result(copy) == result
    written, original = json.loads(result.to_json()), json.loads(path.read_text())
    for batch, before in zip(written["batches"], original["batches"], strict=True):
        assert before.items() <= batch.items()
    for key in ("cycle", "lots", "cleanings"):
        assert written.get(key) == original.get(key)
    assert written["allocations"] == original.get("allocations", [])


def test_supplies_and_the_changeover_of_a_lot_survive_a_round_trip(tmp_path):
    lot = plantc.Lot("L", "M", "T", (plantc.LotFlow(None, 5, 0),), changeover=2)
    given = plantc.Allocation("O", None, 5, 1)
    result = plantc.Result(status="feasible", allocations=(given,), lots=(lot,))
    (path := tmp_path / "result.json").write_text(result.to_json())
    assert plantc.load_result(path) == result
    assert json.loads(result.to_json())["lots"][0]["in"] == [
        {"batch": None, "quantity": 5, "supply": 0}
    ]
    assert list(result.to_frames()["allocations"]["supply"]) == [1]


def with_lot(**fields):
    return json.dumps(
        {"format": 1, "batches": [], "lots": [{"id": "L", "material": "M", **fields}]}
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 1,\n "batches": [}', "result.json:2:14: error: this is not JSON"),
        ("[]", "a result must be an object, but is a list"),
        ('{"batches": []}', "`format` must be a number, but is missing"),
        ('{"format": 2, "batches": []}', "`format` must be 1"),
        ('{"format": 1}', "`batches` must be a list"),
        ('{"format": 1, "batches": [], "batches": []}', "stands twice"),
        ('{"format": 1, "batches": [], "status": "good"}', "`status` must be optimal"),
        ('{"format": 1, "batches": [], "objective": NaN}', "`objective` must be a finite number"),
        (
            '{"format": 1, "batches": [{"id": "b", "process": "P", "size": "5"}]}',
            "`batches[0].size`",
        ),
        ('{"format": 1, "batches": [], "lots": {}}', "`lots` must be a list, but is an object"),
        (with_lot(material=None), "`lots[0].material` must be text, but is missing"),
        (with_lot(tank=1), "`lots[0].tank` must be text"),
        (with_lot(out=[{"quantity": 1}]), "`lots[0].out[0].batch` must be text"),
        (with_lot(**{"in": [{"batch": "b"}]}), "`lots[0].in[0].quantity` must be a number"),
        (with_lot(**{"in": [{"quantity": 1, "supply": -1}]}), "must be a whole number from 0"),
        (with_lot(**{"in": [{"quantity": 1, "supply": 0.5}]}), "`lots[0].in[0].supply` must be"),
        (
            '{"format": 1, "batches": [], "cleanings": [{"unit": "U", "start": 1}]}',
            "`cleanings[0].end` must be a number, but is missing",
        ),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_malformed_result_is_explained(text, words, tmp_path):
    (path := tmp_path / "result.json").write_text(text)
    with pytest.raises(plantc.ModelError) as caught:
        plantc.load_result(path)
    assert words in str(caught.value)
