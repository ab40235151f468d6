"""Undo, starting again, edits by hand and two tabs: nothing that was confirmed is lost."""

import json
from dataclasses import replace

import pytest

import plantc
from plantc.board import journal
from plantc.board.state import StaleViewError
from plantc.board.storage import Storage
from plantc.board.web.exports import export
from plantc.board.web.view import Viewer, explanation
from plantc.grammar.diagnostics import error

from .rig import MODEL, ORDERS, board_on, contents, do, until, verified, written

STOP = {"equipment": "M1", "start": 0, "end": 1}
STOPPED = "down M1: 2026-03-02 06:00..2026-03-02 07:00"


def white_at(board, runs, start):
    """The solver reports the plan with White#1 at another time."""
    seen = board.snapshot()
    result = (seen.plan or seen.before).result
    white, blue = result.batches
    moved = replace(white, steps=(replace(white.steps[0], start=start, end=start + 2),))
    terms = {"tardiness": start, "makespan": max(3, start + 2)}
    found = replace(result, batches=(moved, blue), terms=terms, objective=sum(terms.values()))
    runs[-1].report(found)
    return until(board, lambda now: now.plan and start_of_white(now) == start)


def start_of_white(snapshot):
    return snapshot.plan.result.batches[0].start


def test_undo_and_redo_bring_back_the_statements_now_and_the_plan(board, runs):
    do(board, "stop", **STOP)
    assert board.snapshot().plan is None
    white_at(board, runs, 1)
    do(board, "now", time=0.5)
    solves = len(runs)
    do(board, "undo")
    assert (board.snapshot().now, start_of_white(board.snapshot())) == (None, 1)
    do(board, "undo")
    assert (written(board), start_of_white(board.snapshot())) == ([], 0)
    assert verified(board)
    do(board, "redo")
    do(board, "redo")
    snapshot = board.snapshot()
    assert (written(board), snapshot.now, start_of_white(snapshot)) == ([STOPPED], 0.5, 1)
    assert verified(board)
    assert len(runs) == solves


def test_the_view_has_the_cost_the_changes_and_the_cause_of_a_delay(board, runs):
    do(board, "stop", **STOP)
    snapshot = white_at(board, runs, 1)
    drawing = Viewer().view(snapshot)["drawing"]
    rows = {
        row["label"]: (row["before"], row["after"], row["trend"]) for row in drawing["comparison"]
    }
    assert rows == {
        "Objective": ("3", "4", "worse"),
        "tardiness": ("0", "1", "worse"),
        "makespan": ("3", "3", ""),
        "Orders late": ("0", "1", "worse"),
    }
    assert [row["batch"] for row in drawing["changes"]["rows"]] == ["White#1"]
    assert [(row["order"], row["isNew"]) for row in drawing["late"]["rows"]] == [("A", True)]
    assert "down" in explanation(snapshot, "A")["chain"][0]["text"]


def test_the_same_command_comes_back_to_the_same_board(site, runs):
    with board_on(site) as board:
        do(board, "stop", **STOP)
        white_at(board, runs, 1)
        do(board, "now", time=0.5)
        do(board, "order", name="C", material="Blue", quantity=10)
        do(board, "undo")
        plan = board.snapshot().plan.result
    for again in (site, board.storage.statements):
        with board_on(again) as board:
            snapshot = board.snapshot()
            assert (written(board), snapshot.now, snapshot.phase) == ([STOPPED], 0.5, "stopped")
            assert snapshot.plan.result == plan
            assert snapshot.journal.to_redo.label == "Add order C"


def test_another_plan_to_begin_with_can_be_undone(site, runs):
    with board_on(site) as board:
        (site.parent / "other.json").write_text(board.snapshot().plan.result.to_json())
        white_at(board, runs, 4)
    with board_on(site, "other.json") as board:
        assert start_of_white(board.snapshot()) == 0
        do(board, "undo")
        assert start_of_white(board.snapshot()) == 4


