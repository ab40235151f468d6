"""Conflicts, their remedies, and why an order is late."""

import threading
import time

import pytest

import plantc
from plantc.backends.request import Request
from plantc.explain.inquiry import Inquiry
from plantc.explain.quick_proofs import QuickProofs
from plantc.explain.trials import Trials

from ..support import solve

TASKS = """material A, B, C
unit U, V
task A { makes A; on U: size 10, time 3 }
task B { makes B; on U: size 10, time 4 }
task C { makes C; on V: size 10, time 1 }
minimize makespan
"""
DEADLINES = f"""{TASKS}order O1: 10 of A, deadline 5
order O2: 10 of C, deadline 2
order O3: 10 of B, deadline 5.5
order O4: 20 of A, deadline 40
horizon 50
"""


def inquire(text):
    request = Request(plantc.parse(text)._plant, time.monotonic() + 120, workers=1)
    return Inquiry(request, lambda _: None, threading.Event()).run(lambda _: None)


def remedies(found):
    return {(remedy.line, remedy.amount, remedy.is_enough) for remedy in found.remedies}


def test_two_deadlines_conflict():
    found = plantc.parse(DEADLINES, name="site.plant").explain(time_limit=120)
    assert (found.status, found.is_minimal) == ("infeasible", True)
    assert remedies(found) == {(7, 2, True), (9, 1.5, True)}
    assert str(found).splitlines()[:5] == [
        "The plant has no schedule. These limits conflict:",
        "  site.plant:7:20: the deadline of order `O1` is 5 h",
        "       7 | order O1: 10 of A, deadline 5",
        "  site.plant:9:20: the deadline of order `O3` is 5.5 h",
        "       9 | order O3: 10 of B, deadline 5.5",
    ]


@pytest.mark.parametrize(
    ("text", "lines", "eased"),
    [
        (
            TASKS.replace("A, B, C", "B, C; material A: capacity 2") + "order O: 5 of A",
            [1, 7],
            (1, 3, True),
        ),
        (TASKS + "order O: 20 of A\norder P: 10 of C\nhorizon 5", [7, 9], (9, 1, True)),
        (
            TASKS.replace("U, V", "V; unit U: down 2..6") + "order O: 10 of A, deadline 8",
            [2, 7],
            (2, 1, True),
        ),
        (
            TASKS.replace("makes A;", "makes A; takes F;")
            + "material F: stock 15\norder O: 20 of A",
            [7, 8],
            (7, 5, True),
        ),
        (
            TASKS.replace(" }", "; uses 2 of S }") + "utility S: capacity 3\n"
            "order O: 10 of A, deadline 3\norder P: 10 of C, deadline 3",
            [7, 8, 9],
            (7, 1, True),
        ),
        (
            TASKS
            + "changeover { A -> B: forbidden }\norder O: 10 of A, deadline 3\norder P: 10 of B",
            [7, 8, 9],
            (7, None, True),
        ),
    ],
)
def test_a_conflict_names_its_lines_and_the_least_change(text, lines, eased):
    found = inquire(text)
    assert ([each.line for each in found.conflict], found.is_minimal) == (lines, True)
    assert eased in remedies(found)


def test_a_second_conflict_is_not_hidden():
    found = inquire(DEADLINES.replace("deadline 2", "deadline 0.5"))
    assert {remedy.is_enough for remedy in found.remedies} == {False}
    assert "`O2` by 0.5 h and `O3` by 1.5 h, the least in all" in found.notes[-1]


def test_a_set_that_is_not_shown_to_be_minimal_says_so(monkeypatch):
    settle = Trials.has_schedule
    monkeypatch.setattr(Trials, "has_schedule", lambda *x, **y: settle(*x, **y) and None)
    found = inquire(DEADLINES)
    assert (found.status, found.is_minimal) == ("infeasible", False)
    assert "may not be minimal" in str(found)


def test_more_stock_is_not_ruled_out_because_much_more_overfills_the_tank():
    text = TASKS.replace("makes A;", "makes A; takes F;") + "order O: 20 of A\nhorizon 6\n"
    found = inquire(text + "material F: stock 15, capacity 15")
    assert (9, 5, True) in remedies(found)


def test_too_little_feed_is_one_short_list_and_one_remedy():
    orders = "".join(f"order O{index}: 10 of A\n" for index in range(12))
    feed = "material F: stock 70\nsupply 25 of F at 0\n"
    found = inquire(TASKS.replace("makes A;", "makes A; takes F;") + feed + orders)
    assert [each.kind for each in found.conflict] == ["stock", *["order"] * 10]
    assert remedies(found) == {(7, 25, True)}
    assert "  ... and 7 more `order` limits: <text>:12-18" in str(found).splitlines()
    assert [note[:36] for note in found.notes] == ["the orders need at least 120 of `F`,"]


