"""Renaming changes one name everywhere, or nothing."""

import pytest
from pygls.exceptions import JsonRpcException

import plantc

from .samples import NAMESAKES

SPACES = {
    "material": ["material @", "makes @", "% @", "of @ at", "of @, due"],
    "process": ["task @", "last @", "       @    A", "  @    0", "-> @"],
    "equipment": ["unit @", "from @ R2", "to @ R2", "on @"],
    "type": ["type @", "any @"],
    "utility": ["utility @", "of @\n"],
    "order": ["order @"],
    "step": ["step @", "from @;"],
    "parameter": [
        *("param @", "stock @", "* @", "@% Feed", "time @", "uses @", "after @", "0    @"),
        *("A    @", "supply @", "at @", ": @ of", "due @", "minimize @"),
    ],
}


def at(place, text=NAMESAKES):
    return text.replace(place.replace("@", "X"), place.replace("@", "|X"), 1)


def renamed(editor, file, marked, name):
    changes = editor.ask("rename", *editor.point(file, marked), new_name=name).changes
    return editor.edited(editor.texts[file], changes[file.as_uri()])


@pytest.mark.parametrize("space", SPACES)
def test_only_one_name_space_changes(editor, main, space):
    expected = NAMESAKES
    for place in SPACES[space]:
        most = 1 if space == "step" else -1
        expected = expected.replace(place.replace("@", "X"), place.replace("@", "Y"), most)
    assert renamed(editor, main, at(SPACES[space][-1]), "Y") == expected
    plantc.parse(expected)


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("Rühr_1", "Rühr_1"),
        ("Tank #2", '"Tank #2"'),
        ('"Tank 2"', '"Tank 2"'),
        ("any", '"any"'),
        ("h", '"h"'),
        ("12", '"12"'),
        ("Jo's 6\" pipe", "'Jo''s 6\" pipe'"),
    ],
)
def test_a_name_is_quoted_where_needed(editor, main, name, spelling):
    text = renamed(editor, main, at("task @"), name)
    assert f"task {spelling} {{" in text
    assert name.strip('"') in plantc.parse(text)._plant.processes


def test_a_bare_name_keeps_clear_of_its_neighbours(editor, main):
    assert renamed(editor, main, 'unit"|A";task T{on"A"}', "B") == "unit B;task T{on B}"


def test_prepare_gives_the_name_without_quotes(editor, main):
    found = editor.ask("prepareRename", *editor.point(main, 'unit "😀", "Big |tank"'))
    assert found.placeholder == "Big tank"
    assert editor.marked(editor.texts[main], found.range) == '"Big tank"'


@pytest.mark.parametrize(
    ("marked", "name", "reason"),
    [
        (at("unit @"), "J", "taken: see main model.plant, line 6"),
        (at("step @"), "end", "taken"),
        (at("param @"), "Cost", "meaning of its own"),
        (at("unit @"), " ", "empty"),
        (at("unit @"), "n" * 201, "at most"),
        ("param |a = 1; material M: holding 2 / h", "h", "taken"),
        ("param |unmet = 1; minimize unmet * cost", "a", "term or the parameter"),
        ("un|it A", "B", "no name"),
        ("task T { on |A }", "B", "not declared"),
        ("unit |A\ntask T { ? on A }", "B", "first mend the error in main model.plant, line 2"),
    ],
    ids=lambda value: value[:12],
)
def test_a_refusal_says_why(editor, main, marked, name, reason):
    with pytest.raises(JsonRpcException, match=reason):
        renamed(editor, main, marked, name)


def test_every_model_that_shares_a_file_changes(editor, main, tmp_path):
    texts = {
        "site.plant": "unit Cre\u0300me\r\n",
        "other.plant": '\ufeffinclude "site.plant"; task U { on Crème }',
        "apart.plant": "unit Crème",
    }
    for name, text in texts.items():
        (tmp_path / name).write_bytes(text.encode())
    place = editor.point(main, 'include "site.plant"\ntask T { on |Crème }')
    changes = editor.ask("rename", *place, new_name="R").changes
    site, other = (tmp_path / name for name in ("site.plant", "other.plant"))
    assert set(changes) == {main.as_uri(), site.as_uri(), other.as_uri()}
    assert editor.edited(texts[site.name], changes[site.as_uri()]) == "unit R\r\n"
    assert editor.edited(texts[other.name][1:], changes[other.as_uri()]).endswith("{ on R }")


def test_a_name_in_a_spreadsheet_is_not_renamed(editor, main, tmp_path):
    (tmp_path / "orders.csv").write_text("order,product,quantity\nO7,X,1\n")
    text = NAMESAKES + 'orders from "orders.csv"'
    with pytest.raises(JsonRpcException, match=r"orders\.csv, cell B2"):
        editor.ask("prepareRename", *editor.point(main, at("material @", text)))
    with pytest.raises(JsonRpcException, match=r"taken: see orders\.csv, cell A2"):
        renamed(editor, main, at("order @", text), "O7")
    assert "task Y" in renamed(editor, main, at("task @", text), "Y")


@pytest.mark.parametrize("old", ["Tabs", "press", "Press1"])
def test_a_batch_statement_follows_the_names_in_it(editor, main, old):
    text = (
        "unit Press1; recipe Tabs { step press { on Press1: time 1 } }\n"
        "batch Trial { step press { on Press1; start 1 }; of Tabs }"
    )
    marked = text.replace(old, f"{old[0]}|{old[1:]}", 1)
    assert renamed(editor, main, marked, "New") == text.replace(old, "New")
