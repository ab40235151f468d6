"""The checker refuses a schedule that breaks each rule of the floor."""

import pytest

import plantc
from plantc import Allocation, Batch, Result, StepRun

BASE = """material A, B
material F: stock unlimited
task A {{ takes F; makes A; on U, V: size 10, time 2{on}; {task} }}
task B {{ makes B; on U, V: size 10, time 2 }}
{rest}
minimize makespan
"""


def verdict(runs, rest="unit U, V", on="", task="", allocations=()):
    """A run is a process, a unit, a start, and perhaps an end and the start of its changeover."""
    batches = tuple(
        Batch(str(at), name, 10, {}, {}, (StepRun(name, unit, start, *(more or [start + 2])),))
        for at, (name, unit, start, *more) in enumerate(runs)
    )
    model = plantc.parse(BASE.format(on=on, task=task, rest=rest))
    given = tuple(Allocation(*entry) for entry in allocations)
    return model.verify(Result(status="feasible", batches=batches, allocations=given))


DOWN = "unit V\nunit U: down 3..5 every 10"
STEAM = "unit U, V\nutility S: capacity 3, capacity 1 during 5..6 every 10"
CREW = "unit U, V\nutility C: capacity 1\nchangeover { A -> B: time 2, uses 1 of C }"
BOTH = [("A", "U", 0), ("A", "V", 0)]
CASES = {
    "ready": (
        {"rest": "unit U, V: ready 3", "on": ", setup time 1"},
        [("A", "U", 4)],
        [("A", "U", 3.5)],
        "ready only at 3",
    ),
    "last": (
        {"rest": "unit U, V: last B\nchangeover { B -> A: time 2 }"},
        [("A", "U", 2)],
        [("A", "U", 1)],
        "the changeover from `B` takes 2",
    ),
    "last, no setup": (
        {"rest": "unit U: last A\nunit V", "on": ", setup time 1"},
        [("A", "U", 0)],
        [("A", "V", 0)],
        "setup takes 1",
    ),
    "last, forbidden": (
        {"rest": "unit U, V: last B\nchangeover { B -> A: forbidden }"},
        [("B", "U", 0)],
        [("A", "U", 0)],
        "`B` -> `A` is forbidden",
    ),
    "down": (
        {"rest": DOWN},
        [("A", "U", 1), ("A", "U", 5)],
        [("A", "U", 12)],
        "down during 13..15",
    ),
    "pausable": (
        {"rest": DOWN, "on": ", pausable"},
        [("A", "U", 2, 6)],
        [("A", "U", 2, 4)],
        "for 1, but it takes 2",
    ),
    "starts in a stop": (
        {"rest": DOWN, "on": ", pausable"},
        [("A", "U", 5)],
        [("A", "U", 3, 7)],
        "starts at 3, while `U` is down",
    ),
    "ends in a stop": (
        {"rest": DOWN, "on": ", pausable"},
        [("A", "U", 1)],
        [("A", "U", 1, 5)],
        "ends at 5, while `U` is down",
    ),
    "utility": (
        {"rest": STEAM, "task": "uses 1 + size / 10 of S"},
        [("A", "U", 0), ("A", "V", 2)],
        BOTH,
        "`S` must give 4 at 0",
    ),
    "level": (
        {"rest": STEAM, "task": "uses 2 of S"},
        [("A", "U", 13)],
        [("A", "U", 14)],
        "at 15, but its capacity is 1",
    ),
    "paused use": (
        {"rest": f"{DOWN}\nutility S: capacity 1", "on": ", pausable", "task": "uses 1 of S"},
        [("A", "U", 2, 6), ("A", "V", 3)],
        [("A", "U", 2, 6), ("A", "V", 4)],
        "`S` must give 2 at 5",
    ),
    "cleaning": (
        {"rest": CREW},
        [*BOTH, ("B", "U", 6), ("B", "V", 4)],
        [*BOTH, ("B", "U", 5), ("B", "V", 5)],
        "`C` must give 2",
    ),
    "stated cleaning": (
        {"rest": CREW},
        [BOTH[0], ("B", "U", 6, 8, 3)],
        [BOTH[0], ("B", "U", 6, 8, 5)],
        "outside 2..4",
    ),
    "campaign": (
        {"on": ", setup time 1", "task": "campaign 2"},
        [("A", "U", 1), ("A", "U", 3), ("A", "U", 6), ("A", "U", 8)],
        [("A", "U", 1), ("A", "U", 9), ("A", "U", 11)],
        "the setup takes 1",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_rule_holds_at_its_edge_and_fails_beyond(case):
    plant, valid, broken, words = CASES[case]
    assert verdict(valid, **plant).violations == ()
    assert words in verdict(broken, **plant).violations[0]


def test_a_supply_counts_from_its_time():
    text = BASE.replace("stock unlimited", "stock 0").format(
        on="", task="", rest="unit U, V\nsupply 10 of F at 4"
    )

    def violations(start):
        batch = Batch("1", "A", 10, {}, {}, (StepRun("A", "U", start, start + 2),))
        return plantc.parse(text).verify(Result(status="feasible", batches=(batch,))).violations

    assert violations(4) == ()
    assert violations(3) == ("the stock of `F` falls to -10 at 3",)


def test_an_order_with_a_penalty_gets_all_or_nothing():
    rest = "unit U, V\norder O: 10 of A, due -5, penalty 7"
    dropped = verdict([], rest)
    assert (dropped.ok, dropped.terms["unmet"], dropped.terms["tardiness"]) == (True, 7, 0)
    assert verdict([BOTH[0]], rest, allocations=[("O", "0", 10)]).terms["unmet"] == 0
    assert (
        "gets 4 of `A`, not 10"
        in verdict([BOTH[0]], rest, allocations=[("O", "0", 4)]).violations[0]
    )


def test_a_pickup_fills_the_tank_until_it_is_due():
    text = "material A: capacity 10\nunit U\ntask A { makes A; on U: size 10, time 2 }\n"
    model = plantc.parse(text + "order O: 10 of A, due 6, pickup\norder P: 10 of A, due 9, pickup")

    def violations(start):
        batches = tuple(
            Batch(n, "A", 10, {}, {}, (StepRun("A", "U", t, t + 2),))
            for n, t in (("O", 0), ("P", start))
        )
        given = tuple(Allocation(name, name, 10) for name in "OP")
        return model.verify(
            Result(status="feasible", batches=batches, allocations=given)
        ).violations

    assert violations(4) == ()
    assert violations(3) == ("the stock of `A` rises to 20 at 5, but its capacity is 10",)
