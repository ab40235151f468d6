"""Runs a page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

needs_chromium = pytest.mark.skipif(
    not shutil.which("chromium") and not os.environ.get("PLANTC_REQUIRE_CHROMIUM"),
    reason="Chromium is not installed (Debian: apt-get install chromium)",
)

WATCH = """<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
const written = [...document.querySelectorAll("#axis span")].map((tick) => tick.textContent);
</script>"""


def browse(folder, page):
    """What the page's scripts leave in `data-seen`."""
    (path := folder / "page.html").write_text(page, encoding="utf-8")
    command = ["chromium", "--headless", "--disable-background-networking", "--disable-gpu"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    command += [f"--user-data-dir={folder / 'profile'}", "--window-size=1200,900"]
    command += ["--virtual-time-budget=2000", "--dump-dom", path.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    seen = json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', done.stdout)[1]))
    assert seen["errors"] == []
    return seen
