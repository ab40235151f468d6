"""The layout, and that it changes nothing else."""

import dataclasses
import random
from textwrap import dedent

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plantc.grammar.diagnostics import ModelError, Report
from plantc.grammar.formatter import format_text
from plantc.grammar.parser import annotate, parse
from plantc.grammar.source import Source, Span

from ..agreement.drawing.cycle_strategies import tiny_cycles
from ..agreement.drawing.floor_strategies import tiny_floor_plants
from ..agreement.drawing.strategies import tiny_plants
from ..support import errors, examples
from .samples import DAIRY, EXAMPLES, NAMESAKES

LAYOUTS = {
    "spacing": (
        "order  O1 :50   KG of A,due - 2*( a+-b ) ;material A;\nTask T{makes 1 % .. 2 % A;;}",
        "order O1: 50 kg of A, due -2 * (a + -b); material A\ntask T { makes 1%..2% A }\n",
    ),
    "names that look like keywords": (
        "TIME IN Min\nTASK Time { MAKES Cost; ON Unit: TIME Size H }",
        "time in min\ntask Time { makes Cost; on Unit: time Size h }\n",
    ),
    "pasted punctuation": (
        "changeover { “A  #1” → 'B\"': time 2 × 3 − 1 }\nstart 2026-03-02   06:00",
        'changeover { "A  #1" -> \'B"\': time 2 * 3 - 1 }\nstart 2026-03-02 06:00\n',
    ),
    "slashes": ("param a=1/3+b/2+0.2/h+5 kg / min", "param a = 1/3 + b / 2 + 0.2/h + 5 kg / min\n"),
    "options of a sheet": (
        'orders from "a.csv",WHERE End!="x"AND And=1,Skip Unknown,END OF DAY',
        'orders from "a.csv", where End != "x" and And = 1, skip unknown, end of day\n',
    ),
    "loops": (
        'FOR r IN"a.csv"WHERE A=1{\nfor T in H,1 ..2{unit"F{T}":ready-r.“a b” H-r.C\n}\n}',
        """\
        for r in "a.csv" where A = 1 {
          for T in H, 1..2 { unit "F{T}": ready -r."a b" h - r.C
          }
        }
        """,
    ),
    "tables within a loop": (
        "for P in A {\nchangeover {\nP\nP 1\n}\nchangeover {\nP Long\nP 1 2\n}\n}",
        """\
        for P in A {
          changeover {
                 P
            P    1
          }
          changeover {
                 P    Long
            P    1    2
          }
        }
        """,
    ),
    "tanks that are spelt like measures": ("material A:IN T L", "material A: in T L\n"),
    "clock times": (
        "calendar C:Mon .. Fri 06 : 00 .. 22:00,Sun",
        "calendar C: Mon..Fri 06:00..22:00, Sun\n",
    ),
    "blank lines": ("\n\ncycle\n \n\n\n# end  \n\n", "cycle\n\n# end\n"),
    "nothing": (" \n;\n", ""),
    "indentation": (
        "recipe R\n  {\n# first\n\tstep a {\non U: size 1,\n# slow\ntime 2\n# last\n}\n    }",
        """\
        recipe R
        {
          # first
          step a {
            on U: size 1,
              # slow
              time 2
            # last
          }
        }
        """,
    ),
    "table": (
        "changeover {\nDark 白色 # to\nDark 0 30 MIN\n白色 (1+2)*x forbidden\nany->any:time 1\n}",
        """\
        changeover {
                Dark         白色  # to
          Dark  0            30 min
          白色  (1 + 2) * x  forbidden
          any -> any: time 1
        }
        """,
    ),
    "table that shares lines with its braces": (
        "changeover { A B\nA 0 1\nB 2 0 }",
        "changeover { A B\n  A    0    1\n  B    2    0 }\n",
    ),
    "comments and parameters": (
        "param a=1 # one,\n          # or so\nparam rush=2.5#two\nparam b=3\n# alone\n\ncycle # c",
        """\
        param a = 1       # one,
                          # or so
        param rush = 2.5  #two
        param b    = 3
        # alone

        cycle  # c
        """,
    ),
}


def formatted(text):
    return format_text(Source(text, "model.plant"))


def shape(node):
    if dataclasses.is_dataclass(node):
        values = (getattr(node, field.name) for field in dataclasses.fields(node))
        return type(node), [shape(value) for value in values if not isinstance(value, Span)]
    return [shape(part) for part in node] if isinstance(node, tuple) else node


def syntax(text):
    tree = parse(Source(text, ""), report := Report())
    report.raise_errors()
    return shape(tree.root)


def mangled(text, rng):
    """Other spaces and other keyword case, and a numbered comment on some lines."""
    pieces, notes = [], []
    for lexeme, role, *_ in annotate(Source(text, ""), Report()):
        word = lexeme.text.upper() if role == "KEYWORD" and rng.random() < 0.5 else lexeme.text
        if word == "," and rng.random() < 0.2:
            word += "\n"
        if word.endswith("\n") and rng.random() < 0.3:
            notes.append(f'# {len(notes)}; {{ "')
            word = word[:-1] + notes[-1] + "\n" * rng.randint(1, 3)
        may_touch = word in "{}():;%*+"
        pieces.append(" " * rng.randint(not may_touch, 3) + word + rng.choice(["", " ", "\t"]))
    return "".join(pieces), notes


def check_mangled(text, rng):
    untidy, notes = mangled(text, rng)
    tidy = formatted(untidy)
    assert syntax(tidy) == syntax(text)
    assert [line[line.index("#") :] for line in tidy.splitlines() if '; { "' in line] == notes
    assert formatted(tidy) == tidy


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(text, expected):
    assert formatted(text) == dedent(expected)
    assert formatted(dedent(expected)) == dedent(expected)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_keeps_its_meaning_and_comments(path):
    check_mangled(path.read_text(encoding="utf-8"), random.Random(0))


@given(plant=tiny_plants() | tiny_floor_plants(recipes=True) | tiny_cycles(), seed=st.integers())
@examples(30)
def test_a_drawn_plant_keeps_its_meaning_and_comments(plant, seed):
    check_mangled(plant.text(), random.Random(seed))


@pytest.mark.parametrize("text", [NAMESAKES, DAIRY], ids=["namesakes", "dairy"])
def test_a_tidy_model_is_left_alone(text):
    assert formatted(text) == text
    check_mangled(text, random.Random(1))


@pytest.mark.parametrize("date", ["9/3/2026", "9-3-2026", "26-03-09"])
def test_a_misspelt_date_stays_an_error(date):
    text = f"start 2026-03-02\nhorizon {date}"
    assert "not a date" in errors(formatted(text))[0].message


def test_a_syntax_error_is_located():
    with pytest.raises(ModelError, match=r"model\.plant:2:8: error: expected"):
        formatted("cycle\nunit A B")
