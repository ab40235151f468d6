"""For each rule of process plants, a schedule that just keeps it and one that just breaks it."""

import pytest

from plantc import Batch, Result, StepRun, Transfer

from .process_schedules import assert_refused, lot, model_of, verdict

E = 0.001

LINES = [
    "unit U, V",
    "task Make { makes M; on U: size 1..100, rate 10, pausable }",
    "task Use { takes M; on V: size 1..100, rate 20 }",
]
STEPS = [
    "unit U, V",
    "task Make { makes M; on U: size 1..100, time 2 }",
    "task Use { takes M; on V: size 1..100, time 1 }",
]
TWO_MATERIALS = [
    *STEPS,
    "material M, N: in T",
    "unit W",
    "task Other { makes N; on W: size 1..100, time 1 }",
]
WORK = ["material M", "unit U", "task Make { makes M; on U: size 10, time 4, pausable }"]


def pair(make, use, size=40, tank=None):
    """One batch fills a lot, and another empties it."""
    rows = [("m", "Make", size, make), ("u", "Use", size, use)]
    return {"rows": rows, "lots": [lot("L", "M", tank, {"m": size}, {"u": size})]}


def loose(make, use):
    return {"rows": pair(make, use)["rows"]}


def then_other(start, drawn=40, changeover=None):
    """`M` is in the tank from 2 to 4, and `N` comes one hour after `start`."""
    rows = [("m", "Make", 40, 0), ("u", "Use", drawn, 4), ("o", "Other", 5, start)]
    second = lot("K", "N", "T", {"o": 5}, changeover=changeover)
    return {"rows": rows, "lots": [lot("L", "M", "T", {"m": 40}, {"u": drawn}), second]}


def sold(start, end=(), amount=40):
    return {"rows": [("m", "Make", 40, start, *end)], "given": [("O", "m", amount)]}


def worked(*starts, cleanings=()):
    rows = [(f"m{at}", "Make", 10, start) for at, start in enumerate(starts)]
    return {"rows": rows, "cleanings": [("U", *times) for times in cleanings]}


def opening(use, tank=None):
    return {"rows": [("u", "Use", 40, use)], "lots": [lot("L", "M", tank, {None: 40}, {"u": 40})]}


def two_fills(second, use):
    rows = [("a", "Make", 20, 0), ("b", "Make", 20, second), ("u", "Use", 40, use)]
    return {"rows": rows, "lots": [lot("L", "M", "T", {"a": 20, "b": 20}, {"u": 40})]}


def two_lots(tanks=(None, None)):
    rows = [("a", "Make", 20, 0), ("b", "Make", 20, 2), ("u", "Use", 40, 4)]
    lots = [
        lot(name.upper(), "M", tank, {name: 20}, {"u": 20})
        for name, tank in zip("ab", tanks, strict=True)
    ]
    return {"rows": rows, "lots": lots}


