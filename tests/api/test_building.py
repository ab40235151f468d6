"""Plants from Python values, plants back to text, and results as data frames."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plantc
from plantc import Builder, On, Step

from ..agreement.drawing.cycle_strategies import tiny_cycles
from ..agreement.drawing.floor_strategies import tiny_floor_plants
from ..agreement.drawing.network_strategies import tiny_networks
from ..agreement.drawing.plants import renamed_text
from ..agreement.drawing.recipe_strategies import tiny_recipe_plants
from ..agreement.drawing.strategies import tiny_plants
from ..agreement.test_recipes import text_of
from ..support import DATA, MODELS, errors, examples


def content(value):
    """All but where it is written."""
    if is_dataclass(value):
        names = (
            f.name
            for f in fields(value)
            if f.name not in ("span", "places", "parameters", "changeover_rules", "shifts")
        )
        return type(value).__name__, {name: content(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: content(each) for key, each in value.items()}
    return [content(each) for each in value] if isinstance(value, tuple | list) else value


def meaning(model):
    plant, graph = model._plant, model.graph
    changeovers = [
        plant.changeover(u, a, b)
        for u in plant.units
        for a in plant.processes
        for b in plant.processes
    ]
    edges = [(content(a), content(b), content(data)) for a, b, data in graph.edges(data=True)]
    return content(plant), changeovers, edges


def assert_prints_back(model):
    again = plantc.parse(text := model.to_text())
    assert meaning(again) == meaning(model)
    assert again.to_text() == text


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.plant")), ids=lambda path: path.stem)
def test_an_example_prints_back_to_the_same_plant(path):
    assert_prints_back(plantc.load(path))


@pytest.mark.parametrize(
    "strategy", [tiny_plants, tiny_networks, tiny_recipe_plants, tiny_floor_plants, tiny_cycles]
)
@given(data=st.data())
@examples(20)
def test_any_plant_prints_back_to_the_same_plant(strategy, data):
    assert_prints_back(plantc.parse(text_of(data.draw(strategy()))))


@given(plant=tiny_plants(), seed=st.integers(0, 99))
@examples(20)
def test_awkward_names_print_back(plant, seed):
    assert_prints_back(plantc.parse(renamed_text(plant, seed)))


def test_odd_corners_print_back():
    assert_prints_back(
        plantc.parse(
            """time in min; start 2026-03-02 06:00:30; horizon 1000 / 3
            material 'a "b" c''d', "unit", "t": stock 1e-12, price -1 / 7
            unit "any": capacity 4; unit 12
            recipe any { makes 100 / 3%..100% "t" after 1 / 3, 0..50% "unit"; storage none
              step any { wait 1; on "any": size 5..6; on 12: time 9 - size / 3, size 1..2 } }
            recipe R { wait 2; step a { share 100%; on 12 }; step b { wait 0; on 12 }
              step c { on 12 } }
            changeover on 12 { any -> "any": time 0 }
            order due: 1 of "t", due -5, holding 0
            maximize -2 * cost - makespan / 3 + 0 * tardiness then minimize holding"""
        )
    )


TEXT = """plant "Dairy"; time in min; start 2026-03-02; resolution quantity 5; fill by due date
param rate = 20
material Milk: stock 100, capacity 500; material Cream: price 2
supply 50 of Milk at 2026-03-02 08:00
unit Vat: type steel vat, ready 30, last Whip, down 600..700 every 1 d; unit Jar
junction Pipe: from Vat, to Jar, rate rate
utility Steam: capacity 10, capacity 6 during 5..8
task Skim { takes Milk; makes 10%..30% Cream, 70%..90% Milk
  on any steel: size 5..50, time 2 + size / rate, pausable }
recipe Whip { takes 40% Cream; makes Cream; storage none; campaign 2; batches 0..3; size 10
  step beat { uses 4 of Steam; on Vat: time 1 h, setup time 5 }; step fill { on Jar: time 1 / 3 } }
