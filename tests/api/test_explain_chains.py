"""The chain of a late order, through blocking, waits, transfers, tanks, rests and cleanings."""

import re

import pytest

import plantc
from plantc import Allocation, Batch, CleaningRun, Lot, LotFlow, Result, StepRun, Transfer


def batch(name, *runs, transfer=None, size=10):
    """The process is the letter of the name. Each run is (unit, start, end)."""
    names = ["first", "second"] if len(runs) > 1 else [name[0]]
    steps = tuple(StepRun(step, *run) for step, run in zip(names, runs, strict=True))
    transfers = (Transfer("first", "second", "J", *transfer),) if transfer else ()
    return Batch(name, name[0], size, {}, {}, steps, transfers)


def lot(material, tank, maker, taker, size=10):
    return Lot(maker, material, tank, (LotFlow(maker, size),), (LotFlow(taker, size),))


def explained(text, *batches, **parts):
    """The last batch fills the one order."""
    late = batches[-1]
    order = f"order O: {late.size} of {late.process}, due 0"
    model = plantc.parse(f"{text}\n{order}\nminimize tardiness")
    allocations = (Allocation("O", late.id, late.size),)
    return model.explain(Result(batches, allocations, status="feasible", **parts))


def assert_chain(explanation, chain, blame):
    (delay,) = explanation.delays
    assert [(link.batch, link.cause) for link in delay.chain] == chain
    assert delay.message.endswith(f"It is held up by {blame}:")


def recipe(rules, units="unit U, V"):
    steps = "step first { on U: time 1 }; step second { on V: time 4 }"
    return f"material A\n{units}\nrecipe A {{ makes A; size 10; {rules}; {steps} }}\n"


def test_a_step_that_is_held_back_leads_to_what_its_next_step_waited_for():
    text = recipe("wait 0") + "material B; task B { makes B; on U: size 10, time 1 }"
    batches = batch("A1", ("U", 0, 1), ("V", 1, 5)), batch("A2", ("U", 4, 5), ("V", 5, 9))
    chain = [("B1", "unit"), ("A2", "wait"), ("A2", "unit"), ("A1", "step"), ("A1", "start")]
    assert_chain(
        explained(text, *batches, batch("B1", ("U", 5, 6))), chain, "unit `V` and by unit `U`"
    )


def test_two_steps_that_bind_each_other_do_not_end_the_chain():
    batches = batch("A1", ("U", 0, 1), ("V", 1, 5)), batch("A2", ("U", 4, 5), ("V", 5, 9))
    chain = [("A2", "unit"), ("A1", "step"), ("A1", "start")]
    assert_chain(explained(recipe("wait 0"), *batches), chain, "unit `V`")


@pytest.mark.parametrize(
    ("equipment", "stopped"),
    [
        ("unit U; unit V: down 2..7; junction J: from U, to V, rate 5", "V"),
        ("unit U, V; junction J: from U, to V, rate 5, down 2..7", "J"),
    ],
)
def test_a_transfer_waits_for_a_stop(equipment, stopped):
    late = batch("A1", ("U", 0, 1), ("V", 9, 13), transfer=(7, 9))
    found = explained(recipe("storage none", equipment), late)
    assert_chain(found, [("A1", "stop"), ("A1", "start")], f"the stops of `{stopped}`")


def test_a_least_wait_is_named():
    found = explained(recipe("wait 6..8"), batch("A1", ("U", 0, 1), ("V", 7, 11)))
    assert_chain(found, [("A1", "least wait"), ("A1", "start")], "the least wait in `A`")


def test_a_wait_with_no_cause_is_called_so_and_the_chain_goes_on():
    found = explained(recipe("wait 0"), batch("A1", ("U", 3, 4), ("V", 4, 8)))
    assert_chain(found, [("A1", "step"), ("A1", "choice")], "a wait for which no cause was found")
    text = "material A; unit U; task A { makes A; on U: size 10, time 5 }"
    found = explained(text, batch("A1", ("U", 0, 5)), batch("A2", ("U", 6, 11)))
    blame = "unit `U` and by a wait for which no cause was found"
    assert_chain(found, [("A2", "choice"), ("A1", "start")], blame)


TANK = """material A
unit U, V
tank T: capacity 10
task M { makes M; on U: size 10, time 1 }
task A { takes M; makes A; on V: size 10, rate 5 }
"""


def test_a_chain_runs_through_a_rest_and_a_tank_that_is_in_use():
    text = TANK + "material M: in T, rest 4\nchangeover on T { any -> any: time 2 }"
    batches = [batch("M1", ("U", 0, 1)), batch("A1", ("V", 5, 7))]
    batches += [batch("M2", ("U", 8, 9)), batch("A2", ("V", 13, 15))]
    lots = lot("M", "T", "M1", "A1"), lot("M", "T", "M2", "A2")
    found = explained(text, *batches, lots=lots)
    chain = [("A2", "rest"), ("M2", "tank in use"), ("A1", "rest"), ("M1", "start")]
    assert_chain(found, chain, "the rest of `M` and by tank `T`")
    assert "for `A1` to empty it of `M` and a changeover of 2 h" in str(found)