CASES = {
    "a line does not overtake its feed": (
        [*LINES, "material M"],
        loose(0, 2),
        loose(0, 2 - E),
        "the stock of `M` falls to -0.01 at 3.999",
    ),
    "a line fills its stock evenly": (
        [*LINES, "material M: capacity 20"],
        loose(0, 2),
        loose(0, 2 + E),
        "the stock of `M` rises to 20.01 at 2.001",
    ),
    "nothing flows in a pause": (
        [*LINES, "material M", "down U: 1..3"],
        {"rows": [("m", "Make", 40, 0, 6), ("u", "Use", 10, 0.5), ("v", "Use", 10, 3.5)]},
        {"rows": [("m", "Make", 40, 0, 6), ("u", "Use", 10, 0.5), ("v", "Use", 10, 3.5 - E)]},
        "falls to -0.01",
    ),
    "a line cannot borrow from what arrives at its end": (
        [STEPS[0], STEPS[1], LINES[2], "material M"],
        loose(0, 2),
        loose(0, 0),
        "falls to -40 at 2",
    ),
    "an order's amount leaves as it is made": (
        [*LINES, "material M: capacity 5", "order O: 30..40 of M"],
        sold(0, amount=35),
        sold(0, amount=35 - E),
        "rises to 5.001 at 4",
    ),
    "it counts at the end of the batch": (
        [*LINES, "material M", "order O: 10 of M, deadline 4"],
        sold(0, amount=10),
        sold(E, amount=10),
        "complete at 4.001",
    ),
    "a pickup holds what a line has made by then": (
        [*LINES, "material M: capacity 20", "order O: 40 of M, due 3, pickup"],
        sold(1),
        sold(1 - E),
        "rises to 20.01 at 3",
    ),
    "rest": (
        [*STEPS, "material M: rest 3"],
        pair(0, 5),
        pair(0, 5 - E),
        "batch `u` draws from lot `L` at 4.999, but that rests until 5",
    ),
    "a rest of 0 waits for the end of the inflow": (
        [*LINES, "material M: rest 0"],
        pair(0, 4),
        pair(0, 4 - E),
        "rests until 4",
    ),
    "shelf life lasts until the end of a draw": (
        [*LINES, "material M: shelf life 6"],
        pair(0, 4),
        pair(0, 4 + E),
        "batch `u` draws from lot `L` until 6.001, but that expires at 6",
    ),
    "an inflow ends within the life": (
        [*LINES, "material M: shelf life 4"],
        {"rows": [("m", "Make", 40, 0)]},
        {"rows": [("m", "Make", 40.01, 0)]},
        "until 4.001, but that expires at 4",
    ),
    "a resting lot takes up room": (
        [*STEPS, "material M: rest 3, capacity 40", "order O: 80 of M"],
        {
            "rows": [("a", "Make", 40, 0), ("b", "Make", 40, 3)],
            "given": [("O", "a", 40), ("O", "b", 40)],
        },
        {
            "rows": [("a", "Make", 40, 0), ("b", "Make", 40, 3 - E)],
            "given": [("O", "a", 40), ("O", "b", 40)],
        },
        "rises to 80 at 4.999",
    ),
    "what expires makes room": (
        [*STEPS, "material M: shelf life 3, capacity 40"],
        {"rows": [("a", "Make", 40, 0), ("b", "Make", 40, 3)]},
        {"rows": [("a", "Make", 40, 0), ("b", "Make", 40, 3 - E)]},
        "rises to 80 at 4.999",
    ),
    "an order waits for the rest": (
        [*STEPS, "material M: rest 3", "order O: 40 of M, deadline 5"],
        sold(0),
        sold(E),
        "complete at 5.001",
    ),
    "life lasts until the order is due": (
        [*STEPS, "material M: shelf life 3", "order O: 40 of M, due 9"],
        sold(4),
        sold(4 - E),
        "which expires at 8.999, before the order is due at 9",
    ),
    "life lasts until the amount has rested": (
        [*LINES, "material M: rest 2, shelf life 6", "order O: 40 of M", "down U: 4..5"],
        sold(0),
        sold(1, end=[6]),
        "which expires at 7, before it arrives at 8",
    ),
    "a lot cannot serve both an order and a batch": (
        [*STEPS, "material M: rest 1, stock 50", "order O: 0..10 of M"],
        pair(0, 3) | {"given": [("O", None, 10)]},
        pair(0, 3) | {"given": [("O", "m", 10)]},
        "lot `L` falls to -10 at 3",
    ),
    "opening stock rests from its since": (
        [*STEPS, "material M: rest 5, stock 40 since -4..-3"],
        opening(2),
        opening(2 - E),
        "rests until 2",
    ),
    "opening stock ages from its since": (
        [*STEPS, "material M: shelf life 6, stock 40 since -4..-3"],
        opening(2),
        opening(2 + E),
        "expires at 2",
    ),
    "undated stock has rested, and ages from 0": (
        [*STEPS, "material M: rest 5, shelf life 6, stock 40"],
        opening(0),
        opening(6 + E),
        "expires at 6",
    ),
    "opening stock is as the plant has it": (
        [*STEPS, "material M: rest 1, stock 40"],
        opening(0),
        {"rows": [], "lots": [lot("L", "M", None, {None: 41})]},
        "begins with 41 of opening stock",
    ),
    "every draw is from a lot": (
        [*STEPS, "material M: rest 1"],
        pair(0, 3),
        loose(0, 3),
        "batch `u` takes 40 of `M`, but the lots give 0 of it",
    ),
    "every output goes into a tank": (
        [*STEPS, "material M: in T", "tank T"],
        {"rows": [("m", "Make", 40, 0)], "lots": [lot("L", "M", "T", {"m": 40})]},
        {"rows": [("m", "Make", 40, 0)], "lots": [lot("L", "M", "T", {"m": 40 - E})]},
        "makes 40 of `M`, but the lots get 39.999",
    ),
    "every supply goes into a tank": (
        [*STEPS, "material M: in T", "tank T", "supply 5 of M at 1"],
        {"rows": [], "lots": [lot("L", "M", "T", {0: 5})]},
        {"rows": []},
        "supply 0 brings 5 of `M`, but the lots get 0",
    ),
    "only a tank mixes batches": (
        [*STEPS, "material M: rest 0"],
        two_lots(),
        two_lots() | {"lots": [lot("L", "M", None, {"a": 20, "b": 20}, {"u": 40})]},
        "lot `L` mixes batch `a` and batch `b`",
    ),
    "a line draws from one lot": (
        [*LINES, "material M: in T S", "tank T, S"],
        two_fills(2, 4),
        two_lots("TS"),
        "in the lots `A` and `B`, but a line keeps to one lot",
    ),
    "a line fills one lot": (
        [*LINES, "material M: in T S", "tank T, S"],
        {"rows": [("m", "Make", 40, 0)], "lots": [lot("L", "M", "T", {"m": 40})]},
        {"rows": [("m", "Make", 40, 0)], "lots": [lot(t, "M", t, {"m": 20}) for t in "TS"]},
        "but a line keeps to one lot",
    ),
    "a lot is in one of its material's tanks": (
        [*STEPS, "material M: in T", "tank T, S"],
        pair(0, 2, tank="T"),
        pair(0, 2, tank="S"),
        "lot `L` is in `S`, but `M` is kept in `T`",
    ),
    "a material in tanks is nowhere else": (
        [*STEPS, "material M: in T", "tank T"],
        pair(0, 2, tank="T"),
        pair(0, 2),
        "lot `L` is in no tank",
    ),
    "a tank's level is netted": (
        [*STEPS, "material M: in T", "tank T: capacity 30"],
        pair(0, 2, tank="T"),
        pair(0, 2 + E, tank="T"),
        "lot `L` in `T` rises to 40 at 2, but the tank's capacity is 30",
    ),
    "a buffer is filled and drawn at once": (
        [*LINES, "material M: in T", "tank T: capacity 20"],
        pair(0, 2, tank="T"),
        pair(0, 2 - E, tank="T"),
        "lot `L` in `T` falls to -0.01 at 3.999",
    ),
    "a tank rests after its last inflow": (
        [*STEPS, "material M: in T, rest 3", "tank T"],
        two_fills(2, 7),
        two_fills(2 + E, 7),
        "rests until 7.001",
    ),
    "a tank ages from its first inflow": (
        [*STEPS, "material M: in T, shelf life 5", "tank T"],
        two_fills(5, 7),
        two_fills(5, 7 + E),
        "expires at 7",
    ),
    "one lot at a time": (
        [*TWO_MATERIALS, "tank T"],
        then_other(3),
        then_other(3 - E),
        "`T` takes lot `K` at 3.999, while it holds lot `L` until 4",
    ),
    "a remainder holds its tank for ever": (
        [*TWO_MATERIALS, "tank T"],
        then_other(90),
        then_other(90, drawn=40 - E),
        "holds lot `L` for ever, as 0.001 of it is left",
    ),
    "a remainder holds its tank until it expires": (
        [
            *STEPS,
            "material M: in T, shelf life 5",
            "material N: in T",
            *TWO_MATERIALS[4:],
            "tank T",
        ],
        then_other(6, drawn=30),
        then_other(6 - E, drawn=30),
        "holds lot `L` until 7",
    ),
    "a tank's changeover": (
        [*TWO_MATERIALS, "tank T", "changeover on T { M -> N: time 2 }"],
        then_other(5),
        then_other(5 - E),
        "free only at 4, and the changeover from `M` takes 2",
    ),
    "a forbidden changeover of a tank": (
        [*TWO_MATERIALS, "tank T", "changeover on T { M -> N: forbidden }"],
        pair(0, 2, tank="T"),
        then_other(9),
        "`M` -> `N` is forbidden",
    ),
    "a tank's ready and last": (
        [*TWO_MATERIALS, "tank T: ready 1, last N", "changeover on T { N -> M: time 2 }"],
        pair(1, 5, tank="T"),
        pair(1 - E, 5, tank="T"),
        "free only at 1, and the changeover from `N` takes 2",
    ),
    "a tank's ready": (
        [*STEPS, "material M: in T", "tank T: ready 3"],
        pair(1, 5, tank="T"),
        pair(1 - E, 5, tank="T"),
        "ready only at 3",
    ),
    "a tank's stop": (
        [*STEPS, "material M: in T", "tank T: down 5..6"],
        pair(0, 5, tank="T"),
        pair(0, 5 + E, tank="T"),
        "lot `L` is in `T` from 2 until 5.001, but that is down during 5..6",
    ),
    "a remainder meets a stop that repeats": (
        [*STEPS, "material M: in T", "tank T: down 0..1 every 500"],
        pair(0, 5, tank="T"),
        {"rows": [("m", "Make", 40, 0)], "lots": [lot("L", "M", "T", {"m": 40})]},
        "down during 500..501",
    ),
    "what a tank holds at first": (
        [*STEPS, "material M: in T", "tank T: holds 40 of M since -2, down 5..6"],
        opening(5, "T"),
        {"rows": []},
        "for ever, as 40 of it is left, but that is down during 5..6",
    ),
    "a unit reaches only its tanks": (
        ["unit U", "unit V: tanks T", *STEPS[1:], "material M: in T S", "tank T, S"],
        pair(0, 2, tank="T"),
        pair(0, 2, tank="S"),
        "batch `u` draws from lot `L` in `S`, which is not among the `tanks` of `V`",
    ),
    "a tank's changeover lies in its gap": (
        [
            *TWO_MATERIALS,
            "tank T",
            "utility C: capacity 1",
            "changeover on T { M -> N: time 2, uses 1 of C }",
        ],
        then_other(9, changeover=4),
        then_other(9, changeover=4 - E),
        "the changeover before lot `K` on `T` starts at 3.999, outside 4..8",
    ),
    "a tank's changeover is given a time when its utility is there": (
        [
            *TWO_MATERIALS,
            "tank T",
            "utility C: capacity 0, capacity 1 during 6..8",
            "changeover on T { M -> N: time 2, uses 1 of C }",
        ],
        then_other(9),
        then_other(7 - E),
        "it is used by the changeover before lot `K`",
    ),
    "running time": (
        [*WORK, "cleaning on U: time 2, after 8 running"],
        worked(0, 4, 10, cleanings=[(8, 10)]),
        worked(0, 4, 10),
        "`U` has worked 12 when batch `m2` ends at 14, but a cleaning is due after 8 running",
    ),
    "pauses are not running time": (
        [*WORK, "down U: 1..9", "cleaning on U: time 2, after 4 running"],
        {"rows": [("m", "Make", 10, 0, 12)]},
        {"rows": [("m", "Make", 10, 0, 12), ("n", "Make", 10, 12)]},
        "has worked 8",
    ),
    "a unit that has worked": (
        [WORK[0], "unit U: worked 5", WORK[2], "cleaning on U: time 2, after 8 running"],
        worked(2, cleanings=[(0, 2)]),
        worked(2),
        "has worked 9",
    ),
    "idle time after a step": (
        [*WORK, "cleaning on U: time 2, after 3 idle"],
        worked(3, 10),
        worked(3, 10 + E),
        "batch `m1` starts on `U` at 10.001, after 3.001 idle",
    ),
    "idle time after a cleaning": (
        [*WORK, "cleaning on U: time 2, after 3 idle"],
        worked(20, cleanings=[(15, 17)]),
        worked(20 + E, cleanings=[(15, 17)]),
        "after 3.001 idle",
    ),
    "idle time after ready": (
        [WORK[0], "unit U: ready 5", WORK[2], "cleaning on U: time 2, after 3 idle"],
        worked(8),
        worked(8 + E),
        "after 3.001 idle",
    ),
    "idle since": (
        [WORK[0], "unit U: idle since -2", WORK[2], "cleaning on U: time 2, after 3 idle"],
        worked(1),
        worked(1 + E),
        "after 3.001 idle",
    ),
    "a cleaning lasts exactly its time": (
        [*WORK, "cleaning on U: time 2, after 8 running"],
        worked(5, cleanings=[(0, 2)]),
        worked(5, cleanings=[(0, 2 + E)]),
        "the cleaning of `U` during 0..2.001 must last 2",
    ),
    "a cleaning waits for ready": (
        [WORK[0], "unit U: ready 1", WORK[2], "cleaning on U: time 2, after 8 running"],
        worked(5, cleanings=[(1, 3)]),
        worked(5, cleanings=[(1 - E, 3 - E)]),
        "before the unit is ready",
    ),
    "a cleaning overlaps a changeover and a stop, but no batch": (
        [
            *WORK,
            "down U: 4..5",
            "changeover { any -> any: time 2 }",
            "cleaning on U: time 2, after 4 running",
        ],
        worked(0, 6, cleanings=[(4, 6)]),
        worked(0, 6, cleanings=[(4 - E, 6 - E)]),
        "overlaps batch `m0`, which is there during 0..4",
    ),
    "a cleaning replaces no changeover": (
        [*WORK, "changeover { any -> any: time 3 }", "cleaning on U: time 2, after 4 running"],
        worked(0, 7, cleanings=[(4, 6)]),
        worked(0, 6, cleanings=[(4, 6)]),
        "the changeover takes 3",
    ),
    "a cleaning comes before a batch": (
        [*WORK, "cleaning on U: time 2, after 8 running"],
        worked(2, cleanings=[(0, 2)]),
        worked(0, cleanings=[(4, 6)]),
        "has no batch after it",
    ),
    "one cleaning at a time": (
        [*WORK, "cleaning on U: time 2, after 8 running"],
        worked(4, cleanings=[(0, 2), (2, 4)]),
        worked(4, cleanings=[(0, 2), (2 - E, 4 - E)]),
        "starts before the one until 2 is over",
    ),
    "a cleaning uses a utility": (
        [
            *WORK,
            "utility C: capacity 0, capacity 1 during 1..3",
            "cleaning on U: time 2, uses 1 of C, after 8 running",
        ],
        worked(4, cleanings=[(1, 3)]),
        worked(4, cleanings=[(1 + E, 3 + E)]),
        "it is used by the cleaning of `U`",
    ),
    "the bottom of a range": (
        [*STEPS, "material M", "order O: 30..35 of M"],
        sold(0, amount=30),
        sold(0, amount=30 - E),
        "order `O` gets 29.999 of `M`, not 30..35",
    ),
    "the top of a range": (
        [*STEPS, "material M", "order O: 30..35 of M"],
        sold(0, amount=35),
        sold(0, amount=35 + E),
        "gets 35.001",
    ),
    "only a supply for orders is allocated": (
        [
            "material M",
            "supply 5 of M at 1",
            "supply 5 of M at 2, for orders",
            "order O: 5 of M",
            *STEPS,
        ],
        {"rows": [], "given": [("O", 1, 5)]},
        {"rows": [], "given": [("O", 0, 5)]},
        "from supply 0, which is not `for orders`",
    ),
    "a supply gives no more than it brings": (
        ["material M: stock 9", "supply 5 of M at 2, for orders", "order O: 1..9 of M", *STEPS],
        {"rows": [], "given": [("O", 0, 5)]},
        {"rows": [], "given": [("O", 0, 5 + E)]},
        "from supply 0, which has only 5",
    ),
    "fill by due date passes over an order that gets nothing": (
        [
            *STEPS,
            "material M: stock 5",
            "order O: 0..40 of M, due 1",
            "order P: 5 of M, due 2",
            "fill by due date",
        ],
        {"rows": [], "given": [("P", None, 5)]},
        {"rows": [("m", "Make", 40, 0)], "given": [("O", "m", 1), ("P", None, 5)]},
        "against `fill by due date`",
    ),
}


