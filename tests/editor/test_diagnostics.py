"""What the server shows while one types, and where."""

import random

import pytest
from lsprotocol import types as lsp
from openpyxl import Workbook
from pygls.exceptions import JsonRpcException

from .client import Editor
from .samples import NAMESAKES

SOUND = (
    "material M\ntask T { makes M; on R1: size 5, time 1 }\norder O: 5 of M\nminimize makespan\n"
)
AWKWARD = (
    '\ufeffplant "x"\r\r\n# \x0c \u2028cycle\r\n'
    'material "😀", Cre\u0300me,\u00a0A\u200bB; task T { makes Cre\u0301me; on U }\r\nunit U'
)
FORMATTING = lsp.FormattingOptions(4, True)


def messages(diagnostics):
    return [found.message.split("\n")[0] for found in diagnostics]


def test_an_error_comes_with_its_hint_and_goes_when_mended(editor, main):
    (found,) = editor.type(main, text := SOUND + "unit R11")
    assert found.message == "unknown unit `R1`\nhint: did you mean `R11`?"
    assert (editor.marked(text, found.range), found.severity) == ("R1", 1)
    assert editor.type(main, SOUND + "unit R1") == []


def test_a_warning_is_one(editor):
    (found,) = editor.type("untitled:Untitled-1", "unit U; task T { on U: time 1 }")
    assert (found.severity, found.range.start.line) == (2, 0)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8"])
def test_positions_are_the_editors(editor, main, encoding):
    own = editor if encoding == "utf-16" else Editor(encoding)
    try:
        (found,) = own.type(main, AWKWARD)
        assert own.marked(AWKWARD, found.range) == "Cre\u0301me"
        place = own.point(main, AWKWARD.replace("Cre\u0301me", "|AB"))
        (declared,) = own.ask("definition", *place)
        assert own.marked(AWKWARD, declared.range) == "A\u200bB"
    finally:
        if own is not editor:
            own.quit()


def test_an_included_files_error_shows_there_and_at_the_include(editor, main, tmp_path):
    (site := tmp_path / "site.plant").write_text("unit R1\nunit R1")
    (found,) = editor.type(main, text := SOUND + 'include "site.plant"')
    assert found.message == "site.plant, line 2: `R1` is declared twice"
    assert editor.marked(text, found.range) == '"site.plant"'
    editor.wait(lambda: editor.shown.get(site.as_uri()))
    (own,) = editor.shown[site.as_uri()]
    first = own.related_information[0].location
    assert (own.range.start.line, first.uri, first.range.start.line) == (1, site.as_uri(), 0)
    editor.close(main)
    editor.wait(lambda: not editor.shown[site.as_uri()])


def test_an_unsaved_buffer_counts_until_it_is_closed(editor, main, tmp_path):
    (site := tmp_path / "site.plant").write_text("unit Other")
    assert messages(editor.type(main, SOUND + 'include "./site.plant"')) == ["unknown unit `R1`"]
    assert editor.type(site, "unit R1") == []
    editor.wait(lambda: not editor.shown[main.as_uri()])
    editor.close(site)
    editor.wait(lambda: editor.shown[main.as_uri()])
    site.write_text("unit R1")
    editor.save(main)
    editor.wait(lambda: not editor.shown[main.as_uri()])


def test_a_fragment_is_checked_as_part_of_a_model_that_is_not_open(editor, main, tmp_path):
    main.write_text(SOUND + 'include "parts/all.plant"')
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "all.plant").write_text('INCLUDE "site.plant"  # units')
    assert editor.type(tmp_path / "parts" / "site.plant", "unit R1: last T") == []


def test_a_fragment_that_the_compiler_does_not_reach_still_shows_its_syntax(editor, main, tmp_path):
    main.write_text('include "missing.plant"\ninclude "site.plant"')
    assert "found `B`" in editor.type(tmp_path / "site.plant", "unit A B")[0].message


@pytest.mark.parametrize("name", ["orders.csv", "orders.xlsx"])
def test_a_sheets_error_shows_at_the_statement_that_reads_it(editor, main, tmp_path, name):
    (tmp_path / "orders.csv").write_text("product,quantity\nM,1\nN,2\n")
    book = Workbook()
    for row in (["product", "quantity"], ["M", 1], ["N", 2]):
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    (found,) = editor.type(main, text := SOUND + f'unit R1\norders from "{name}"')
    assert messages([found]) == [f"{name}, cell A3: unknown material `N`"]
    assert editor.marked(text, found.range) == f'"{name}"'
    assert found.related_information[0].location.uri == (tmp_path / name).as_uri()


def test_a_sheet_that_changes_on_disk_is_read_again(editor, main, tmp_path):
    assert "cannot read" in editor.type(main, SOUND + 'unit R1\norders from "o.csv"')[0].message
    editor.write_on_disk(tmp_path / "o.csv", "product,quantity\nM,1\n")
    editor.wait(lambda: not editor.shown[main.as_uri()])


def test_formatting_keeps_line_ends_and_leaves_a_broken_file(editor, main):
    editor.type(main, text := 'UNIT  A\r\nunit "😀"')
    edits = editor.ask("formatting", main, options=FORMATTING)
    assert editor.edited(text, edits) == 'unit A\r\nunit "😀"\r\n'
    editor.type(main, "unit  A B")
    assert not editor.ask("formatting", main, options=FORMATTING)


def damaged(rng):
    words = NAMESAKES.split(" ")
    for _ in range(4):
        words[rng.randrange(len(words))] = rng.choice(["", "{", "}", '"', ",", "\n", "from", "->"])
    return " ".join(words)[: rng.randrange(len(NAMESAKES))]


def test_every_request_is_answered_whatever_the_text(editor, main):
    rng = random.Random(0)
    texts = ["", "\x00\ud800", "}{", "(" * 999, "?\n" * 99, 'include "\x00"', 'include "."']
    texts += [f'include "{main.name}"', *(damaged(rng) for _ in range(15))]
    for text in texts:
        assert not [found for found in editor.type(main, text) if "internal" in found.message]
        editor.ask("formatting", main, options=FORMATTING)
        for line in (0, rng.randrange(text.count("\n") + 1), 999):
            position = lsp.Position(line, rng.randrange(20))
            for method in ("completion", "hover", "definition"):
                editor.ask(method, main, position)
            try:
                editor.ask("rename", main, position, new_name="Y")
            except JsonRpcException as refusal:
                assert refusal.code == lsp.LSPErrorCodes.RequestFailed
