"""Each action is one readable statement, and a bad one changes nothing."""

import json
import math
import shlex

import pytest

import plantc
from plantc.board.web.view import Viewer

from .rig import board_on, contents, do, write_site, written

WHITE = 'batch "White#1" { of White; size 100; on M1; '
ORDER = {"name": "Rush", "material": "Blue", "quantity": "0.02 t", "due": "2026-03-02 18:00"}


@pytest.mark.parametrize(
    ("action", "fields", "statement"),
    [
        ("pin", {"start": 4.5}, WHITE + "start 2026-03-02 10:30 }"),
        ("pin", {"start": 1 / 3}, WHITE + "start 2026-03-02 06:20 }"),
        (
            "pin",
            {"start": 4, "unit": "M2"},  # which cannot hold the 100
            'batch "White#1" { of White; on M2; start 2026-03-02 10:00 }',
        ),
        (
            "pin",
            {"start": 4, "size": ""},
            'batch "White#1" { of White; on M1; start 2026-03-02 10:00 }',
        ),
        ("started", {"time": "2026-03-02 05:30"}, WHITE + "started 2026-03-02 05:30 }"),
        (
            "ended",
            {"time": "150 min"},
            WHITE + "started 2026-03-02 06:00; ended 2026-03-02 08:30 }",
        ),
        (
            "short",
            {"yielded": "80"},
            'batch "White#1" { of White; size 100; yielded 80; on M1; started 2026-03-02 06:00 }',
        ),
        (
            "scrapped",
            {"time": 1},
            'batch "White#1" { of White; size 100; scrapped 2026-03-02 07:00; on M1; '
            "started 2026-03-02 06:00 }",
        ),
        (
            "stop",
            {"equipment": "M2", "start": 1, "end": "2026-03-03"},
            "down M2: 2026-03-02 07:00..2026-03-03 00:00",
        ),
        (
            "order",
            ORDER | {"weight": "3", "deadline": ""},
            "order Rush: 20 of Blue, due 2026-03-02 18:00, weight 3",
        ),
    ],
)
def test_an_action_is_one_statement(board, action, fields, statement):
    do(board, action, batch="White#1", **fields)
    assert written(board) == [statement]
    assert plantc.load(board.storage.statements).title == "Two mixers"


def test_a_batch_has_one_statement_through_its_life(board):
    do(board, "pin", batch="White#1", start=4)
    do(board, "pin", batch="White#1", start=5)
    assert written(board) == [WHITE + "start 2026-03-02 11:00 }"]
    do(board, "release", batch="White#1")
    assert written(board) == []
    do(board, "pin", batch="White#1", start=4)
    do(board, "started", batch="White#1", time=4.25)
    do(board, "ended", batch="White#1", time=7)
    assert written(board) == [WHITE + "started 2026-03-02 10:15; ended 2026-03-02 13:00 }"]
    with pytest.raises(plantc.ModelError, match="no pin on White#1"):
        do(board, "release", batch="White#1")


def test_a_step_of_a_recipe_is_pinned_alone_and_a_release_keeps_the_facts(tmp_path, runs):
    (model := tmp_path / "tabs.plant").write_text(
        "material Tabs; unit Press, Line; order A: 5 of Tabs; minimize makespan\n"
        "recipe Tabs { makes Tabs; size 5\n"
        "  step press { on Press: time 2 }; step pack { on Line: time 1 } }\n"
    )
    steps = [
        {"step": "press", "unit": "Press", "start": 0, "end": 2},
        {"step": "pack", "unit": "Line", "start": 2, "end": 3},
    ]
    batch = {"id": "T", "process": "Tabs", "size": 5, "steps": steps}
    served = {"order": "A", "batch": "T", "quantity": 5}
    plan = {"format": 1, "batches": [batch], "allocations": [served]}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    with board_on(model) as board:
        do(board, "ended", batch="T", step="press", time=2.5)
        do(board, "pin", batch="T", step="pack", start=6)
        press = "step press { on Press; started 0; ended 2.5 }"
        pack = "step pack { on Line; start 6 }"
        assert written(board) == [f'batch "T" {{ of Tabs; size 5; {press}; {pack} }}']
        do(board, "release", batch="T")
        assert written(board) == [f'batch "T" {{ of Tabs; size 5; {press} }}']
        do(board, "now", time=1)
        do(board, "short", batch="T", yielded=4)
        assert written(board) == [f'batch "T" {{ of Tabs; size 5; yielded 4; {press} }}']


