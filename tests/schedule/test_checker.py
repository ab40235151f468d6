"""The checker accepts valid schedules, and refuses one broken in each way that is forbidden."""

import json
import math

import pytest

import plantc
from plantc.grammar.source import Source
from plantc.schedule.reader import from_json

from ..support import DATA, MODELS

PLANT = """
horizon 30
resolution time 0.5, quantity 5
material Feed: stock 100, price 1
material Mid: capacity 20
material A: stock 5, price 2, holding 0.1
material B
unit U: capacity 40
unit V
task Pre { takes Feed; makes Mid after 1; on V: size 10..50, time 2, cost 1 + 0.1 * size }
task Mix {
  takes Mid; makes 40%..60% A, 40%..60% B; batches 1..2
  on U: time 1 + 0.1 * size, setup time 1, setup cost 7
}
task Rinse { on U: time 1 }
changeover { Mix -> Mix: time 1, cost 3 }
order O1: 15 of A, due 4, deadline 20, weight 2, backlog 0.5
order O2: 10 of A, release 6, due 12
fill by due date
minimize cost + tardiness
"""


def batch(name, process, size, unit, start, end, **more):
    steps = [{"step": process, "unit": unit, "start": start, "end": end}]
    return {"id": name, "process": process, "size": size, "steps": steps, **more}


def network():
    return {
        "format": 1,
        "batches": [
            batch("p", "Pre", 40, "V", 1, 3),
            batch("m1", "Mix", 20, "U", 2, 5, makes={"A": 10, "B": 10}),
            batch("m2", "Mix", 20, "U", 6, 9, makes={"A": 12, "B": 8}),
        ],
        "allocations": [
            {"order": "O1", "batch": None, "quantity": 5},
            {"order": "O1", "batch": "m1", "quantity": 10},
            {"order": "O2", "batch": "m2", "quantity": 10},
        ],
    }


def verdict(text, data, edits=None):
    """`edits` maps a dotted path in the result to its new value."""
    for path, value in (edits or {}).items():
        *parents, last = (int(part) if part.isdigit() else part for part in path.split("."))
        place = data
        for part in parents:
            place = place[part]
        place[last] = value
    return plantc.parse(text).verify(from_json(Source(json.dumps(data), "result.json")))


def example(name):
    return (MODELS / f"{name}.plant").read_text(), json.loads((DATA / f"{name}.json").read_text())


def refuses(found, words):
    return any(words in violation for violation in found.violations)


def moved(index, start, end, step=0):
    return {f"batches.{index}.steps.{step}.start": start, f"batches.{index}.steps.{step}.end": end}


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("headers", 12.25),
        ("kondili", 2744.375),
        ("lot_sizing_2", 30.51),
        ("three_campaigns", 4121.7357143),
    ],
)
def test_known_schedules_are_valid(name, objective):
    found = verdict(*example(name))
    assert found.violations == ()
    assert found.objectives == pytest.approx((objective,))


