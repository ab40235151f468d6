"""`for` over names and numbers: a model means what it means with its loops written out."""

import pytest

import plantc
from plantc.grammar import limits

BASE = "material Z; unit U; task Z { makes Z; on U: size 1, time 1 }; minimize makespan\n"


def errors(text):
    with pytest.raises(plantc.ModelError) as caught:
        plantc.parse(BASE + text, name="site.plant")
    return [str(found) for found in caught.value.diagnostics if found.severity == "error"]


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ('for n in 1..2 { unit "F{n}": type filler, ready 2 * n }',
         "unit F1: type filler, ready 2; unit F2: type filler, ready 4"),
        ("for P in White, Cream { material P }", "material White; material Cream"),
        ('for n in 1,2, 5..6 { unit "F{n}" }', "unit F1, F2, F5, F6"),
        ('for a in 1..2 { for b in a..2 { unit "F{a}{ b }" } }', "unit F11, F12, F22"),
        ('param k = 2; for n in 1..k + 1 { unit "F{n}" }', "param k = 2; unit F1, F2, F3"),
        ("param k = 0; for n in 1..k { unit n }", "param k = 0"),
        ('for x in A { unit "x", x }', "unit x, A"),
        ("for t in 30 min, 2 { supply 1 of Z at t }", "supply 1 of Z at 0.5; supply 1 of Z at 2"),
        ("for d in 1..2 { supply d t of Z at d d }",
         "supply 1000 of Z at 24; supply 2000 of Z at 48"),
        ("param p = 3; for x in p { supply x of Z at 0 }", "param p = 3; supply 3 of Z at 0"),
        ('for n in 1..2 { param "p{n}" = n; supply "p{n}" of Z at 0 }',
         "param p1 = 1; param p2 = 2; supply 1 of Z at 0; supply 2 of Z at 0"),
        ("start 2026-03-02; for day in 2026-03-03, 2026-03-05 06:00 { down U: day..day + 2 h }",
         "start 2026-03-02; down U: 24..26, 78..80"),
        ("for x in 2026-03-02 { start x }", "start 2026-03-02"),
        ("for s in night, day, end { unit s }", "unit night, day, end"),
        ('for f in "a.csv", "b.csv" { unit f }', 'unit "a.csv", "b.csv"'),
        ("unit V; task T { for u in U, V { on u: time 2 } }", "unit V; task T { on U, V: time 2 }"),
        ('recipe R { for n in 1..2 { step "s{n}" { for u in U { on u: time n } } } }',
         "recipe R { step s1 { on U: time 1 }; step s2 { on U: time 2 } }"),
        ("changeover { for a in Z { a -> any: time 2; any -> a: time 3 } }",
         "changeover { Z -> any: time 2; any -> Z: time 3 }"),
        ("for a in Z { changeover {\n a\n a 4\n} }", "changeover { Z -> Z: time 4 }"),
        ("for k in dark { task T { type k; on U }; changeover { any k -> Z: time 1 } }",
         "task T { type dark; on U }; changeover { T -> Z: time 1 }"),
        ("FOR unit IN A\n{\n  unit unit\n}", "unit A"),
        ("task for { on U }; changeover {\n for Z\n for 1 2\n}",
         "task for { on U }; changeover { for -> for: time 1; for -> Z: time 2 }"),
    ],
)  # fmt: skip
def test_a_loop_means_its_body_written_out(short, long):
    assert plantc.parse(BASE + short).to_text() == plantc.parse(BASE + long).to_text()


def test_a_range_follows_a_parameter_that_is_set():
    model = plantc.parse(BASE + 'param k = 2; for n in 1..k { unit "F{n}" }', parameters={"k": 4})
    assert list(model._plant.units) == ["U", "F1", "F2", "F3", "F4"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("for n in 3..1 { unit n }", "2:10: error: this range is reversed"),
        ("for n in 1..2.5 { unit n }", "2:13: error: this is not a whole number"),
        ("for n in F1..F3 { unit n }", "names are listed with commas"),
        ('for n in 1..2 { unit "F{m}" }', "2:22: error: `m` is not the variable of a `for`"),
        ("for n in 1..2 { unit n.Name }", "`n` has no columns"),
        ("for n in A { for n in B { unit n } }", "is the variable of a `for` around this one"),
        ('for "n" in A { unit n }', "is a plain word"),
        ("for size in 1..2 { unit size }", "`size` cannot be the variable"),
        ('for n in A { include "a.plant" }', "cannot stand within a `for`"),
        ("for x in A { start x }", "expected a date"),
        ("unit row.Name", "`row.Column` belongs within a `for`"),
        ("orders from orders.csv", "a name with a `.` goes in double quotes"),
        ("for row in rows.csv { unit row.Name }", "a name with a `.` goes in double quotes"),
        ("for n in 1..1e9 { unit n }", f"2:1: error: with this `for`, the model expands past "
         f"the limit of {limits.REPEATED_LINES:,} lines"),
        ("for n in 1..2 {\n unit n\n", "this `{` is never closed"),
        ("".join(f"for n{n} in A {{ " for n in range(60)) + "}" * 60, "nested more than 50 deep"),
    ],
)  # fmt: skip
def test_a_mistake_gives_one_located_error(text, words):
    (found,) = errors(text)
    assert words in found


def test_nested_loops_count_towards_the_limit_together(monkeypatch):
    monkeypatch.setattr(limits, "REPEATED_LINES", 100)
    (found,) = errors('for a in 1..20 { for b in 1..20 { unit "{a}/{b}" } }')
    assert "past the limit of 100 lines" in found


def test_a_mistake_that_repeats_is_reported_once():
    (found,) = errors('for n in 1..300 { order "O{n}": 1 of "P{n}", due soon }\nparam soon = 1')
    assert "site.plant:2:38: error: n = 1: unknown material `P1` (likewise n = 2, n = 3," in found
    assert "291 more" in found
    (found,) = errors('for n in 1..300 { order "O{n}": 1 of Z, due soon }')
    assert "error: unknown parameter `soon`\n" in found


def test_a_name_that_is_declared_in_each_pass_names_both_passes():
    (found,) = errors("for n in 1..2 { unit F }")
    assert "error: n = 2: `F` is declared twice" in found
    assert "note: n = 1: first declared here" in found


def test_a_broken_line_hides_no_other_in_its_loop_and_causes_none():
    found = errors(
        """for P in A, B {
          material P: stok 1
          task P { makes P; on U: tme 1
          order P: 1 off P
        }
        order O: 1 of A"""
    )
    assert [each.split(": error")[0] for each in found] == [
        "site.plant:3:23", "site.plant:4:18", "site.plant:4:35", "site.plant:5:22",
    ]  # fmt: skip