@pytest.mark.parametrize("rule", CASES)
def test_a_rule_is_just_kept_and_just_broken(rule):
    lines, kept, broken, words = CASES[rule]
    assert verdict(lines, **kept).violations == ()
    assert_refused(verdict(lines, **broken), words)


def test_a_batch_with_no_rate_splits_its_input_and_its_output():
    lines = [*STEPS, "material M: in T S", "tank T, S: capacity 20"]
    lots = [lot(tank, "M", tank, {"m": 20}, {"u": 20}) for tank in "TS"]
    assert verdict(lines, pair(0, 3)["rows"], lots=lots).violations == ()


def test_rounded_times_of_a_fast_line_are_within_the_tolerance():
    lines = [
        "material M: in T\ntank T: capacity 0\nunit U, V",
        "task Make { makes M; on U: size 1..9000, rate 7000 }",
        "task Use { takes M; on V: size 1..9000, rate 7000 }",
    ]
    rows = [("m", "Make", 9000, 0, 1.285714), ("a", "Use", 3000, 0, 0.428571)]
    rows.append(("b", "Use", 6000, 0.428571, 1.285714))
    lots = [lot("L", "M", "T", {"m": 9000}, {"a": 3000, "b": 6000})]
    assert verdict(lines, rows, lots=lots).violations == ()


