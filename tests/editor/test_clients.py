"""Editors that cannot show Markdown, or that start the server in a folder that is gone."""

import pytest
from lsprotocol.types import MarkupKind

from .client import Editor

MODEL = 'unit "**U**"\ntask T {\n  on "**U**": size 5, time 2 * 3\n}\nminimize makespan\n'


@pytest.mark.parametrize("formats", [None, [MarkupKind.PlainText]])
def test_an_editor_without_markdown_gets_plain_text(formats, main):
    editor = Editor(formats=formats)
    try:
        hover = editor.ask("hover", *editor.point(main, MODEL.replace("task T", "task |T")))
        offers = editor.ask("completion", *editor.point(main, "|")).items
    finally:
        editor.quit()
    assert hover.contents.kind == MarkupKind.PlainText
    assert hover.contents.value == (
        'task T\n\ntask T {\n  on "**U**": size 5, time 2 * 3\n}\n\n'
        "- batches of up to 5 kg\n- runs on **U**"
    )
    helps = [offer.documentation for offer in offers if offer.documentation]
    assert {each.kind for each in helps} == {MarkupKind.PlainText}
    assert not any("`" in each.value for each in helps)


def test_the_server_works_in_a_deleted_folder(tmp_path, main, monkeypatch):
    (folder := tmp_path / "gone").mkdir()
    (tmp_path / "site.plant").write_text(MODEL)
    monkeypatch.chdir(folder)
    folder.rmdir()
    editor = Editor()
    try:
        for file in (main, "untitled:Untitled-1"):
            found = editor.type(file, MODEL + "order O: 1 of Nothing")
            assert any("Nothing" in diagnostic.message for diagnostic in found)
        editor.type("untitled:Untitled-1", 'include "../site.plant"')
    finally:
        editor.quit()
    assert not editor.complaints
