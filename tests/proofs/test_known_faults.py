"""Plants on which an argument was once wrong, each with its right value."""

import pytest

from ..support import solve

TWO_PRODUCTS = """
material A, B
unit R
task MakeA { makes A; on R: size 10, time 1 }
task MakeB { makes B; on R: size 10, time 1 }
order OA: 10 of A
order OB: 10 of B
"""
IN_MILLIONS_FOR_A_GRAM = """
quantity in g
horizon 6
material A: price 0.00000005
material B: price 0.00000009
material Feed: stock 50 t
unit R
task MakeA { takes Feed; makes A; on R: size 0..10 t, time 1 }
task MakeB { takes Feed; makes B; on R: size 0..10 t, time 1 }
"""
RIGHT_VALUES = {
    "a bridge that its product pays for": (
        -2,
        TWO_PRODUCTS
        + """horizon 10
        material Flush: price 1
        task Mid { makes Flush; on R: size 10, time 1, cost 12 }
        changeover { MakeA -> MakeB: cost 10; MakeB -> MakeA: cost 10 }
        maximize profit""",
    ),
    "a bridge that its feed pays for": (
        -12,
        TWO_PRODUCTS
        + """horizon 10
        material Waste: stock 10, price -1
        task Mid { takes Waste; on R: size 10, time 1, cost 12 }
        changeover { MakeA -> MakeB: cost 10; MakeB -> MakeA: cost 10 }
        maximize profit""",
    ),
    "small batches whose time bridges changeovers": (
        9,
        """material A, B
        unit R
        task MakeA { makes A; on R: size 5..20, time 0.2 * size }
        task MakeB { makes B; on R: size 10, time 1 }
        changeover { MakeB -> MakeB: time 1 }
        order OA: 20 of A
        order OB: 50 of B
        minimize makespan""",
    ),
    "small batches whose cost bridges changeovers": (
        20,
        """material A, B
        unit R
        task MakeA { makes A; on R: size 5..20, time 1, cost size }
        task MakeB { makes B; on R: size 10, time 1 }
        changeover { MakeB -> MakeB: cost 5 }
        order OA: 20 of A
        order OB: 50 of B
        minimize cost""",
    ),
    "a larger batch ends on its due date": (
        0,
        """horizon 8
        resolution time 2, quantity 10
        material M
        unit R
        task T { makes M; on R: size 10..20, time 0.1 * size }
        order O1: 10 of M, due 4, holding 1, backlog 1
        minimize holding + backlog""",
    ),
    "a larger batch of a recipe ends on its due date": (
        0,
        """horizon 8
        resolution time 2, quantity 10
        material M
        unit R, S
        recipe T {
          makes M; size 10..20
          step mix { on S: time 1 }
          step fill { on R: time 0.1 * size }
        }
        order O1: 10 of M, due 4, holding 1, backlog 1
        minimize holding + backlog""",
    ),
    "an empty batch shifts a campaign": (
        0,
        """horizon 16
        material F, M
        unit R
        supply 10 of F at 5
        supply 20 of F at 9
        task T { takes F; makes M; campaign 2; on R: size 0..10, time 2, setup time 2 }
        order O1: 10 of M, due 7
        order O2: 20 of M, due 13
        minimize tardiness""",
    ),
    "an empty batch earns before its feed arrives": (
        -4,
        """horizon 4
        material F, M
        unit R
        supply 10 of F at 3
        task T { takes F; makes M; on R: size 0..10, time 1, cost -1 }
        order O1: 10 of M
        minimize cost""",
    ),
    "a task that moves no material earns by its size": (
        -3,
        """horizon 4
        material M
        unit R
        task T { makes M after 1; on R: size 10, time 1 }
        task Rent { batches 0..1; on R: time size, cost -1 * size }
        order O1: 10 of M
        minimize cost""",
    ),
    "the last amount of an order has a price": (
        6,
        """material M
        unit R
        task T { makes M; on R: size 10, time 5 }
        order O1: 10 of M, due 4, backlog 0.1
        order O2: 10 of M, due 5, backlog 10
        fill by due date
        minimize backlog""",
    ),
    "prices below a solver's tolerance": (4.5, IN_MILLIONS_FOR_A_GRAM + "maximize profit"),
}
NEVER_REACHED = {"the last amount of an order has a price": 0.05}
"""These have no best schedule, and a result must come this close to the limit."""
SOLVERS = [(backend, method) for backend in ("pyomo", "cpsat") for method in ("precedence", "grid")]


@pytest.mark.parametrize("name", RIGHT_VALUES)
def test_auto_reaches_the_right_value_and_no_method_contradicts_it(name):
    right, text = RIGHT_VALUES[name]
    found = solve(text, work=3)
    assert found.result.objective == pytest.approx(right, abs=NEVER_REACHED.get(name, 1e-5))
    methods = [*SOLVERS, ("cpsat", "cluster")]
    others = (solve(text, *each, may_refuse=True, cold=True, work=1) for each in methods)
    for solved in filter(None, [found, *others]):
        assert solved.status != "infeasible"
        assert solved.result.bound is None or solved.sign * (solved.result.bound - right) <= 1e-5


@pytest.mark.parametrize(("backend", "method"), SOLVERS)
def test_a_priced_last_amount_is_small_and_proves_nothing(backend, method):
    _, text = RIGHT_VALUES["the last amount of an order has a price"]
    result = solve(f"horizon 10\n{text}", backend, method).result
    assert (result.status, result.bound) == ("feasible", 6)
    assert result.objective == pytest.approx(6.0495)


@pytest.mark.parametrize(("backend", "method"), SOLVERS)
def test_priced_amounts_are_proved_where_no_order_has_to_wait(backend, method):
    _, text = RIGHT_VALUES["the last amount of an order has a price"]
    result = solve(
        f"horizon 10\n{text}".replace("backlog 0.1", "backlog 20"), backend, method
    ).result
    assert (result.status, result.objective) == ("optimal", 700)


@pytest.mark.parametrize("method", ["precedence", "cluster", "grid"])
def test_a_milp_sees_tiny_prices_in_a_later_rank(method):
    text = IN_MILLIONS_FOR_A_GRAM + "minimize cost then -1 * value"
    solved = solve(text, "pyomo", method, cold=True)
    assert solved.status == "optimal"
    assert solved.result.terms["value"] == pytest.approx(4.5)