def moved(lines, transfer_start, second_start):
    model = model_of(
        "material M\nunit U, V",
        "recipe R { makes M; size 10",
        "step a { on U: time 1; wait 2..3 }; step b { on V: time 1 } }",
        *lines,
    )
    steps = StepRun("a", "U", 0, 1), StepRun("b", "V", second_start, second_start + 1)
    transfer = Transfer("a", "b", "J", transfer_start, transfer_start + 1)
    batch = Batch("r", "R", 10, {}, {}, steps, (transfer,))
    return model.verify(Result(status="feasible", batches=(batch,)))


def test_a_least_wait_leaves_out_the_transfer():
    junction = ["junction J: from U, to V, rate 10"]
    assert moved(junction, 1, 4).ok
    assert_refused(moved(junction, 1, 4 - E), "waits 1.999 after `a`, but `wait` needs 2")
    assert_refused(moved(junction, 1, 5 + E), "`wait` allows 3")


def test_a_transfer_overlaps_no_stop_of_its_junction():
    junction = ["junction J: from U, to V, rate 10, down 2..3"]
    assert moved(junction, 1, 4).ok
    assert moved(junction, 3, 4).ok
    assert_refused(moved(junction, 1 + E, 4), "junction `J` during 1.001..2.001, but that is down")


