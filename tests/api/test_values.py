"""The API takes a value wherever it makes sense, and says what is wrong with any other."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import plantc

TEXT = """start 2027-03-08 06:00
material A
unit Kettle
task A { makes A; on Kettle: size 10, time 30 min }
order X: 10 of A
minimize makespan
"""


@pytest.mark.parametrize("backend", ["cpsat", "pyomo"])
def test_handles_take_times_and_refuse_mistakes(backend):
    compiled = plantc.parse(TEXT).compile(backend, method="precedence", horizon="1 d")
    for value in ("90 min", timedelta(minutes=90), np.timedelta64(90, "m"), "2027-03-08 07:30"):
        assert compiled.time(value) == compiled.time(1.5)
    assert compiled.quantity("0.01 t") == compiled.quantity(10)
    batch = compiled.batches["A#1"]
    with pytest.raises(plantc.ModelError, match="must be a comparison"):
        compiled.add(batch.start)
    with pytest.raises(plantc.ModelError, match="did you mean `Kettle`"):
        batch.on["Ketle"]
    with pytest.raises(KeyError, match="`A#1` has no step `mix`"):
        batch.steps["mix"]
    compiled.add(batch.start >= compiled.time(datetime(2027, 3, 8, 9)))
    assert compiled.solve(time_limit=60).objective == pytest.approx(3.5)


def test_a_frame_may_name_its_column_after_its_kind_and_hold_numpy_times():
    builder = plantc.Builder(start=np.datetime64("2027-03-08")).material("A").unit("U")
    builder.task("A", {"units": "U", "size": 10, "time": np.timedelta64(30, "m")}, makes="A")
    builder.add(orders=pd.DataFrame({"order": ["X"], "material": ["A"], "quantity": [10]}))
    builder.order("Y", "A", 10, due=np.datetime64("2027-03-10", "ns"))
    builder.order("Z", "A", 10, due=np.datetime64("NaT"))
    orders = builder.minimize("makespan").build()._plant.orders
    assert {name: order.due for name, order in orders.items()} == {"X": None, "Y": 48, "Z": None}
    assert "time 1800 s" in builder.text()


@pytest.mark.parametrize("argument", ["time_limit", "work_limit", "preorder"])
def test_text_for_a_limit_is_the_wrong_type(argument):
    with pytest.raises(plantc.ModelError, match=f"`{argument}` must be a number.* the str '10'"):
        plantc.parse(TEXT).solve(**{argument: "10"})


@pytest.mark.parametrize("load", [plantc.load, plantc.load_result])
@pytest.mark.parametrize("head", [b"PK\x03\x04", b""])
def test_binary_data_is_not_shown(tmp_path, load, head):
    (tmp_path / "plan").write_bytes(head + b"\x01\x02\x03\x1b\x07\x04junk")
    with pytest.raises(plantc.ModelError) as caught:
        load(tmp_path / "plan")
    assert "junk" not in str(caught.value) and str(caught.value).isascii()
    assert ("binary file" in str(caught.value)) == bool(head)
