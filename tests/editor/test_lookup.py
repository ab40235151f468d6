"""Completion, hover and definition."""

import pytest

from .samples import NAMESAKES

DECLARED = """
param rush = 2
material Feed, "Red oxide"
unit R1: type glass
junction J: from R1, to R1
utility Steam: capacity 1
task Boil { on R1 }
"""
MATERIALS = {"Feed", "Red oxide"}
OFFERS = {
    "order O: 5 of |": MATERIALS,
    "order O: 5 of Feed, due |": {"rush"},
    "order O: 5 of Fe|ed, due": MATERIALS,
    "material |": set(),
    "material A: stock |": {"unlimited", "rush"},
    "unit U: |": {"type", "ready", "last", "down", "capacity", "tanks", "works", "worked", "idle"},
    "unit U: tpye a, capacity 1 2,\n  last |": {"Boil"},
    "unit U: type |": {"glass"},
    "time in |": {"s", "min", "h", "d", "week", "month"},
    "task T {\n  takes 40% Feed, 60% |": MATERIALS,
    "task T {\n  makes ?\n  on |": {"any", "R1"},
    "task T U {\n  on any |": {"glass"},
    "task {\n  makes |": MATERIALS,
    "task T { on R1: setup | }": {"time", "cost"},
    "task T { on R1: time 2 * | }": {"rush", "size"},
    "task T { on R1: setup time | }": {"rush"},
    "task T { uses 1 of | }": {"Steam"},
    "recipe R {\n  step a {\n    |": {"share", "from", "wait", "on", "uses", "for"},
    "recipe Q { step q {} }\nrecipe R {\n  step a {}\n  step b { from |": {"a"},
    "changeover {\n  Boil -> |": {"any", "other", "Boil"},
    "changeover {\n  Boil\n  Boil |\n}": {"rush", "forbidden"},
    "batch B { of | }": {"Boil"},
    "batch B { on | }": {"R1"},
    "recipe Q { step q {} }\nrecipe R { step a {} }\nbatch B { of R; step | {} }": {"a"},
    "fill by | # date": {"due"},
    'orders from "a.csv", skip |': {"unknown"},
    'orders from "a.csv", end of |': {"day"},
    'orders from "a.csv", where Status != |': set(),
    'orders from "a.csv", where Status != rush |': {"and"},
    "unit U # capa|": set(),
    "horizon 12|": set(),
}


@pytest.mark.parametrize(("text", "labels"), OFFERS.items())
def test_completion_offers_what_fits(editor, main, text, labels):
    found = editor.ask("completion", *editor.point(main, text + DECLARED))
    assert {item.label for item in found.items} == labels


@pytest.mark.parametrize(("text", "label"), [("|", "task"), ("minimize cost + ma|", "makespan")])
def test_completion_offers_statements_and_terms(editor, main, text, label):
    found = editor.ask("completion", *editor.point(main, text))
    assert label in {item.label for item in found.items}


@pytest.mark.parametrize("typed", ["Re|", '"Red o|', '"Re|"'])
def test_completion_quotes_a_name_from_an_included_file(editor, main, tmp_path, typed):
    (tmp_path / "site.plant").write_text(DECLARED)
    head = 'include "site.plant"\norder O: 5 of '
    found = editor.ask("completion", *editor.point(main, head + typed))
    (item,) = (item for item in found.items if item.label == "Red oxide")
    assert editor.edited(editor.texts[main], [item.text_edit]) == head + '"Red oxide"'
    assert item.filter_text.startswith(typed.split("|")[0])


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("makes |X\n  on", ["**material**", "capacity 200 kg", "made by `X`, `A` and `B`"]),
        ("last |X", ["**task**", "takes X% Feed", "up to 50 kg", "runs on `X` and `R2`"]),
        ("changeover on |X", ["**unit**", "capacity 2000 kg"]),
        ("on any |X", ["**type of unit**", "covers `X` and `R2`"]),
        ("uses X of |X", ["**utility**", "up to 9", "used by `X`"]),
        ("order |X", ["**order**", "2 kg of `X`", "due 2 h"]),
        ("due |X", ["**parameter**", "- 2,"]),
        ("step e|nd", ["**step** `end` of `A`", "follows `X`"]),
        ("junction J|", ["**junction**", "from X R2"]),
        ("sup|ply", ["a delivery"]),
        ("+ co|st", ["(term)", "setups"]),
        ("2 |t", ["mass"]),
    ],
)
def test_hover_says_what_a_word_is(editor, main, place, words):
    marked = NAMESAKES.replace(place.replace("|", ""), place, 1)
    text = editor.ask("hover", *editor.point(main, marked)).contents.value
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("option", "words"),
    [("sk|ip unknown", "one warning"), ("e|nd of day", "24:00"), ('wh|ere A != "b"', "differs")],
)
def test_hover_explains_the_options_of_a_sheet(editor, main, option, words):
    place = editor.point(main, f'orders from "a.csv", {option}')
    assert words in editor.ask("hover", *place).contents.value


def test_hover_and_definition_cross_includes_in_a_broken_model(editor, main, tmp_path):
    (site := tmp_path / "site.plant").write_text(DECLARED)
    place = editor.point(main, 'include "site.plant"\ntask T {\n  on R|1: time')
    assert "unit R1: type glass" in editor.ask("hover", *place).contents.value
    (found,) = editor.ask("definition", *place)
    assert (found.uri, found.range.start.line) == (site.as_uri(), 3)
    (found,) = editor.ask("definition", *editor.point(main, 'include "si|te.plant"'))
    assert found.uri == site.as_uri()
