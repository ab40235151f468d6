"""Table 1 of Dessouky, Kijowski and Verma (1999), and `search` beside the MILP.

Usage: just_in_time.py [table|plants|race]. Each takes several minutes.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from measure import MODELS, header, row, solve, solve_here, solve_text, value
from plants import pesticide

PAPER: dict[tuple[int, int, int], list[tuple[float, float, float | None]]] = {
    # By batches, dates for each batch, and the largest order. For 2, 4 and 8 products:
    # iterative over greedy, iterative over serial, and optimal over iterative.
    (10, 1, 1): [(0.44, 0.71, 0.98), (0.43, 0.76, 0.96), (0.41, 0.83, 0.99)],
    (10, 1, 5): [(0.64, 0.98, 1.0), (0.6, 0.97, 1.0), (0.56, 0.98, 1.0)],
    (10, 2, 1): [(0.6, 0.56, 0.92), (0.59, 0.52, 0.87), (0.61, 0.55, 0.96)],
    (10, 2, 5): [(0.76, 0.94, 0.99), (0.72, 0.94, 0.99), (0.75, 0.96, 0.99)],
    (20, 1, 1): [(0.33, 0.64, 0.95), (0.37, 0.68, 0.97), (0.37, 0.74, None)],
    (20, 1, 5): [(0.56, 0.93, 0.99), (0.48, 0.93, 0.97), (0.52, 0.95, 0.97)],
    (20, 2, 1): [(0.54, 0.58, None), (0.54, 0.49, None), (0.55, 0.51, None)],
    (20, 2, 5): [(0.7, 0.83, 0.98), (0.7, 0.79, 0.97), (0.73, 0.86, 0.97)],
    (40, 1, 1): [(0.27, 0.59, None), (0.27, 0.61, None), (0.34, 0.67, None)],
    (40, 1, 5): [(0.45, 0.93, 0.99), (0.44, 0.9, 0.93), (0.45, 0.93, None)],
    (40, 2, 1): [(0.41, 0.55, None), (0.46, 0.55, None), (0.58, 0.52, None)],
    (40, 2, 5): [(0.64, 0.83, None), (0.69, 0.74, None), (0.68, 0.76, None)],
    (80, 1, 1): [(0.21, 0.54, None), (0.24, 0.57, None), (0.29, 0.61, None)],
    (80, 1, 5): [(0.36, 0.9, None), (0.36, 0.86, None), (0.38, 0.89, None)],
    (80, 2, 1): [(0.31, 0.52, None), (0.37, 0.52, None), (0.45, 0.51, None)],
    (80, 2, 5): [(0.57, 0.8, None), (0.57, 0.69, None), (0.61, 0.68, None)],
}
DRAWS, EXACT_SECONDS = 30, 12

Scenario = tuple[int, int, int, int]


def scenarios() -> Iterator[tuple[Scenario, tuple[float, float, float | None]]]:
    for (batches, stretch, largest), figures in PAPER.items():
        for products, published in zip((2, 4, 8), figures, strict=True):
            yield (batches, largest, products, stretch * batches), published


def ratios(scenario: Scenario) -> list[float | None]:
    """The columns for the MILP and `search` are of the first draw."""
    greedy, serial, iterative = (
        [
            value(solve_here(pesticide(*scenario, seed), "native", m, 60, True))
            for seed in range(DRAWS)
        ]
        for m in ("greedy", "serial", "iterative")
    )
    found: list[float | None] = [
        mean(a / b if b else 1 for a, b in zip(iterative, other, strict=True))
        for other in (greedy, serial)
    ]
    text = pesticide(*scenario, 0)
    exact = solve_here(text, "pyomo", "grid", EXACT_SECONDS) if scenario[0] <= 20 else None
    found.append(value(exact) / iterative[0] if exact and exact.status == "optimal" else None)
    return [*found, value(solve_here(text, "native", "search", 4)) / iterative[0]]


def table() -> bool:
    names = ("Iterative/greedy", "Iterative/serial", "Optimal/iterative")
    columns = (f"{name}{source}" for name in names for source in ("", ", paper"))
    header("Batches", "Largest order", "Products", "Dates", *columns, "Search/iterative")
    met, cases = True, dict(scenarios())
    with ProcessPoolExecutor(2) as pool:
        for (scenario, published), found in zip(
            cases.items(), pool.map(ratios, cases), strict=True
        ):
            ours = [None if each is None else round(each, 2) for each in found]
            row(
                *scenario,
                *(x for pair in zip(ours, published, strict=False) for x in pair),
                ours[-1],
            )
            met &= found[2] is None or (found[3] or 0) <= 1.01 * found[2]
    print(f"\n`search` is within 1% of every proved optimum: {met}")
    return met


def plants() -> bool:
    header("Plant", "Backend", "Method", "Limit, s", "Objective", "Bound", "Seconds", "MB")
    met = True
    for name, backend, method, limit, most in (
        ("pesticide", "pyomo", "grid", 60, 193.4611),
        ("pesticide", "cpsat", "grid", 60, 193.4611),
        ("pesticide", "minizinc", "grid", 10, 1e9),
        ("pesticide_large", "native", "search", 10, 3398),
        ("1,000 batches, 2,000 orders", "native", "iterative", 20, 1e9),
    ):
        flags = "--backend", backend, "--method", method, "--time-limit", limit
        path = MODELS / f"{name}.plant"
        result, run = (
            solve(path, *flags)
            if path.exists()
            else solve_text(pesticide(1000, 1, 8, 1000, 0), *flags)
        )
        figures = result.objective, result.bound, round(run.seconds, 1), round(run.megabytes)
        row(name, backend, method, limit, *figures)
        met &= value(result) <= most
    return met


def duel(scenario: Scenario) -> tuple[float, float, bool]:
    text, alone = pesticide(*scenario, 0), ("--workers", 1)
    search = solve_text(text, "--method", "search", "--time-limit", 10, *alone)[0]
    exact = solve_text(text, "--backend", "pyomo", "--time-limit", 60, *alone)[0]
    return value(search), value(exact), exact.status == "optimal"


def race() -> bool:
    header("Batches", "Largest order", "Products", "Dates", "Search, 10 s", "MILP, 60 s", "Proved")
    cases = [scenario for scenario, _ in scenarios() if scenario[0] >= 40]
    with ProcessPoolExecutor(2) as pool:
        for scenario, (search, exact, is_proved) in zip(cases, pool.map(duel, cases), strict=True):
            row(*scenario, round(search, 1), round(exact, 1), "yes" if is_proved else "")
    return True


if __name__ == "__main__":
    parts = {"table": table, "plants": plants, "race": race}
    sys.exit(int(not all([parts[name]() for name in sys.argv[1:] or parts])))  # noqa: C419
