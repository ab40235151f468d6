"""Recipes whose optimum is worked out with no solver, and the methods that insert their batches."""

import pytest

import plantc

from ..support import BACKENDS, DATA, MODELS, solve

HEURISTICS = ["least-slack", "edd", "soq"]
LINE = """
material P
unit A, B
recipe P {{
  makes P; size 10; {lines}
  step first {{ on A: time 1 }}
  step second {{ on B: time 3 }}
}}
order O: 20 of P
minimize makespan
"""
PIPE = "junction J: from A, to B, rate 5\n"
CASES = {
    "storage": (LINE.format(lines=""), 7),
    "a transfer takes its time": (LINE.format(lines="") + PIPE, 9),
    "a blocked unit cannot be filled": (LINE.format(lines="storage none") + PIPE, 11),
    "a changeover": (LINE.format(lines="wait 0") + "changeover on B { P -> P: time 2 }", 9),
    "no changeover within a batch": (
        LINE.format(lines="storage none").replace("on B:", "on A:")
        + "changeover { any -> any: time 5 }",
        13,
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("backend", BACKENDS)
def test_the_optimum_is_proved(backend, case):
    text, best = CASES[case]
    result = solve(text, backend).result
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", HEURISTICS)
def test_a_heuristic_reaches_it_too(method, case):
    text, best = CASES[case]
    assert solve(text, "native", method).result.objective == best


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_recipe_takes_what_a_task_makes(backend):
    text = LINE.format(lines="takes M") + "material M: perishable\nunit C\n"
    text += "task M { makes M; on C: size 10, time 4 }"
    assert solve(text, backend).result.objective == 12


def two_orders(first, second):
    text = LINE.format(lines="").replace("order O: 20 of P", f"{first}\n{second}")
    return text.replace("size 10", "size 0..10").replace("makespan", "tardiness")


@pytest.mark.parametrize(
    ("method", "first"), [("least-slack", "big"), ("edd", "soon"), ("soq", "soon")]
)
def test_each_rule_takes_its_own_order_first(method, first):
    text = two_orders("order big: 30 of P, due 9", "order soon: 10 of P, due 8")
    allocations = solve(text, "native", method).result.allocations
    assert [entry.order for entry in allocations if entry.batch == "P#1"] == [first]


def test_the_last_batch_is_topped_up():
    result = solve(
        two_orders("order a: 4 of P, due 1", "order b: 5 of P, due 9"), "native", "least-slack"
    ).result
    assert [batch.size for batch in result.batches] == [9]


def test_a_batch_goes_into_a_gap():
    text = two_orders("order a: 10 of P, release 20, due 1", "order b: 10 of P, due 9")
    assert [batch.start for batch in solve(text, "native", "edd").result.batches] == [0, 20]


def test_many_routes_and_many_batches_do_not_explode():
    units = [", ".join(f"U{step}_{n}" for n in range(5)) for step in range(15)]
    steps = "".join(f"step s{n} {{ on {own}: time 1 }}\n" for n, own in enumerate(units))
    text = f"material P\nunit {', '.join(units)}\nrecipe P {{\nmakes P; size 10\n{steps}}}\n"
    result = solve(text + "order O: 200 of P", "native", "least-slack").result
    assert (len(result.batches), result.objective) == (20, 18)


def test_a_solver_starts_from_a_native_schedule():
    text = (MODELS / "headers.plant").read_text()
    native = solve(text, "native", "least-slack").result.objective
    result = solve(text, "cpsat", seconds=2).result
    assert result.backend == "cpsat"
    assert result.objective <= native


def test_the_chart_has_junctions_and_phases():
    page = plantc.load(MODELS / "headers.plant").html(plantc.load_result(DATA / "headers.json"))
    assert 'data-kind="junction" data-row="J4"' in page
    assert all(
        f'class="bar {kind}"' in page for kind in ("filling", "waiting", "emptying", "transfer")
    )


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_load_does_not_wait_in_a_unit_that_a_later_order_needs(method):
    text = """
    material Slow, Quick
    unit Mixer, R1, R2
    recipe Slow {
      makes Slow; size 10; storage none
      step draw { on Tank: time 1 }; step mix { on Mixer: time 1 }; step react { on R1: time 10 }
    }
    recipe Quick {
      makes Quick; size 30; storage none
      step mix { on Mixer: time 3 }; step react { on R2: time 1 }
    }
    unit Tank
    order A: 10 of Slow, due 12
    order B: 10 of Slow, due 22
    order C: 30 of Quick, due 23
    minimize makespan
    """
    batches = solve(text, "native", method).result.batches
    assert [batch.end for batch in batches if batch.process == "Quick"] == [6]