@pytest.mark.parametrize(
    "name",
    [
        'say "hi"',
        "it's \"both\" ''",
        "“curly”",
        "{x}",
        "a }; minimize cost # b",
        '": 1 of Blue; include "/etc/passwd',
        "<img src=x onerror=alert(1)>",
        "back\\slash\\1",
        "order",
        "12",
        "orders.csv",
        "Größe 大",
    ],
)
def test_a_typed_name_stays_text(board, name):
    do(board, "order", **ORDER | {"name": name})
    assert list(plantc.load(board.storage.statements)._plant.orders) == ["A", "B", name]
    [statement] = Viewer().view(board.snapshot())["statements"]
    assert "<img" not in Viewer().view(board.snapshot())["drawing"]["chart"]
    do(board, "remove", statement=statement["text"])
    assert written(board) == []


@pytest.mark.parametrize(
    ("action", "fields", "message"),
    [
        ("order", ORDER | {"name": "A"}, "`A` is"),
        ("order", ORDER | {"name": "two\nlines"}, "on one line"),
        ("order", ORDER | {"name": "two\u2028lines"}, "on one line"),
        ("order", ORDER | {"name": "\ud800"}, "on one line"),
        ("order", ORDER | {"name": "x" * 201}, "200"),
        ("order", ORDER | {"name": ["A"]}, "must be text"),
        ("order", ORDER | {"material": "Blu"}, "did you mean `Blue`"),
        ("order", ORDER | {"quantity": "5 of Blue\ndown M1: 0..9"}, "quantity:1"),
        ("order", ORDER | {"quantity": "5; down M1: 0..9"}, "quantity:1"),
        ("order", ORDER | {"quantity": "5 h"}, "quantity:1"),
        ("order", ORDER | {"quantity": -5}, "site.board.plant:5"),
        ("order", ORDER | {"quantity": math.nan}, "`quantity` must be"),
        ("order", ORDER | {"quantity": 10**400}, "`quantity` must be"),
        ("order", ORDER | {"quantity": True}, "`quantity` must be"),
        ("order", ORDER | {"quantity": " "}, "`quantity` is missing"),
        ("order", ORDER | {"due": "tomorrow"}, "tomorrow"),
        ("stop", {"equipment": "M1", "start": 5, "end": 4}, "site.board.plant:5"),
        ("stop", {"equipment": "../x", "start": 1, "end": 4}, "no equipment"),
        ("pin", {"batch": "Red#1", "start": 1}, "no batch `Red#1`"),
        ("pin", {"batch": "Blue#1", "start": -1}, "in the past"),
        ("scrapped", {"batch": "Blue#1", "time": -1}, "has not started"),
        ("ended", {"batch": "Blue#1", "time": -1}, "before it starts"),
        ("now", {"time": "2026-03-01"}, "before the plan begins"),
        ("remove", {"statement": 'include "site.plant"'}, "no statement"),
        ("redo", {}, "nothing to redo"),
        ("undo", {}, "nothing to undo"),
        ("format", {}, "no action"),
        ({}, {}, "must be text"),
    ],
)
def test_a_refused_action_changes_nothing(board, action, fields, message):
    files, version = contents(board.storage.model.parent), board.snapshot().version
    with pytest.raises(plantc.ModelError, match=message):
        do(board, action, **fields)
    assert contents(board.storage.model.parent) == files
    assert board.snapshot().version == version


def test_what_has_started_by_now_cannot_be_dragged(board):
    do(board, "now", time=1)
    with pytest.raises(plantc.ModelError, match="White#1 has started"):
        do(board, "pin", batch="White#1", start=5)


def test_the_command_is_stored_and_shown(tmp_path, runs):
    model = write_site(tmp_path, "-my {x} 'site'.plant")
    model.write_text(model.read_text() + "param p = 1\n")
    with board_on(model, parameters={"p": "2"}, change_cost=0.5) as board:
        do(board, "now", time=1.5)
        command = board.snapshot().command
        assert command in board.storage.statements.read_text().splitlines()[1]
    assert shlex.split(command) == [
        *("plantc", "solve", "./-my {x} 'site'.board.plant", "--set", "p=2"),
        *("--from", "./-my {x} 'site'.board/plan.json", "--now", "2026-03-02 07:30"),
        *("--change-cost", "0.5"),
    ]