changeover { Skim -> Whip: time 15; Whip -> Skim: forbidden }
order 1001: 20 of Cream, due 2026-03-02 12:00, penalty 9
order B: 5.5 of Cream, due 2026-03-03, pickup
minimize tardiness + 0.5 * unmet then maximize profit
horizon 2 d
"""
SKIM = On(types="steel", size=(5, 50), time="2 + size / rate", pausable=True)
STEPS = [
    Step("beat", On("Vat", time=timedelta(hours=1), setup_time=np.int64(5)), uses={"Steam": 4}),
    {"name": "fill", "on": {"units": ["Jar"], "time": Fraction(1, 3)}},
]
ORDERS = pd.DataFrame(
    {
        "material": ["Cream", "Cream"],
        "quantity": [20, 5.5],
        "due": pd.to_datetime(["2026-03-02 12:00", "2026-03-03 00:00"]),
        "penalty": [9, None],
        "pickup": [False, True],
    },
    index=pd.Index([1001, "B"], name="order"),
)


def test_values_give_the_same_plant_as_text():
    builder = Builder(
        "Dairy",
        time_in="min",
        start=datetime(2026, 3, 2),
        horizon="2 d",
        quantity_resolution=5,
        fill_by_due_date=True,
    )
    builder.param("rate", 20).material("Milk", stock=100, capacity=500).material("Cream", price=2)
    builder.supply("Milk", 50, at=datetime(2026, 3, 2, 8))
    builder.unit(
        "Vat", types=["steel", "vat"], ready=30, last="Whip", down=[(600, 700, "1 d")]
    ).unit("Jar")
    builder.junction("Pipe", "Vat", "Jar", rate="rate").utility("Steam", 10, during=[(6, (5, 8))])
    builder.task("Skim", SKIM, takes="Milk", makes={"Cream": (0.1, 0.3), "Milk": ("70%", "90%")})
    builder.recipe(
        "Whip",
        STEPS,
        takes={"Cream": 0.4},
        makes="Cream",
        storage="none",
        campaign=2,
        batches=(0, 3),
        size=10,
    )
    builder.changeover_matrix(pd.DataFrame({"Skim": {"Whip": "forbidden"}, "Whip": {"Skim": 15}}))
    builder.add(orders=ORDERS).minimize({"tardiness": 1, "unmet": 0.5}).maximize("profit")
    assert meaning(builder.build()) == meaning(plantc.parse(TEXT))


DATA_PLANT = {
    "materials": {"A": {}},
    "units": [{"name": "U"}],
    "tasks": {"T": {"makes": "A", "on": {"units": "U", "size": [1, 10], "time": 2}}},
    "orders": [{"name": "O", "material": "A", "quantity": 15}],
    "objectives": [{"minimize": "makespan"}],
}


def test_plain_data_meets_the_same_checks_with_the_same_words():
    text = "material A; unit U; task T { makes A; on U: size 1..10, time 2 }\n"
    text += "order O: 15 of A; minimize makespan"
    assert meaning(plantc.from_data({**DATA_PLANT, "title": "<text>"})) == meaning(
        plantc.parse(text)
    )
    with pytest.raises(plantc.ModelError) as caught:
        plantc.from_data({**DATA_PLANT, "orders": [{"name": "O", "material": "a", "quantity": -1}]})
    wanted = errors(text.replace("15 of A", "-1 of a"))
    assert [(d.message, d.hint) for d in caught.value.diagnostics] == [
        (d.message, d.hint) for d in wanted
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"order": []}, r"(?s)`data` has no `order`.*did you mean `orders`"),
        (
            {"orders": [{"name": "O", "material": "A"}]},
            "`orders`, row 0: `orders` needs a `quantity`",
        ),
        (
            {"orders": [{"name": "O", "material": "A", "quantity": 1, "du": 3}]},
            "did you mean `due`",
        ),
        (
            {"orders": [{"name": "O", "material": "A", "quantity": "1, due 3"}]},
            "`quantity` must be",
        ),
        ({"orders": [{"name": "O", "material": "A", "quantity": "1 # t"}]}, "`quantity` must be"),
        ({"units": [{"name": "U\nunit V"}]}, "`name` must be a name, on one line"),
        ({"units": [{"name": "U", "down": [3, 4]}]}, "`down` must be made of"),
        ({"units": "U"}, "`units` must be a list"),
        ({"tasks": {"T": {"on": "U"}}}, "`on` must be a list"),
        ({"horizon": float("inf")}, "`horizon` must be a finite number"),
        ({"objectives": [{"minimise": "cost"}]}, "`objectives` must be"),
    ],
)
def test_a_wrong_value_names_its_argument(change, words):
    with pytest.raises(plantc.ModelError, match=words):
        plantc.from_data({**DATA_PLANT, **change})


def test_a_result_is_a_set_of_frames():
    model, result = (
        plantc.load(MODELS / "lot_sizing_2.plant"),
        plantc.load_result(DATA / "lot_sizing_2.json"),
    )
    frames = model.to_frames(result)
    assert frames["orders"]["late_by"].sum() == pytest.approx(30.51)
    assert frames["allocations"]["quantity"].sum() == pytest.approx(
        frames["orders"]["quantity"].sum()
    )
    assert (
        frames["steps"]["end"].max()
        == frames["batches"]["end"].max()
        == max(b.end for b in result.batches)
    )
    empty = plantc.Result(status="unknown").to_frames()
    assert (len(empty["steps"]), list(empty["steps"])) == (0, list(frames["steps"]))
