"""Syntax errors are located, explained, and found several at a time."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import plantc
from plantc.grammar import limits

from ..support import MODELS, errors, examples


def test_a_diagnostic_shows_place_line_and_hint():
    [found] = errors("unit U\ntask T { on U }\nmaterial A: capcity 3", name="site.plant")
    assert str(found).splitlines()[0].startswith("site.plant:3:13: error: expected `backlog`, ")
    assert str(found).splitlines()[1:] == [
        "   3 | material A: capcity 3",
        "     |             ^^^^^^^",
        "  hint: did you mean `capacity`?",
    ]


def test_one_run_finds_errors_in_several_statements_and_within_a_block():
    found = errors(
        "unit U: capacity\nmaterial A\ntask T {\n  makes A B\n  on U: tim 3\n}\n"
        "order O: 5 of Nothing\ntask S { on U }\n"
    )
    assert [(each.line, each.column) for each in found] == [(1, 17), (4, 11), (5, 9), (7, 15)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("task T {\n on U\nunit U", "`{` is never closed"),
        ("changeover {\n A -> A: time 1\ntask A { on U }\nunit U", "`{` is never closed"),
        ('unit "U\nunit V', "quote is never closed"),
        ("unit R-1", "goes in double quotes"),
        ("unit U\n}", "expected a statement"),
        ("horizon 5 hours", "the measures are"),
        ("horizon 1 000", "no spaces"),
        ("material A: price 5 €", "euro sign"),
        ("start 2026-02-30", "there is no such date"),
        ("start 3", "expected a date such as"),
        ("\x00\x01\x02", "not readable text"),
    ],
)
def test_a_mistake_is_explained(text, words):
    assert words in str(errors(text)[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon " + "(" * 10_000 + "1" + ")" * 10_000, "nested more than 50"),
        ("horizon 1e999999999", "too large"),
        ("horizon " + "9" * 10_000, "too large"),
        ("horizon 1e13", "too large"),
        ("horizon 1e-13", "too small"),
        ("unit " + "U" * 201, "at most 200"),
        (
            "param p0 = 99\n" + "".join(f"param p{n + 1} = p{n} * p{n}\n" for n in range(99)),
            "too long a number",
        ),
        ("#" * (limits.FILE_BYTES + 1), "limit of 8 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_past_a_limit_it_refuses(text, words):
    assert words in errors(text)[0].message


def test_long_sums_and_long_chains_of_parameters_need_no_recursion():
    chain = "".join(f"param p{n + 1} = p{n} + 1\n" for n in reversed(range(3000)))
    text = f"{chain}param p0 = {'+'.join('1' * 5000)}\nhorizon p3000\nunit U\ntask T {{ on U }}"
    assert plantc.parse(text)._plant.horizon == 8000


def test_a_flood_of_errors_is_cut_short():
    assert len(errors("nonsense\n" * 1000)) == limits.ERRORS + 1


WITHOUT_SHEETS = [path for path in sorted(MODELS.glob("*.plant")) if ".csv" not in path.read_text()]


@given(path=st.sampled_from(WITHOUT_SHEETS[:6]), data=st.data())
@examples(300)
def test_a_damaged_model_raises_nothing_but_model_errors(path, data):
    text = path.read_text()
    pieces = [*'{}(),:;"%-*/\n0', "..", "->", " any ", " size ", " from ", "task ", " min", ""]
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 12))
        text = text[:at] + data.draw(st.sampled_from(pieces)) + text[at + cut :]
    with contextlib.suppress(plantc.ModelError):
        assert plantc.parse(text).graph