TWO_OPENING_LOTS = [*STEPS, "material M: rest 4, shelf life 9, stock 5 since -6, stock 5 since -1"]
FROM_STOCK = [("O", None, 5), ("P", None, 5)]

TERMS = {
    "the later of two prices holds": (
        [
            "material M\nunit U",
            "utility P: price 3, price 1 during 1..3, price 7 during 2..3 every 10",
            "task Make { makes M; on U: size 10, time 14; uses size of P }",
        ],
        worked(0),
        {"cost": 10 * (3 + 1 + 7 + 9 * 3 + 7 + 3)},
    ),
    "a pause is free": (
        [
            "material M\nunit U: down 1..9\nutility P: price 3",
            "task Make { makes M; on U: size 10, time 4, pausable; uses 1 of P }",
        ],
        {"rows": [("m", "Make", 10, 0, 12)]},
        {"cost": 12},
    ),
    "a cleaning costs, and so does its utility": (
        [
            *WORK,
            "utility C: price 1, price 5 during 1..9",
            "cleaning on U: time 2, cost 50, uses 3 of C, after 8 running",
        ],
        worked(2, cleanings=[(0, 2)]),
        {"cost": 50 + 3 * 6},
    ),
    "so does a tank's changeover": (
        [
            *TWO_MATERIALS,
            "tank T\nutility C: price 1, price 5 during 6..9",
            "changeover on T { M -> N: time 2, cost 7, uses 3 of C }",
        ],
        then_other(9, changeover=5),
        {"cost": 7 + 3 * 6},
    ),
    "what expires has no value, even past the horizon": (
        [*STEPS, "horizon 3", "material M: shelf life 50, price 9, disposal 2", "order O: 30 of M"],
        sold(0, amount=30),
        {"disposal": 20, "value": 0},
    ),
    "stock that has expired before the start": (
        [*STEPS, "material M: shelf life 5, disposal 2, capacity 1, stock 8 since -9"],
        {"rows": []},
        {"disposal": 16},
    ),
    "what only rests keeps its value": (
        [*STEPS, "horizon 3", "material M: rest 50, price 2"],
        {"rows": [("m", "Make", 40, 0)]},
        {"value": 80},
    ),
    "shortage": (
        [*STEPS, "material M", "order O: 30..40 of M, shortage 3"],
        sold(0, amount=35),
        {"unmet": 15},
    ),
    "an order that gets nothing": (
        [
            *STEPS,
            "material M",
            "order O: 0..40 of M, due 9, shortage 3",
            "order P: 30..40 of M, due 0, shortage 3, penalty 7",
            "minimize unmet + earliness",
        ],
        {"rows": []},
        {"unmet": 127, "earliness": 0, "late_orders": 0},
    ),
    "the first amount sets the earliness": (
        [
            *STEPS,
            "material M: rest 1",
            "supply 5 of M at 2, for orders",
            "order O: 45 of M, due 9, weight 2, holding 1",
            "minimize earliness",
        ],
        {"rows": [("m", "Make", 40, 7)], "given": [("O", "m", 40), ("O", 0, 5)]},
        {"earliness": 12, "tardiness": 2, "holding": 30},
    ),
    "the earlier order gets the older opening lot": (
        [*TWO_OPENING_LOTS, "order P: 5 of M, due 3", "order O: 5 of M, due 1"],
        {"rows": [], "given": FROM_STOCK[::-1]},
        {"tardiness": 0, "disposal": 0},
    ),
    "unless only the later order needs it": (
        [*TWO_OPENING_LOTS, "order O: 5 of M, due 1", "order P: 5 of M, deadline 2"],
        {"rows": [], "given": FROM_STOCK},
        {"tardiness": 2},
    ),
}


