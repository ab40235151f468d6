"""State-task networks. Exits with 1 if a value is missed."""

from __future__ import annotations

import math
import sys
import tempfile
from pathlib import Path

from measure import MODELS, header, row, solve
from plants import without_orders

RUNS: list[tuple[str, str, int, float, float]] = [
    # The plant, the backend, the time limit, and the range in which the objective must lie.
    ("kondili", "pyomo", 30, 2744.3749, 2744.3751),
    ("kondili", "cpsat", 15, 0.995 * 2744.375, 2744.3751),
    ("kondili", "minizinc", 10, 0, 2744.3751),
    ("three_stages", "auto", 10, 1840.16, math.inf),
    ("westenberger_kallrath", "auto", 60, 0, 60),
    ("westenberger_kallrath_x40", "auto", 10, 0, 2200),
]
MIXES = [
    # The orders for the five products, and the longest makespan that counts as met.
    ((1777, 431, 2210, 1303, 689), 2200),
    ((0, 2500, 900, 0, 3000), 2200),
    ((3000, 200, 0, 2000, 450), 2200),
    ((12000, 12000, 16000, 8000, 16000), 22000),
]


def with_mix(folder: str, quantities: tuple[int, ...]) -> Path:
    text = without_orders("westenberger_kallrath_x40")
    text += "".join(f"order N{n}: {q} of S{n}\n" for n, q in enumerate(quantities, 14) if q)
    (path := Path(folder, "mix.plant")).write_text(text)
    return path


def measure(name: str, path: Path, backend: str, limit: int, low: float, high: float) -> bool:
    result, run = solve(path, "--backend", backend, "--time-limit", limit)
    figures = (result.objective, result.bound, result.status, len(result.batches))
    row(name, backend, limit, result.method, *figures, round(run.seconds, 1), round(run.megabytes))
    return result.objective is not None and low <= result.objective <= high


def main() -> int:
    names = ("Objective", "Bound", "Status", "Batches", "Seconds", "MB")
    header("Plant", "Backend", "Limit, s", "Method", *names)
    met = [measure(run[0], MODELS / f"{run[0]}.plant", *run[1:]) for run in RUNS]
    with tempfile.TemporaryDirectory() as folder:
        for mix, most in MIXES:
            name = f"x40 with {', '.join(map(str, mix))} kg"
            met.append(measure(name, with_mix(folder, mix), "auto", 30, 0, most))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
