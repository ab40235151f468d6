"""The page in Chromium: a planner's day at the dairy, and single matters on a small plant."""

import signal
import subprocess
import sys

import openpyxl
import pytest
from playwright.sync_api import expect

import plantc

from ..report.browser import needs_chromium
from ..support import MODELS
from .planner import Planner, chromium
from .rig import MODEL, ORDERS, serving

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def served(site):
    with serving(site, "--from", site.with_name("plan.json")) as running:
        yield running


@pytest.fixture
def planner(browser, served):
    at_the_board = Planner(browser, served.address)
    at_the_board.settle()
    yield at_the_board
    at_the_board.page.close()
    assert at_the_board.errors == []


def step_of(planner, batch):
    return next(step for step in planner.steps() if step[0] == batch)


@pytest.mark.long
def test_a_planners_day_at_the_dairy(browser, tmp_path):
    for path in MODELS.glob("dairy*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    model = tmp_path / "dairy.plant"
    # A limit on work gives the same plan on any machine, and a high cost of change keeps it.
    first = plantc.load(model).solve("native", method="search", work_limit=0.5)
    (tmp_path / "first.json").write_text(first.to_json())
    flags = ("--from", tmp_path / "first.json", "--change-cost", "1000000")

    with serving(model, *flags) as served:
        planner = Planner(browser, served.address)
        planner.settle()

        # A drag: Thursday's first cups on Cup2 go two hours later.
        batch, _, _, _, start, end = next(
            s for s in planner.steps() if s[3] == "Cup2" and s[4] > 84
        )
        middle = (start + end) / 2
        with planner.acting():
            planner.drag(("Cup2", middle), ("Cup2", middle + 2))
        planner.settle()
        pinned_at = step_of(planner, batch)[4]
        assert abs(pinned_at - (start + 2)) <= 0.5
        assert planner.statements()[0].startswith(f'batch "{batch}" {{')
        expect(planner.page.locator('.bar[data-marks~="pinned"]')).to_have_count(1)
        assert "Objective" in planner.text("#comparison")

        # Tuesday morning, and a breakdown that afternoon.
        with planner.acting():
            planner.fill_in("n", time="2026-03-03 08:00")
        planner.settle()
        begun = [step for step in planner.steps() if step[4] < 38]
        planner.page.keyboard.down("Alt")
        with planner.acting():
            planner.drag(("Cup1", 46), ("Cup1", 52))
        planner.page.keyboard.up("Alt")
        planner.settle()
        assert planner.statements()[1] == "down Cup1: 2026-03-03 16:00..2026-03-03 22:00"
        assert not [s for s in planner.steps() if s[3] == "Cup1" and s[4] < 52 and s[5] > 46]

        # A rush order that cannot be on time says what holds it up.
        with planner.acting():
            rush = {"material": "Natural 150 g", "quantity": "2 t", "due": "2026-03-03 12:00"}
            planner.fill_in("o", name="Rush", **rush)
        planner.settle()
        late = planner.page.locator(
            "#late details", has=planner.page.get_by_text("Rush", exact=True)
        )
        late.locator("summary").click()
        expect(late.locator("li").first).to_contain_text("Natural 150 g")

        # An actual: the last pails that have begun yield less.
        pails = [step for step in begun if step[3] == "Pail"][-1]
        planner.choose(pails)
        with planner.acting():
            planner.fill_in("h", yielded=500)
        planner.settle()
        assert "yielded 500" in planner.statements()[3]
        statements, steps = planner.statements(), planner.steps()
        assert [step for step in steps if step[4] < 38] == begun
        assert step_of(planner, batch)[4] == pinned_at

        # One more action, which is undone.
        with planner.acting():
            planner.fill_in("d", equipment="Cup2", start="2026-03-04 06:00", end="2026-03-04 18:00")
        planner.settle()
        assert planner.steps() != steps
        with planner.acting():
            planner.page.keyboard.press("Control+z")
        assert (planner.statements(), planner.steps()) == (statements, steps)

        served.end(signal.SIGKILL)
        expect(planner.page.locator("#phase")).to_have_text("No answer from the board")
        assert planner.errors == []
        planner.page.close()

    with serving(model, *flags) as served:
        planner = Planner(browser, served.address, 1920, 1080)
        assert (planner.statements(), planner.steps()) == (statements, steps)
        assert planner.page.evaluate("chart.now") == 38
        expect(planner.page.locator("#redo")).to_be_enabled()
        exported = planner.export("JSON", tmp_path / "export.json")
        book = openpyxl.load_workbook(planner.export("Workbook", tmp_path / "export.xlsx"))
        page = planner.export("Page", tmp_path / "export.html")
        planner.page.close()

    assert book["Schedule"].max_row == len(steps) + 1
    assert "Rush" in page.read_text(encoding="utf-8")
    verify = [sys.executable, "-m", "plantc", "verify", tmp_path / "dairy.board.plant", exported]
    done = subprocess.run(verify, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert model.read_bytes() == (MODELS / "dairy.plant").read_bytes()


def test_a_batch_is_pinned_and_released_from_the_keyboard(planner):
    keyboard = planner.page.keyboard
    while "Blue#1" not in planner.text("#chosen"):
        keyboard.press("Tab")
    keyboard.press("Shift+ArrowRight")
    keyboard.press("Escape")
    expect(planner.page.locator("#sketch")).to_be_hidden()
    with planner.acting():
        planner.fill_in("m", start="2026-03-02 09:00")
    planner.settle()
    with planner.acting():
        for key in ("Shift+ArrowUp", "Shift+ArrowRight", "Enter"):
            keyboard.press(key)
    planner.settle()
    _, _, _, unit, start, _ = step_of(planner, "Blue#1")
    assert (unit, start > 3) == ("M1", True)
    with planner.acting():
        keyboard.press("r")
    assert planner.statements() == []


def test_typed_text_stays_text_and_a_refusal_keeps_the_form(planner):
    name = "<img src=x onerror=\"throw 1\"> `{x}` 'q'"
    planner.fill_in("o", name=name, quantity="5 h", due="2026-03-02 06:00")
    expect(planner.page.locator("#objection")).to_contain_text("quantity")
    with planner.acting():
        planner.page.locator('[name="quantity"]').fill("10")
        planner.page.keyboard.press("Enter")
    planner.settle()
    assert name in planner.page.locator("#late summary b").all_text_contents()
    assert name in planner.page.locator("#order option").all_text_contents()
    expect(planner.page.locator("img")).to_have_count(0)


def test_two_tabs_show_the_same_board(browser, served, planner):
    other = Planner(browser, served.address)
    other.choose(step_of(other, "Blue#1"))
    other.page.keyboard.press("s")
    with planner.acting():
        planner.drag(("M1", 2.25), ("M1", 3))
    planner.settle()
    other.page.keyboard.press("Enter")
    expect(other.page.locator("#objection")).to_contain_text("had just changed")
    with other.acting():
        other.page.keyboard.press("Escape")
    other.settle()
    expect(other.body).to_have_attribute("data-plan", planner.body.get_attribute("data-plan"))
    assert other.statements() == ["down M1: 2026-03-02 08:15..2026-03-02 09:00"]
    with planner.acting():
        other.page.keyboard.press("Control+z")
    assert planner.statements() == []
    other.page.close()


def test_edits_to_the_model_show_in_place(site, planner):
    site.write_text(MODEL.replace("makes Blue", "makes Blu"))
    expect(planner.page.locator("#errors")).to_contain_text("site.plant:7:")
    expect(planner.page.get_by_role("button", name="JSON")).to_be_disabled()
    site.with_name("orders.csv").write_text(ORDERS + "C,Blue,50,9\n")
    site.write_text(MODEL)
    expect(planner.page.locator("#errors")).to_be_hidden()
    planner.settle()
    assert "C" in planner.page.locator("#order option").all_text_contents()