def test_a_batch_is_held_back_by_the_life_of_its_output():
    text = TANK.replace("U, V", "U; unit V: ready 9") + "material M: in T, shelf life 3\n"
    text += "material B; task B { makes B; on U: size 10, time 1 }"
    batches = batch("M1", ("U", 7, 8)), batch("A1", ("V", 9, 11)), batch("B1", ("U", 8, 9))
    found = explained(text, *batches, lots=(lot("M", "T", "M1", "A1"),))
    chain = [("B1", "unit"), ("M1", "shelf life"), ("A1", "unit")]
    assert_chain(found, chain, "unit `V` and by unit `U`")


def test_a_fast_line_waits_for_the_slow_one_that_feeds_it():
    text = TANK.replace("size 10, time 1", "size 10, rate 2") + "material M: in T"
    batches = batch("M1", ("U", 0, 5)), batch("A1", ("V", 3, 5))
    found = explained(text, *batches, lots=(lot("M", "T", "M1", "A1"),))
    assert_chain(found, [("A1", "material"), ("M1", "start")], "material `M`")


def test_a_line_waits_for_room():
    text = """material A; material M: capacity 5; unit U; unit V: ready 6
    task A { makes A, M; on U: size 10, rate 5 }; task D { takes M; on V: size 10, rate 5 }"""
    found = explained(text, batch("D1", ("V", 6, 8)), batch("A1", ("U", 5, 7)))
    assert_chain(found, [("A1", "tank"), ("D1", "unit")], "unit `V`")


@pytest.mark.parametrize(
    ("utility", "start", "cause", "blame"),
    [
        ("capacity 1", 2, "cleaning", "the cleaning of `U` and by unit `U`"),
        (
            "capacity 1, capacity 0 during 0..9",
            9,
            "utility",
            "utility `CIP` and by the cleaning of `U`",
        ),
    ],
)
def test_a_chain_runs_through_a_cleaning(utility, start, cause, blame):
    text = f"""material A; unit U; task A {{ makes A; on U: size 10, time 2 }}
    utility CIP: {utility}; cleaning on U: time 3, uses 1 of CIP, after 2 h running"""
    batches = batch("A1", ("U", 0, 2)), batch("A2", ("U", start + 3, start + 5))
    found = explained(text, *batches, cleanings=(CleaningRun("U", start, start + 3),))
    assert_chain(found, [("A2", cause), ("A1", "start")], blame)


def test_a_pause_and_the_rest_of_the_goods_are_named():
    text = "material A: rest 24; unit U: down 2..50\n"
    text += "task A { makes A; on U: size 10, time 6, pausable }"
    found = explained(text, batch("A1", ("U", 0, 54)))
    assert_chain(found, [("A1", "start")], "the stops of `U` and by the rest of `A`")
    assert found.delays[0].late_by == 78


def test_only_what_is_printed_is_blamed():
    """The stop of `V` is the longest part of the chain, but lies in the part that is left out."""
    text = """material A, M; unit U; unit V: down 1..100
    task M { makes M; on V: size 200, time 1 }
    task A { takes M; makes A; on U: size 10, time 1 }"""
    first = batch("M1", ("V", 100, 101), size=200)
    found = explained(text, first, *(batch(f"A{n}", ("U", 101 + n, 102 + n)) for n in range(20)))
    headline, *links = str(found).splitlines()
    assert re.findall(r"by [a-z ]+ `(\w+)`", headline) == ["U"]
    assert (len(links), links[10], len(found.delays[0].chain)) == (12, "  ... and 10 more", 21)


def test_an_order_that_gets_nothing_or_a_supply_has_no_chain():
    model = plantc.parse(
        """material A; unit U; task A { makes A; on U: size 10, time 1 }
        supply 10 of A at 5, for orders
        order O: 10 of A, due 2; order P: 0..10 of A, shortage 3; minimize unmet"""
    )
    found = model.explain(Result((), (Allocation("O", None, 10, 0),), status="feasible"))
    assert [delay.message for delay in found.delays] == [
        "Order `O` is complete at 5 h, 3 h after it is due at 2 h, from a supply.",
        "Order `P` gets nothing, at a `shortage` of 30 in all.",
    ]


@pytest.mark.parametrize(
    ("facts", "started", "free"),
    [
        ("step second { on V; started -2 }", StepRun("second", "V", -2, 2), 2),
        ("step first { on U; started 0; ended 3 }; scrapped 3", StepRun("first", "U", 0, 3), 3),
    ],
)
def test_a_chain_ends_at_a_step_that_has_started(facts, started, free):
    text = recipe("storage unlimited") + f"batch A1 {{ of A; size 10; {facts} }}\n"
    text += f"material B; task B {{ makes B; on {started.unit}: size 10, time 1 }}"
    fact = Batch("A1", "A", 10, {}, {}, (started,))
    found = explained(text, fact, batch("B1", (started.unit, free, free + 1)))
    assert_chain(found, [("B1", "unit"), ("A1", "start")], f"unit `{started.unit}`")
    assert str(found).endswith("it has started")


def test_a_chain_ends_at_a_pinned_start():
    text = "material A; unit U; task A { makes A; on U: size 10, time 2 }\n"
    found = explained(text + "batch A1 { of A; start 5 }", batch("A1", ("U", 5, 7)))
    assert_chain(found, [("A1", "pin")], "the pin of `A1`")
