"""Recipes on the solver backends. Exits with 1 if a value is missed.

Usage: recipes.py DATA. DATA holds `jobshop/` and `flexible_jobshop/`.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from measure import MODELS, header, row, run, solve, value

RUNS = [
    # The plant, its storage, the backend, the time limit, and the known value.
    ("headers", "none", "cpsat", 60, 12.25),
    *(("ft06", "unlimited", backend, 30, 55) for backend in ("pyomo", "cpsat", "minizinc")),
    ("Mk01", "unlimited", "cpsat", 30, 40),
    *(("la01", "none", backend, 60, 793) for backend in ("cpsat", "auto")),
]


def main(data: Path) -> int:
    header("Plant", "Storage", "Backend", "Limit, s", "Known", "Objective", "Status", "Seconds")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for name, storage, backend, limit, known in RUNS:
            if not (path := MODELS / f"{name}.plant").exists():
                path = Path(folder, "shop.plant")
                run("import", next(data.glob(f"*/{name}.*")), "--storage", storage, "-o", path)
            result, measured = solve(path, "--backend", backend, "--time-limit", limit)
            figures = known, result.objective, result.status, round(measured.seconds, 1)
            row(name, storage, backend, limit, *figures)
            met &= value(result) <= known + 1e-4
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if sys.argv[1:] else __doc__)
