"""The route matcher."""

from collections import Counter
from fractions import Fraction

import pytest

import plantc
from plantc.compiler.plant.routes import Router, manufacturing_plans

from ..support import MODELS, errors

PIPED = """
material P
unit A, B: capacity 10
unit C: type glass, capacity 100
junction J: from A B, to C, rate 1
recipe P {
  makes P
  storage none
  step one { share 50%; on A, B }
  step two { share 50%; on A, B }
  step mix { from one, two; on any glass }
}
"""


def router(text, name="P"):
    plant = plantc.parse(text)._plant
    return Router(plant, plant.processes[name])


def test_the_papers_counts():
    text = (MODELS / "headers.plant").read_text()
    assert [route.sizes.high for route in router(text, "C1").routes()] == [4000] * 2
    largest = Counter(route.sizes.high for route in router(text, "C2").routes())
    assert largest == {2000: 4, 4000: 4}
    assert manufacturing_plans(largest, Fraction(4000), 99) == 36


def test_parallel_branches_share_a_unit_only_with_storage():
    assert len(list(router(PIPED).routes())) == 2
    shared = router(PIPED.replace("storage none", ""))
    assert len(list(shared.routes())) == shared.census(0).total() == 4


def test_routes_are_counted_without_being_listed():
    units = [", ".join(f"U{step}_{n}" for n in range(5)) for step in range(15)]
    steps = "".join(f"step s{n} {{ on {own} }}\n" for n, own in enumerate(units))
    assert router(f"unit {', '.join(units)}\nrecipe P {{\n{steps}}}").census(0).total() == 5**15


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("from A B, to C", "from C, to A B", "through `mix`: no pipe leads from `A` or `B`"),
        ("on any glass", "on any steel", "steel"),
        ("on any glass", "on any glass: size 30..40", "`one` brings batches of 0..20"),
        ("on A, B }", "on A }", "parallel branches cannot share `A`"),
    ],
)
def test_a_recipe_with_no_route_is_an_error_that_names_the_cause(old, new, words):
    assert words in errors(PIPED.replace(old, new))[0].message
