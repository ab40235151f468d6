"""The language server within a `for`, and on the names of process plants."""

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from .samples import DAIRY

SITE = """\
for n in 1..2 { unit "L{n}": type filler }
for M in Milk, Cocoa { material M }
for row in "products.csv" {
  task row.Product {
    makes Milk
    for u in L1, L2 { on u: size 1..row.Most, time size / row."kg per hour" }
  }
  order "O {row.Product}": 5 of Milk
}
changeover { Boil -> Whip: time 1 }
minimize makespan
"""


@pytest.fixture(autouse=True)
def products(tmp_path):
    path = tmp_path / "products.csv"
    path.write_text("Product,Most,kg per hour\nBoil,50,10\nWhip,60,20\n")
    return path


def at(editor, main, text, place):
    assert place.replace("|", "") in text
    return editor.point(main, text.replace(place.replace("|", ""), place, 1))


def test_an_error_is_shown_at_its_line_and_points_to_its_cell(editor, main, products):
    products.write_text("Product,Most,kg per hour\nBoil,50,10\nWhip,lots,20\n")
    (found,) = editor.type(main, SITE)
    assert editor.marked(SITE, found.range) == "row.Most"
    assert found.message.startswith("products.csv, cell B3: expected a number")
    (related,) = found.related_information
    assert (related.location.uri, related.location.range.start.line) == (products.as_uri(), 2)
    editor.write_on_disk(products, "Product,Most,kg per hour\nBoil,50,10\nWhip,6,20\n")
    editor.wait(lambda: not editor.shown[main.as_uri()])


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (SITE, "task r|ow", ["**variable**", "`Product`, `Most` and `kg per hour`"]),
        (SITE, "1..row.Mo|st", ["**column**", "`50` and `60`"]),
        (SITE, "{row.Pro|duct}", ["**column**", "`Boil` and `Whip`"]),
        (SITE, '"|L{n}"', ["`L1` and `L2`"]),
        (SITE, "in L|1", ["**unit**", "n = 1", "runs `Boil` and `Whip`"]),
        (SITE, "-> Wh|ip", ["**task**", "cell A3", "up to 60 kg"]),
        (DAIRY, "tanks T|1", ["**tank**", "capacity 12000 kg", "may hold `Mix`"]),
        (DAIRY, "of M|ix since", ["**material**", "kept in `T1` and `T2`", "rest 6 h"]),
        (DAIRY, "  M|ix -> ", ["**material**"]),
        (DAIRY, "any d|ark ->", ["**type of process**", "covers `Mix`"]),
        (DAIRY, "-> o|ther:", ["**other**"]),
        (DAIRY, "works Sh|ifts", ["**calendar**", "Mon..Fri"]),
    ],
)
def test_hover(editor, main, text, place, words):
    found = editor.ask("hover", *at(editor, main, text, place)).contents.value
    assert [word for word in words if word not in found] == []


@pytest.mark.parametrize(
    ("text", "old", "new", "labels"),
    [
        (SITE, "1..row.Most", "1..row.|", {"Product", "Most", "kg per hour"}),
        (SITE, "{row.Product}", "{row.P|}", {"Product", "Most", "kg per hour"}),
        (SITE, "makes Milk", "makes |", {"row", "Milk", "Cocoa"}),
        (SITE, "on u:", "on |:", {"row", "u", "any", "L1", "L2"}),
        (SITE, "-> Whip", "-> |", {"any", "other", "Boil", "Whip"}),
        (DAIRY, "tanks T1 T2", "tanks |", {"any", "T1", "T2"}),
        (DAIRY, "in any ageing", "in any |", {"ageing"}),
        (DAIRY, "works Shifts", "works |", {"Shifts"}),
        (DAIRY, "down Line, T1:", "down |:", {"any", "Line", "Heater", "T1", "T2"}),
        (DAIRY, "Mix -> Mix", "Mix -> |", {"any", "other", "Mix", "Cups"}),
        (DAIRY, "any dark ->", "any | ->", {"dark", "light"}),
        (DAIRY, "Mon..Fri", "Mon..|", {"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"}),
    ],
)
def test_completion(editor, main, text, old, new, labels):
    editor.type(main, text)
    found = editor.ask("completion", *editor.point(main, text.replace(old, new, 1)))
    assert {item.label for item in found.items} == labels