def test_a_write_that_fails_leaves_the_board_as_it_was(board, monkeypatch):
    write = Storage.write

    def fail_on_the_journal(storage, path, text):
        if path == storage.journal:
            raise error("no space left on device")
        write(storage, path, text)

    files = contents(board.storage.model.parent)
    monkeypatch.setattr(Storage, "write", fail_on_the_journal)
    with pytest.raises(plantc.ModelError, match="no space"):
        do(board, "stop", **STOP)
    assert contents(board.storage.model.parent) == files
    assert board.snapshot().journal.to_undo is None


@pytest.mark.parametrize("damage", ["", "[]", '{"format": 2}', '{"format": 1, "entries": [{}]}'])
def test_a_damaged_journal_is_reported_and_can_be_done_without(site, runs, damage):
    with board_on(site) as board:
        do(board, "stop", **STOP)
        white_at(board, runs, 1)
        do(board, "now", time=0.5)
    board.storage.journal.write_text(damage)
    with pytest.raises(plantc.ModelError, match=r"journal\.json is damaged"):
        board_on(site, plan=None)
    board.storage.journal.unlink()
    with board_on(site, plan=None) as board:
        snapshot = board.snapshot()
        assert (written(board), snapshot.now, start_of_white(snapshot)) == ([STOPPED], 0.5, 1)


def test_old_entries_and_their_plans_are_dropped(board, monkeypatch):
    monkeypatch.setattr(journal, "MOST_ENTRIES", 3)
    for time in range(1, 8):
        do(board, "now", time=time)
    assert len(json.loads(board.storage.journal.read_text())["entries"]) == 3
    assert len(list((board.storage.folder / "plans").iterdir())) == 4


def test_the_users_files_are_never_written(site, runs):
    before = contents(site.parent)
    with board_on(site) as board:
        do(board, "stop", **STOP)
        white_at(board, runs, 1)
    assert before.items() <= contents(site.parent).items()
    made = {path.name for path in site.parent.iterdir()} - {path.name for path in before}
    assert made == {"site.board.plant", "site.board"}


@pytest.mark.parametrize("name", ["site.board.plant", "site.board", "site.board/plan.json"])
def test_a_file_of_the_boards_name_is_not_overwritten(site, runs, name):
    (site.parent / name).parent.mkdir(exist_ok=True)
    (site.parent / name).write_text('include "site.plant"\n')
    before = contents(site.parent)
    with pytest.raises(plantc.ModelError, match="the board did not make it"):
        board_on(site)
    assert contents(site.parent) == before


def test_a_file_that_takes_the_boards_place_is_not_overwritten(board):
    own = board.storage.statements.read_text()
    board.storage.statements.write_text("my notes\n")
    with pytest.raises(plantc.ModelError, match="must be mended"):
        do(board, "stop", **STOP)
    assert "did not make it" in str(board.snapshot().reading.diagnostics[0])
    assert board.storage.statements.read_text() == "my notes\n"
    board.storage.statements.write_text(own)
    until(board, lambda now: now.has_valid_plan)


def test_a_bad_model_or_plan_makes_no_files(site, runs):
    (site.parent / "none.json").write_text('{"format": 1, "status": "infeasible", "batches": []}')
    before = set(site.parent.iterdir())
    with pytest.raises(plantc.ModelError, match="holds no schedule"):
        board_on(site, "none.json")
    site.write_text(MODEL + "unit M1")
    with pytest.raises(plantc.ModelError, match=r"site\.plant:10"):
        board_on(site)
    assert set(site.parent.iterdir()) == before


def test_a_second_board_on_a_model_is_refused(board, site):
    files = contents(site.parent)
    with pytest.raises(plantc.ModelError, match="another board is open"):
        board_on(site)
    assert contents(site.parent) == files


def test_edits_by_hand_outlast_an_action(board):
    path = board.storage.statements
    by_hand = (
        "# für Montag\n"
        'batch "White#1" {\n  of White  # asked for by QA\n  start 4\n}  # see the log\n'
        "down M2: 20..21; down M2: 30..31"
    )
    path.write_bytes((path.read_text() + by_hand).replace("\n", "\r\n").encode("cp1252"))
    do(board, "stop", **STOP)
    do(board, "pin", batch="White#1", start=5)
    do(board, "remove", statement="down M2: 20..21")
    assert written(board) == [
        "# für Montag",
        "# asked for by QA",
        'batch "White#1" { of White; size 100; on M1; start 2026-03-02 11:00 }  # see the log',
        "down M2: 30..31",
        STOPPED,
    ]


