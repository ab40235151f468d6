"""The published single-stage plants. Exits with 1 if a value is missed or a claim is false."""

from __future__ import annotations

import math
import sys

from measure import MODELS, header, row, solve

ANY_SCHEDULE = math.inf
KNOWN = {"two_dates": 0, "1": 0, "2": 30.51, "3a": 14.90, "3b": 223.2123}
RUNS = [
    # The plant, the backend, the time limit, and how far above the known value it may end.
    *(("two_dates", backend, 30, 1e-4) for backend in ("pyomo", "cpsat", "minizinc")),
    *((plant, backend, 60, 1e-4) for plant in ("1", "2") for backend in ("pyomo", "cpsat")),
    *((plant, "minizinc", 10, ANY_SCHEDULE) for plant in ("1", "2")),
    ("3a", "cpsat", 60, 1e-4),
    ("3b", "cpsat", 120, 0.05),
]


def main() -> int:
    header("Plant", "Backend", "Limit, s", "Known", "Objective", "Status", "Seconds", "Met")
    missed = 0
    for name, backend, limit, allowance in RUNS:
        path, known = MODELS / f"lot_sizing_{name}.plant", KNOWN[name]
        result, measured = solve(path, "--backend", backend, "--time-limit", limit)
        reached = result.objective is not None and result.objective <= known + allowance
        honest = result.bound is None or result.bound <= known + 1e-4
        met = reached and honest and measured.seconds <= limit + 2
        missed += not met
        figures = (known, result.objective, result.status, round(measured.seconds, 1))
        row(name, backend, limit, *figures, "yes" if met else "NO")
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main())
