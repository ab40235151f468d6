"""The paint works: large order sheets, a first run, longer runs, a rush order and a conflict."""

from __future__ import annotations

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

import openpyxl
from first_schedule import SCRIPT
from measure import MODELS, header, row, run, solve

ORDERS = 10_000
PRODUCTS = ("White", "Cream", "Grey", "Blue", "Red", "Primer")
CLASH = """
order RushRed: 6000 of Red, deadline 2026-03-02 13:00
order RushBlue: 6000 of Blue, deadline 2026-03-02 13:00
"""


def write_sheets(folder: Path) -> None:
    rows: list[tuple[object, ...]] = [("Order", "Product", "Quantity (kg)", "Due date")]
    rows += (
        (f"N{n}", PRODUCTS[n % 6], 500 + n % 900, datetime(2026, 3, 3) + timedelta(hours=n))
        for n in range(ORDERS)
    )
    with (folder / "many.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    book = openpyxl.Workbook()
    for cells in rows:
        book.worksheets[0].append(list(cells))
    book.save(folder / "many.xlsx")


def sheets(folder: Path, text: str) -> None:
    write_sheets(folder)
    for name in ("many.csv", "many.xlsx"):
        (path := folder / "many.plant").write_text(text.replace("paint_orders.csv", name))
        runs = [run("check", path) for _ in range(5)]
        if any(each.exit_status for each in runs):
            raise SystemExit(f"{name} does not pass `plantc check`")
        seconds, memory = median(x.seconds for x in runs), median(x.megabytes for x in runs)
        row(f"`check` with {ORDERS:,} orders in {name[4:]}", round(seconds, 1), round(memory), None)


def cold_start(path: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        started, environment = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.check_output([sys.executable, "-c", SCRIPT, path], env=environment)
        row("First schedule, with no `warm-up`", round(time.monotonic() - started, 1), None, None)
        time.sleep(2)  # for its worker to end


def main() -> None:
    run("warm-up")
    header("Run", "Seconds", "MB", "Objective")
    with tempfile.TemporaryDirectory() as name:
        for source in MODELS.glob("paint_*"):
            shutil.copy(source, name)
        path = (folder := Path(name)) / "paint_works.plant"
        sheets(folder, text := path.read_text())
        cold_start(path)
        for limit in (5, 20, 60):
            result, measured = solve(path, "--time-limit", limit)
            figures = round(measured.seconds, 1), round(measured.megabytes)
            row(f"`solve`, limit {limit} s", *figures, result.objective)
        (plan := folder / "plan.json").write_text(result.to_json())
        path.write_text(f"{text}order Rush: 2000 of Red, due 2026-03-06 12:00, weight 5\n")
        flags = "--from", plan, "--now", "2026-03-05 06:00", "--time-limit", 10
        result, measured = solve(path, *flags)
        label = f"Rescheduling for a rush order, limit 10 s: {len(result.changes or ())} changes"
        row(label, round(measured.seconds, 1), round(measured.megabytes), result.objective)
        path.write_text(text + CLASH)
        measured = run("explain", path, "--time-limit", 10)
        figures = round(measured.seconds, 1), round(measured.megabytes)
        row("`explain` with two impossible deadlines, limit 10 s", *figures, None)


if __name__ == "__main__":
    main()