def test_every_term():
    found = verdict(PLANT, network())
    assert found.violations == ()
    assert found.terms == pytest.approx(
        {
            "makespan": 9,
            "tardiness": 2 * 1,
            "late_orders": 2,
            "holding": 0.1 * (5 * 4 + 10 * 3),
            "backlog": 0.5 * 10 * 1,
            "cost": 5 + 7 + 3,
            "value": 60 + 2 * 2,
            "profit": 64 - 15,
        }
    )


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"batches.0.process": "Cook"}, "`Cook`, which is no task"),
        ({"batches.0.id": "m1"}, "2 batches have the id `m1`"),
        ({"batches.0.steps": []}, "must run step `Pre` once"),
        ({"batches.0.steps.0.unit": "U"}, "on `U`, but it needs `V`"),
        ({"batches.0.size": 55}, "loads `V` with 55"),
        ({"batches.1.size": 45}, "loads `U` with 45"),
        ({"batches.0.size": 41}, "size 41, which is no multiple"),
        ({"batches.0.steps.0.end": 2.5}, "for 1.5, but it takes 2"),
        (moved(0, -1, 1), "before time 0"),
        (moved(2, 28, 31), "after the horizon 30"),
        (moved(2, 6.25, 9.25), "6.25, which is no multiple"),
        (moved(2, 4, 7), "while it holds `m1`"),
        (moved(2, 5.5, 8.5), "the changeover takes 1"),
        (moved(1, 0.5, 3.5), "its setup takes 1"),
        (moved(1, 1.5, 4.5), "`Mid` falls to -20 at 1.5"),
        (moved(0, 0, 2), "`Mid` rises to 40 at 1"),
        ({"batches.0.takes": {"Feed": 30}}, "takes 30 of `Feed`, which is not 100%"),
        ({"batches.0.makes": {"A": 40}}, "makes `A`, but `Pre` does not"),
        ({"batches.1.makes": {"A": 13, "B": 7}}, "not 40%..60%"),
        ({"batches.1.makes": {"A": 12, "B": 12}}, "makes 24 in all"),
        ({"batches.1.makes": {}}, "must say what it makes"),
        ({"allocations.2.quantity": 9}, "`O2` gets 9 of `A`, not 10"),
        ({"allocations.2.quantity": 11}, "`O2` gets 11"),
        ({"allocations.2.quantity": -1}, "negative amount"),
        ({"allocations.2.batch": "p"}, "which batch `p` of `Pre` does not make"),
        ({"allocations.2.batch": "x"}, "which is no batch"),
        ({"allocations.2.order": "x"}, "which is no order"),
        ({"allocations.1.batch": None}, "from opening stock, which has only 5"),
        ({"allocations.1.batch": "m2"}, "from batch `m2`, which has only 12"),
        ({"allocations.1.batch": "m2", "allocations.2.batch": "m1"}, "released at 6"),
        ({"allocations.1.batch": "m2", "allocations.2.batch": "m1"}, "`fill by due date`"),
        (moved(1, 18, 21), "after its deadline 20"),
        ({"objective": 16}, "the objective as 16, but it is 17"),
        ({"terms": {"cost": 1}}, "`cost` as 1"),
        ({"bound": 18}, "beats the stated bound"),
        ({"status": "infeasible"}, "holds no schedule"),
        ({"cycle": {"length": 1}}, "not cyclic"),
    ],
)
def test_a_broken_schedule_is_explained(edits, words):
    assert refuses(verdict(PLANT, network(), edits), words)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("batches 1..2", "batches 3", "runs 2 batches, but its `batches` line allows 3"),
        ("batches 1..2", "batches fewest", "`batches fewest` allows 0..1"),
        ("time 1, cost 3", "forbidden", "`Mix` -> `Mix` is forbidden"),
        ("material B", "material B: perishable", "but it is perishable"),
        ("stock 100", "stock 39", "`Feed` falls to -1"),
        ("batches 1..2", "size 25", "`Mix` allows 25"),
    ],
)
def test_a_stricter_plant_refuses_the_schedule(old, new, words):
    assert refuses(verdict(PLANT.replace(old, new), network()), words)


def test_a_changeover_is_due_between_neighbours_only_and_a_setup_on_each_return():
    data = network()
    data["batches"].append(batch("r", "Rinse", 0, "U", 5, 6))
    text = PLANT.replace("time 1, cost 3", "forbidden")
    assert refuses(verdict(text, data), "the setup takes 1")
    found = verdict(text, data, moved(2, 7, 10))
    assert (found.violations, found.terms["cost"]) == ((), 5 + 7 + 7)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"batches.0.transfers.0.junction": "J2"}, "through `J2`, which does not join them"),
        ({"batches.0.transfers.0.junction": None}, "with no junction"),
        ({"batches.0.transfers": []}, "with no junction"),
        ({"batches.0.transfers.0.start": 10}, "in 8.5, but that takes 9.25"),
        ({"batches.0.transfers.0.to": "store"}, "does not follow it"),
        ({"batches.0.transfers.0.start": 5, "batches.0.transfers.0.end": 14.25}, "`J1` starts"),
        (moved(0, 20, 120, step=4), "before `premix_a` ends"),
        (moved(0, 12, 22, step=1), "outside the time between its steps"),
        ({"batches.0.steps.3.unit": "M4"}, "`M4` takes batch `b0`"),
        (moved(0, 290, 290, step=5), "`T1` takes batch"),
    ],
)
def test_broken_transfers_are_explained(edits, words):
    assert refuses(verdict(*example("headers"), edits), words)


