"""Times the planning board in Chromium, as a planner meets it.

Usage: board.py [LARGE_MODEL] [--plan PLAN.json]. On the paint works, it times each of several drags
from the drop until the repaired plan is on the screen. On a large model, it times opening the page,
a zoom and a drag. The model's folder is copied, so no file is made beside it. Run `plantc warm-up`
first.

Exits with 1 if a repair or the opening takes over 3 s, or a zoom or a drag over 100 ms.
"""

from __future__ import annotations

import argparse
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from measure import MODELS, header, row, run
from playwright.sync_api import Browser, Page, sync_playwright

import plantc

DROPS = 8
THINKING_SECONDS = 4.0
"""Between two actions. The solver goes on improving meanwhile."""
DRAG_PIXELS = 12
MOST_SECONDS = 3.0
MOST_FRAME_SECONDS = 0.1

# Each gives the seconds from an event until the frame that answers it has been painted.
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_UNTIL_PAINTED = f"""(type) => {{ window.timing = new Promise((end) => addEventListener(type,
  async ({{ timeStamp }}) => {{ {_PAINTED}; end((performance.now() - timeStamp) / 1000); }},
  {{ once: true, capture: true }})); }}"""
_UNTIL_REPAIRED = f"""() => {{ window.timing = (async () => {{
  const {{ timeStamp }} = await nextEvent(window, "pointerup"), {{ revision }} = link.view;
  const isAnswered = (view) => view.revision !== revision && (view.isValid || view.trouble);
  while (!isAnswered(link.view)) await nextEvent(link, "view");
  {_PAINTED};
  return link.view.isValid ? (performance.now() - timeStamp) / 1000 : null;
}})(); }}"""


@contextmanager
def serving(model: Path, plan: Path | None, seconds: float) -> Iterator[str]:
    """Yield the address of a board on a copy of a model. With no plan, one is solved first."""
    with tempfile.TemporaryDirectory() as folder:
        for path in (model, *map(Path, plantc.load(model).files)):
            copy = Path(folder, path.relative_to(model.parent))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        if plan is None:
            plan = Path(folder, "first.json")
            run("solve", model, "--time-limit", seconds, "--json", plan)
        command = [sys.executable, "-m", "plantc", "serve", f"{folder}/{model.name}"]
        command += ["--no-browser", "--from", str(plan)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
            assert board.stdout
            try:
                yield board.stdout.readline().strip()
            finally:
                board.send_signal(signal.SIGTERM)


def opened(browser: Browser, address: str) -> tuple[Page, float]:
    """A page that shows a plan, and the seconds until it did."""
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    started = time.monotonic()
    page.goto(address)
    page.wait_for_selector('body[data-valid="true"]', timeout=0)
    page.evaluate(f"async () => {{ {_PAINTED}; }}")
    return page, time.monotonic() - started


def press_on_a_batch(page: Page, share: float) -> tuple[float, float]:
    """Press the button on the batch that is so far through those in view, and return the point."""
    script = """(share) => {
      const points = all(".bar[data-step]:not(.away, .before)").map((bar) => {
        const { x, y, width, height } = bar.getBoundingClientRect();
        return [x + width / 2, y + height / 2];
      }).filter(([x, y]) => chart.barOf(document.elementFromPoint(x, y)));
      return points[Math.floor(share * points.length)];
    }"""
    x, y = page.evaluate(script, share)
    page.mouse.move(x, y)
    page.mouse.down()
    return x, y


def repair_times(page: Page) -> Iterator[float | None]:
    """None for a move that cannot be met. Each move is undone, and improving goes on."""
    for index in range(DROPS):
        time.sleep(THINKING_SECONDS)
        x, y = press_on_a_batch(page, (index + 0.5) / DROPS)
        page.mouse.move(x + DRAG_PIXELS, y, steps=3)
        page.evaluate(_UNTIL_REPAIRED)
        revision = page.evaluate("link.view.revision")
        page.mouse.up()
        page.wait_for_selector(f'body:not([data-revision="{revision}"]), #refusal:not([hidden])')
        if page.is_visible("#refusal"):
            page.click("#dismiss")
            yield None
            continue
        yield page.evaluate("timing")
        page.keyboard.press("Control+z")
        page.wait_for_selector('body[data-phase="stopped"]')
        page.keyboard.press("i")


def answer_time(page: Page, event: str, cause: Callable[[], object]) -> float:
    page.evaluate(_UNTIL_PAINTED, event)
    cause()
    return float(page.evaluate("timing"))


def report(what: str, seconds: list[float], most: float) -> bool:
    row(what, len(seconds), round(statistics.median(seconds), 3), round(max(seconds), 3), most)
    return max(seconds) <= most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large", nargs="?", type=Path)
    parser.add_argument("--plan", type=Path, help="for the large model; default: solve for 20 s")
    options = parser.parse_args()
    header("From, until painted", "Times", "Median (s)", "Longest (s)", "Allowed (s)")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with serving(MODELS / "paint_works.plant", None, 10) as address:
            page, _ = opened(browser, address)
            repairs = [seconds for seconds in repair_times(page) if seconds is not None]
            met = [report("A drop on paint_works, to a repaired plan", repairs, MOST_SECONDS)]
            page.close()
        if options.large:
            with serving(options.large, options.plan, 20) as address:
                page, seconds = opened(browser, address)
                met.append(report(f"Opening {options.large.stem}", [seconds], MOST_SECONDS))
                presses = (partial(page.keyboard.press, key) for key in "+++++-----+++")
                zooms = [answer_time(page, "keydown", press) for press in presses]
                met.append(report("A zoom", zooms, MOST_FRAME_SECONDS))
                x, y = press_on_a_batch(page, 0.5)
                moves = (partial(page.mouse.move, x + 10 * step, y) for step in range(1, 13))
                drags = [answer_time(page, "pointermove", move) for move in moves]
                met.append(report("A move within a drag", drags, MOST_FRAME_SECONDS))
    print(f"\n{DROPS - len(repairs)} of the {DROPS} drops could not be met, and are left out.")
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