@pytest.mark.parametrize("case", TERMS)
def test_terms(case):
    lines, schedule, expected = TERMS[case]
    found = verdict(lines, **schedule)
    assert found.violations == ()
    assert {term: found.terms[term] for term in expected} == pytest.approx(expected)


def test_two_orders_cannot_share_the_one_opening_lot_that_lasts():
    lines = [*TWO_OPENING_LOTS, "order O: 5 of M, due 4", "order P: 5 of M, due 5"]
    assert_refused(verdict(lines, [], FROM_STOCK), "expires at 3, before the order is due at 5")


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"lots": [lot("L", "X", "T", {})]}, "lot `L` is of `X`, which is no material"),
        ({"lots": [lot("L", "Plain", None, {})]}, "which has no tanks, rest or shelf life"),
        ({"lots": [lot("L", "M", "U", {})]}, "lot `L` is in `U`, which is no tank"),
        ({"lots": [lot("L", "M", "T", {})] * 2}, "2 lots have the id `L`"),
        ({"lots": [lot("L", "M", "T", {"x": 1})]}, "filled by `x`, which is no batch"),
        ({"lots": [lot("L", "M", "T", {}, {"m": 1})]}, "but `Make` does not take `M`"),
        ({"lots": [lot("L", "M", "T", {}, {None: 1})]}, "an `out` that is not to a batch"),
        ({"lots": [lot("L", "M", "T", {1: 1})]}, "supply 1, but the plant has 1 supply"),
        ({"lots": [lot("L", "M", "T", {0: 1})]}, "supply 0, which is of `Plain`, not `M`"),
        ({"lots": [lot("L", "M", "T", {"m": -1})]}, "a flow of a negative amount"),
        ({"given": [("O", 3, 1)]}, "order `O` is served by supply 3, but"),
        ({"cleanings": [("T", 0, 1)]}, "a cleaning is on `T`, which is no unit"),
        ({"cleanings": [("U", 0, 1)]}, "which has no `cleaning` statement"),
    ],
)
def test_a_name_that_does_not_fit_the_plant(parts, words):
    lines = [*STEPS, "material M: in T\ntank T\nmaterial Plain", "order O: 1 of Plain"]
    lines.append("supply 1 of Plain at 1, for orders")
    assert_refused(verdict(lines, [("m", "Make", 40, 0)], **parts), words)
