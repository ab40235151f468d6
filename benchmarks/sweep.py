"""How much faster a sweep is on two workers than on one. It needs two idle cores."""

from __future__ import annotations

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from measure import MODELS, header, row, run

TARGET = 1.6


def sweep(folder: Path, workers: int, scenarios: int, work: float) -> tuple[float, list[float]]:
    """The seconds of the whole command, and its objectives."""
    rates = ",".join(str(150 + 10 * step) for step in range(scenarios))
    measured = run(
        *("sweep", folder / "headers.plant", f"--set=rate={rates}", f"--workers={workers}"),
        *("--backend=cpsat", f"--work-limit={work}", "--fresh"),
        *("--journal", folder / "journal", "--json", folder / "rows.json"),
    )
    if measured.exit_status:
        raise SystemExit(f"the sweep ended with the status {measured.exit_status}")
    rows = json.loads((folder / "rows.json").read_text())["rows"]
    return measured.seconds, [each["result"]["objective"] for each in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=8)
    parser.add_argument("--work", type=float, default=2, help="the work limit of each")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    text = (MODELS / "headers.plant").read_text().replace("rate 200", "rate rate")
    ratios = []
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("headers.plant").write_text(f"param rate = 200\n{text}")
        sweep(folder, 1, 1, given.work)  # fills the caches
        header("Round", "1 worker, s", "2 workers, s", "Speed-up")
        for number in range(1, given.rounds + 1):
            (one, first), (two, second) = (
                sweep(folder, workers, given.scenarios, given.work) for workers in (1, 2)
            )
            if first != second:
                raise SystemExit(f"the objectives differ: {first} and {second}")
            ratios.append(one / two)
            row(number, round(one, 1), round(two, 1), round(one / two, 2))
    print(f"\nMedian speed-up: {statistics.median(ratios):.2f}; the target is {TARGET}")


if __name__ == "__main__":
    main()
