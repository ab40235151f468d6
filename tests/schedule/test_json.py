"""Result JSON survives a round trip, and a malformed file is explained."""

import json

import pytest

import plantc

from ..support import DATA


@pytest.mark.parametrize("path", sorted(DATA.glob("*.json")), ids=lambda path: path.stem)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_result_survives_a_round_trip(path, encoding, tmp_path):
    result = plantc.load_result(path)
    (copy := tmp_path / "copy.json").write_text(result.to_json(), encoding=encoding)
    assert plantc.load_result(copy) == result
    written, original = json.loads(result.to_json()), json.loads(path.read_text())
    for batch, before in zip(written["batches"], original["batches"], strict=True):
        assert before.items() <= batch.items()
    assert written.get("cycle") == original.get("cycle")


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
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_malformed_result_is_explained(text, words, tmp_path):
    (path := tmp_path / "result.json").write_text(text)
    with pytest.raises(plantc.ModelError) as caught:
        plantc.load_result(path)
    assert words in str(caught.value)
