"""A process plant from the builder, and back to text."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime

import pytest

import plantc
from plantc import Builder, On, Step

TEXT = """
plant Dairy
start 2026-10-20 06:00, zone "Europe/Berlin"
horizon 400
calendar Days: Mon..Fri 06:00..22:00, Sat, except 2026-10-22..2026-10-23
material Mix: type white, in any cold, rest 6, shelf life 36, disposal 0.2
material Cups: shelf life 99, stock 5, stock 7 since -9..-6
material Lids: rest 1, stock 3 since -1
supply 4 of Cups at 5, for orders
unit Past: tanks T1, worked 9, idle since -2
unit Line: type line, works Days
tank T1: type cold, capacity 90, holds 40 of Mix since -2
tank T2: type cold, last Mix, ready 3, down 100..110
junction J: from Past, to any line, works Days
down Past: 116.5..117.5
utility CIP: capacity 0, capacity 1 during Days
utility Power: price 3, price 1 during 6..9 every 24
task Heat { type hot; makes Mix; on Past: size 1..90, rate 30, uses 2 of Power }
task Fill { takes Mix; makes Cups; on Line: size 1..90, rate 7 }
recipe Press {
  makes Lids; wait 1..unlimited
  step a { on Past: time 1; wait 2..3 }; step b { on Line: time 1 }
}
changeover { any -> other: time 1; any hot -> any: time 2 }
changeover on any cold { any white -> any: time 1, uses 1 of CIP }
cleaning on any: time 2, cost 5, uses 1 of CIP, after 16 running, after 8 idle
order O: 0..50 of Cups, due 24, shortage 3
minimize unmet + earliness + disposal
"""


def built():
    builder = Builder("Dairy", start=datetime(2026, 10, 20, 6), zone="Europe/Berlin", horizon=400)
    holidays = [(date(2026, 10, 22), "2026-10-23")]
    builder.calendar("Days", ["Mon..Fri 06:00..22:00", "Sat"], exceptions=holidays)
    builder.material(
        "Mix", types="white", tanks={"any": "cold"}, rest=6, shelf_life=36, disposal=0.2
    )
    builder.material("Cups", shelf_life=99, stock=[(5, None), (7, (-9, -6))])
    builder.material("Lids", rest=1, stock=3, since=-1).supply("Cups", 4, 5, for_orders=True)
    builder.unit("Past", tanks="T1", worked=9, idle_since=-2)
    builder.unit("Line", types="line", works="Days")
    builder.tank("T1", types="cold", capacity=90, holds={"Mix": 40}, since=-2)
    builder.add(tanks={"T2": {"types": "cold", "last": "Mix", "ready": 3, "down": [(100, 110)]}})
    builder.junction("J", "Past", {"any": "line"}, works="Days").down("Past", [(116.5, 117.5)])
    builder.utility("CIP", 0, during=[(1, "Days")])
    builder.utility("Power", price=3, price_during=[(1, (6, 9, 24))])
    heating = On("Past", size=(1, 90), rate=30, uses={"Power": 2})
    builder.task("Heat", heating, types="hot", makes="Mix")
    builder.task("Fill", On("Line", size=(1, 90), rate=7), takes="Mix", makes="Cups")
    steps = [Step("a", On("Past", time=1), wait=(2, 3)), Step("b", On("Line", time=1))]
    builder.recipe("Press", steps, makes="Lids", wait=(1, "unlimited"))
    builder.changeover(None, {"other": []}, time=1).changeover({"any": "hot"}, time=2)
    builder.changeover({"any": "white"}, time=1, uses={"CIP": 1}, types="cold")
    builder.cleaning(time=2, cost=5, uses={"CIP": 1}, running=16, idle=8)
    builder.order("O", "Cups", (0, 50), due=24, shortage=3)
    return builder.minimize("unmet + earliness + disposal").build()


def content(value):
    """A plant as plain data, without the places where its parts are written."""
    if is_dataclass(value):
        as_written = ("span", "places", "shifts")
        names = [field.name for field in fields(value) if field.name not in as_written]
        return {name: content(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: content(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [content(each) for each in value]
    return (value, value.tzinfo) if isinstance(value, datetime) else value


def test_the_builder_says_what_the_text_says():
    assert content(built()._plant) == content(plantc.parse(TEXT)._plant)


def test_the_text_of_a_plant_compiles_to_the_same_plant():
    model = plantc.parse(TEXT)
    assert content(plantc.parse(model.to_text())._plant) == content(model._plant)


@pytest.mark.parametrize(
    ("argument", "call"),
    [
        ("zone", lambda: Builder(zone="UTC")),
        ("shifts", lambda: Builder().calendar("C", "Mon; horizon 5")),
        ("exceptions", lambda: Builder().calendar("C", "Mon", exceptions=[(1, 2, 3)])),
        ("tanks", lambda: Builder().material("M", tanks={"all": "cold"})),
        ("stock", lambda: Builder().material("M", stock=[5, 6])),
        ("since", lambda: Builder().material("M", since=-1)),
        ("since", lambda: Builder().tank("T", since=-1)),
        ("price_during", lambda: Builder().utility("P", price_during=[5])),
        ("after", lambda: Builder().changeover("A", {"some": "dark"})),
    ],
)
def test_a_value_of_the_wrong_kind_names_its_argument(argument, call):
    with pytest.raises(plantc.ModelError, match=f"`{argument}`"):
        call()