FED = """material F: stock 40, capacity 41
supply 30 of F at 1
supply 5 of F at 30
material A
unit U
task A { takes F; makes A; on U: size 1..10, time 0.75 }
minimize makespan
"""


def test_an_overflow_names_the_tank_and_the_supply():
    """Two batches can start by hour 1, and leave 50."""
    found = inquire(FED)
    named = [(each.kind, each.line) for each in found.conflict]
    assert named == [("stock", 1), ("capacity", 1), ("supply", 2)]
    assert (remedies(found), found.remedies[0].is_least) == ({(1, 9, True)}, True)


def test_with_no_proof_it_names_suspects_and_a_next_step(monkeypatch):
    settle = Trials.has_schedule
    monkeypatch.setattr(QuickProofs, "find", lambda *_: False)
    monkeypatch.setattr(Trials, "has_schedule", lambda *x, **y: settle(*x, **y) or None)
    found = inquire(TASKS + "order O: 20 of A\norder P: 10 of C, deadline 9\nhorizon 5")
    assert (found.status, found.conflict) == ("unknown", ())
    assert [(each.kind, each.line, each.amount) for each in found.suspects] == [("horizon", 9, 1)]
    assert str(found).splitlines()[-1].startswith("Next: make these changes")


def test_a_notebook_shows_the_text():
    found = inquire(DEADLINES)
    assert repr(found) == "<Explanation infeasible, conflict: 2, remedies: 2>"
    assert "  &lt;text&gt;:7:20: the deadline of order `O1` is 5 h" in found._repr_html_()


LATE = "order O: 10 of B, due 1\nminimize tardiness"
PLAIN = TASKS.replace("minimize makespan\n", "")


@pytest.mark.parametrize(
    ("text", "chain", "blame"),
    [
        (
            f"{PLAIN}order P: 10 of A, deadline 3\n{LATE}",
            [("B#1", "unit"), ("A#1", "start")],
            "unit `U`",
        ),
        (
            PLAIN.replace("makes B;", "takes C; makes B;") + LATE,
            [("B#1", "material"), ("C#1", "start")],
            "material `C`",
        ),
        (
            PLAIN.replace("U, V", "V; unit U: down 2..6") + LATE,
            [("B#1", "stop")],
            "the stops of `U`",
        ),
        (PLAIN + LATE.replace("due", "release 2, due"), [("B#1", "release")], "the release of `O`"),
        (
            PLAIN.replace(" }", "; uses 1 of S }")
            + f"utility S: capacity 1\norder P: 10 of C, deadline 1\n{LATE}",
            [("B#1", "utility"), ("C#1", "start")],
            "utility `S`",
        ),
    ],
)
def test_a_late_order_has_a_chain_and_a_cause(text, chain, blame):
    (delay,) = plantc.parse(text).explain(solve(text, "cpsat", "precedence").result).delays
    assert [(link.batch, link.cause) for link in delay.chain] == chain
    assert delay.message.endswith(f"It is held up by {blame}:")
    assert delay.late_by == delay.chain[0].end - 1


def test_with_no_result_it_solves_the_plant_first():
    found = plantc.parse(PLAIN + LATE).explain(time_limit=120)
    assert (found.status, [(d.order, d.late_by) for d in found.delays]) == ("feasible", [("O", 3)])


def test_a_delivered_order_is_no_limit():
    text = f"{TASKS}order O1: 10 of A, due 3\n"
    plan = plantc.parse(text).solve("cpsat")
    found = plantc.parse(f"{text}order Rush: 10 of A, deadline 5").explain(plan=plan, now=4)
    assert ("`O1`" in str(found), "the deadline of order `Rush` by 2 h" in str(found)) == (
        False,
        True,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "material A; unit R, S; order O: 15 of A; horizon 2\n"
            "task A { makes A; batches fewest; on R: size 10, time 10; on S: size 5, time 1 }",
            "to 10 kg, and give `A` `batches 0..2`",
        ),
        (
            "material A: capacity 0; unit R; task A { makes A; on R: size 20, time 2 }\n"
            "order O: 10 of A; order P: 10 of A, deadline 1, penalty 5",
            "the deadline of order `P` by 1 h",
        ),
        (
            "material A; unit R: last B; task A { makes A; on R: time 1 }; task B { on R }\n"
            "changeover { any -> any: time 5; B -> A: forbidden }; order O: 1 of A, deadline 3",
            "give this a time of 0: the changeover from `B` to `A`",
        ),
    ],
)
def test_a_remedy_says_all_that_was_changed(text, words):
    assert any(words in remedy.message for remedy in inquire(text).remedies)