def test_a_completed_column_is_quoted_where_it_must_be(editor, main):
    found = editor.ask("completion", *at(editor, main, SITE, "1..row.M|ost"))
    (item,) = (item for item in found.items if item.label == "kg per hour")
    assert editor.edited(SITE, [item.text_edit]) == SITE.replace("row.Most", 'row."kg per hour"')


@pytest.mark.parametrize(
    ("place", "declared", "places"),
    [
        ("{r|ow.Product}", "row", ["row"] * 5),
        ("of M|ilk", "Milk", ["Milk", "Milk", "Milk", "M"]),
        ("-> W|hip", "row.Product", ["Whip", "row.Product"]),
        ("L|2", '"L{n}"', ["L2", '"L{n}"', "u"]),
    ],
)
def test_definition_and_references(editor, main, place, declared, places):
    where = at(editor, main, SITE, place)
    (found,) = editor.ask("definition", *where)
    assert editor.marked(SITE, found.range) == declared
    found = editor.ask("references", *where, context=lsp.ReferenceContext(True))
    assert [editor.marked(SITE, each.range) for each in found] == places


def renamed(editor, main, text, place, name):
    edit = editor.ask("rename", *at(editor, main, text, place), new_name=name)
    return editor.edited(text, edit.changes[main.as_uri()])


@pytest.mark.parametrize(
    ("text", "place", "name", "changes"),
    [
        (SITE, "for r|ow", "p", {"row": "p"}),
        (SITE, "{|n}", "k", {"for n": "for k", "{n}": "{k}"}),
        (SITE, "makes M|ilk", "Cream", {"Milk": "Cream"}),
        (DAIRY, "tank T|1", "Silo", {"T1": "Silo"}),
        (DAIRY, "calendar S|hifts", "Days", {"Shifts": "Days"}),
        (DAIRY, "type d|ark", "brown", {"dark": "brown"}),
        (DAIRY, "task M|ix", "Blend", {"task Mix": "task Blend"}),
        (DAIRY, "material M|ix", "Base", {"Mix": "Base", "task Base": "task Mix"}),
    ],
)
def test_rename(editor, main, text, place, name, changes):
    expected = text
    for old, new in changes.items():
        expected = expected.replace(old, new)
    assert renamed(editor, main, text, place, name).split() == expected.split()


def test_a_new_name_is_quoted_where_a_variable_would_hide_it(editor, main):
    text = renamed(editor, main, SITE, "makes M|ilk", "row")
    assert 'makes "row"' in text
    assert editor.type(main, text) == []


@pytest.mark.parametrize(
    ("text", "place", "name", "words"),
    [
        (SITE, "in L|1", "Line", "also given by a `for`"),
        (SITE, "-> W|hip", "Beat", "cell A3"),
        (SITE, "for r|ow", "Milk", "is taken"),
        (SITE, "for |u", "row", "is taken"),
        (SITE, "for |u", "a b", "a plain word"),
        (SITE, "row.M|ost", "Top", "no name to rename"),
        (DAIRY, "task F|ill", "other", "would change the changeover"),
        (DAIRY, "task F|ill", "light", "would change the changeover"),
    ],
)
def test_a_rename_that_would_change_the_meaning_is_refused(editor, main, text, place, name, words):
    with pytest.raises(JsonRpcException, match=words):
        renamed(editor, main, text, place, name)


def test_the_outline_has_the_declarations_within_their_loops(editor, main):
    editor.type(main, SITE)

    def names(symbols):
        return [(each.name, *names(each.children)) for each in symbols]

    assert names(editor.ask("documentSymbol", main)) == [
        ("for n in 1..2", ('"L{n}"',)),
        ("for M in Milk, Cocoa", ("M",)),
        (
            'for row in "products.csv"',
            ("row.Product", ("for u in L1, L2",)),
            ('"O {row.Product}"',),
        ),
    ]