def test_an_edit_while_the_board_was_closed_is_a_step_to_undo(site, runs):
    with board_on(site) as board:
        do(board, "stop", **STOP)
    path = board.storage.statements
    path.write_text(path.read_text().replace(STOPPED, "down M2: 8..9"))
    with board_on(site) as board:
        assert written(board) == ["down M2: 8..9"]
        do(board, "undo")
        assert written(board) == [STOPPED]


def test_a_statement_that_the_model_no_longer_allows_can_be_removed(site, runs):
    site.write_text(MODEL + "unit M3\n")
    with board_on(site) as board:
        do(board, "stop", **STOP | {"equipment": "M3"})
    site.write_text(MODEL)
    with board_on(site) as board:
        [statement] = Viewer().view(board.snapshot())["statements"]
        assert "`M3`" in statement["messages"][0]
        do(board, "remove", statement=statement["text"])
        assert board.snapshot().has_valid_plan


def test_an_edit_to_a_sheet_is_followed(board, runs):
    sheet = board.storage.model.with_name("orders.csv")
    sheet.write_text(ORDERS + "C,Blu,10,9\n")
    broken = until(board, lambda now: now.reading.model is None)
    assert "orders.csv:4" in Viewer().view(broken)["diagnostics"][0]["text"]
    with pytest.raises(plantc.ModelError, match="Blu"):
        export(broken, "json")
    sheet.unlink()
    until(board, lambda now: "cannot read" in str(now.reading.diagnostics))
    sheet.write_text(ORDERS + "C,Blue,10,9\n")
    assert until(board, lambda now: now.reading.model).plan is None
    assert "C" in runs[-1].problem.model._plant.orders
    assert len(runs[-1].problem.plan.batches) == 2


@pytest.mark.parametrize("start", ["", "start 2026-03-09 06:00"])
def test_a_start_that_leaves_no_now_is_an_error_until_it_is_put_back(board, site, start):
    do(board, "now", time=1)
    site.write_text(MODEL.replace("start 2026-03-02 06:00", start))
    broken = until(board, lambda now: now.reading.model is None)
    assert "now is 2026-03-02 07:00" in Viewer().view(broken)["diagnostics"][-1]["text"]
    site.write_text(MODEL)
    assert until(board, lambda now: now.has_valid_plan).now == 1


def test_a_proof_does_not_outlive_its_model(board, runs):
    do(board, "stop", **STOP)
    proved = replace(white_at(board, runs, 1).plan.result, status="optimal", bound=4)
    runs[-1].report(proved)
    until(board, lambda now: now.plan.result.status == "optimal")
    do(board, "remove", statement=STOPPED)
    result = board.snapshot().plan.result
    assert (result.status, result.bound) == ("feasible", None)


def test_an_action_on_a_stale_view_is_refused_unless_it_needs_no_view(board):
    seen = board.snapshot()
    stale = {"revision": seen.revision, "plan": seen.plan.kept.name}
    do(board, "now", time=0)
    for request in ({"action": "undo"}, {"action": "pin", "batch": "Blue#1", "start": 4}):
        with pytest.raises(StaleViewError):
            board.do(stale | request)
    board.do(stale | {"action": "stop"} | STOP)
    assert written(board) == [STOPPED]


def test_an_action_is_done_to_the_plan_that_was_on_the_screen(board, runs):
    seen = board.snapshot()
    white_at(board, runs, 7)
    request = {"action": "ended", "batch": "White#1", "time": 2.5}
    board.do(request | {"revision": seen.revision, "plan": seen.plan.kept.name})
    assert "started 2026-03-02 06:00" in written(board)[0]
    assert runs[-1].problem.plan.batches[0].start == 0


def test_a_late_result_for_earlier_statements_is_ignored(board, runs):
    old_run, old_plan = runs[-1], board.snapshot().plan.result
    do(board, "stop", **STOP)
    old_run.report(replace(old_plan, objective=0))
    do(board, "halt")
    assert until(board, lambda now: now.phase == "stopped").plan is None
    with pytest.raises(plantc.ModelError, match="no plan"):
        export(board.snapshot(), "json")
