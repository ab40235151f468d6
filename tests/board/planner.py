"""A planner at a browser tab. Each step waits for what the page shows, and never for a time."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from .rig import PATIENCE

expect.set_options(timeout=1000 * PATIENCE)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        try:
            yield browser
        finally:
            browser.close()


class Planner:
    def __init__(self, browser, address, width=1280, height=800):
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        self.errors = []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda fault: self.errors.append(str(fault)))
        page.on("console", self._note_breach)
        page.goto(address)
        self.body = page.locator("body")
        expect(page.locator("body[data-phase]")).to_be_attached()

    def _note_breach(self, message):
        if "Content Security Policy" in message.text:
            self.errors.append(message.text)

    @contextmanager
    def acting(self):
        """Ends when the page shows the state after the block's action."""
        revision = self.body.get_attribute("data-revision")
        yield
        expect(self.page.locator(f'body:not([data-revision="{revision}"])')).to_be_attached()

    def settle(self):
        """Wait for a plan, and stop improving it."""
        ended = '[data-phase="finished"], [data-phase="failed"], [data-phase="stopped"]'
        expect(self.page.locator(f'body:is([data-valid="true"], {ended})')).to_be_attached()
        assert self.body.get_attribute("data-valid") == "true", self.text("aside")
        self.page.evaluate("isRunning(link.view) && document.querySelector('#improve').click()")
        expect(self.page.locator(f"body:is({ended})")).to_be_attached()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def statements(self):
        return self.page.locator("#statements code").all_text_contents()

    def steps(self):
        """The steps on the chart, as `[batch, process, step, unit, start, end]`, by their start."""
        script = "(bars) => [...new Set(bars.map((bar) => bar.dataset.step))].map(JSON.parse)"
        found = self.page.locator(".bar[data-step]:not(.before)").evaluate_all(script)
        return sorted(found, key=lambda step: (step[4], step[0]))

    def place(self, row, time):
        """The point on the screen for a time on a row."""
        lane = self.page.locator(f'[data-row="{row}"] .lane')
        lane.scroll_into_view_if_needed()
        box = lane.bounding_box()
        return self.page.evaluate("(time) => chart.xOf(time)", time), box["y"] + box["height"] / 2

    def drag(self, source, target):
        mouse = self.page.mouse
        mouse.move(*self.place(*source))
        mouse.down()
        mouse.move(*self.place(*target), steps=4)
        mouse.up()

    def choose(self, step):
        _, _, _, unit, start, end = step
        self.page.mouse.click(*self.place(unit, (start + end) / 2))

    def fill_in(self, key, **fields):
        """Open a form with its key, fill it in, and press Enter."""
        self.page.keyboard.press(key)
        for name, value in fields.items():
            field = self.page.locator(f'#fields [name="{name}"]')
            if field.evaluate("(field) => field.matches('select')"):
                field.select_option(value)
            else:
                field.fill(str(value))
        self.page.locator("#fields input").first.press("Enter")

    def export(self, name, path):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name, exact=True).click()
        download.value.save_as(path)
        return path