def test_a_wait_leaves_out_the_transfer():
    text, data = example("headers")
    limited = "on any glass reactor: time 100; wait"
    assert verdict(text.replace("on any glass reactor: time 100", f"{limited} 43.5"), data).ok
    found = verdict(text.replace("on any glass reactor: time 100", f"{limited} 43"), data)
    assert refuses(found, "waits 43.5 after `react`")


@pytest.mark.parametrize(
    ("storage", "second", "violations", "warnings"),
    [("none", 1, 0, 1), ("unlimited", 1, 0, 0), ("none", 2, 1, 0), ("unlimited", 2, 0, 0)],
)
def test_storage_none_holds_a_unit_and_a_swap_warns(storage, second, violations, warnings):
    def recipe(name, first, then):
        steps = f"step a {{ on {first}: time 1 }}; step b {{ on {then}: time 1 }}"
        return f"recipe {name} {{ storage {storage}; {steps} }}"

    def runs(name, first, then, at):
        steps = [
            {"step": "a", "unit": first, "start": 0, "end": 1},
            {"step": "b", "unit": then, "start": at, "end": at + 1},
        ]
        return {"id": name, "process": name, "size": 0, "steps": steps}

    text = f"unit U, V\n{recipe('X', 'U', 'V')}\n{recipe('Y', 'V', 'U')}"
    found = verdict(
        text, {"format": 1, "batches": [runs("X", "U", "V", 1), runs("Y", "V", "U", second)]}
    )
    assert (len(found.violations), len(found.warnings)) == (violations, warnings)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"cycle": None}, "has no `cycle`"),
        ({"cycle.opening.A": 184}, "`A` falls to -1 at 0.0925"),
        ({"cycle.length": 0.71}, "opens the cycle at 185, but closes it at 165"),
        ({"cycle.length": 0.69}, "after the cycle's end"),
        (moved(2, 0.165, 0.2233), "the setup takes 0.01"),
        (moved(0, 0, 0.0875), "its setup takes 0.005"),
        ({"cycle.disposals": [{"material": "A", "time": 0, "quantity": 1}]}, "no `disposal` price"),
    ],
)
def test_a_broken_cycle_is_explained(edits, words):
    assert refuses(verdict(*example("three_campaigns"), edits), words)


def test_the_terms_of_a_cycle_are_per_unit_of_time():
    text = """
        cycle 4
        material A: demand 4, holding 1, disposal 3
        unit U
        task A {
          makes A; on U: size 10, time 1, cost 1, setup time 1, setup cost 6
          quality target 50, tolerance 2%, deviation 2, rework 100
        }
        minimize cost + holding + rework + disposal
    """
    cycle = {
        "length": 4,
        "opening": {"A": 8},
        "disposals": [{"material": "A", "time": 3, "quantity": 4}],
    }
    batches = [batch("a", "A", 10, "U", 1, 2), batch("b", "A", 10, "U", 2, 3)]
    found = verdict(text, {"format": 1, "batches": batches, "cycle": cycle})
    tail = 0.5 * math.erfc(0.5)  # Phi(-0.5 * sqrt 2)
    assert found.violations == ()
    assert found.terms == pytest.approx(
        {
            "cost": 8 / 4,
            "holding": (8 + 8 + 10) / 4,
            "rework": 100 * 2 * tail / 4,
            "disposal": 12 / 4,
        }
    )
    wrapped = verdict(
        text + "changeover { A -> A: forbidden }",
        {"format": 1, "batches": batches[:1], "cycle": cycle},
    )
    assert refuses(wrapped, "is forbidden")
