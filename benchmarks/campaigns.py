"""Cycles in the design of Rajaram and Karmarkar (2004), on invented plants.

Each figure is the gap to plantc's lower bound, in percent. Exits with 1 if `search` misses a bar.
"""

from __future__ import annotations

import sys
from itertools import product
from statistics import mean

from measure import MODELS, header, row, solve_here, solve_text, value
from plants import campaigns

import plantc

FREE, FIXED = ("model-based", "feasibility"), ("operational", "backward")
SCALES = [(rework, holding, setup) for rework, holding, setup in product((1 / 3, 3), repeat=3)]


def gap(result: plantc.Result) -> float:
    return 100 * (value(result) / (result.bound or 1e-9) - 1)


def measure(name: str, texts: list[str], methods: tuple[str, str], seconds: int) -> list[float]:
    """Returns the gaps of `search`."""
    gaps = {method: [gap(solve_here(t, "native", method, 60)) for t in texts] for method in methods}
    runs = [solve_text(text, "--time-limit", seconds) for text in texts]
    found = [gap(result) for result, _ in runs]
    if any(
        ours > other + 1e-6 for own in gaps.values() for ours, other in zip(found, own, strict=True)
    ):
        raise SystemExit(f"{name}: `search` is worse than a heuristic")
    cells = (
        f"{mean(own):.2f}" + (f" ({max(own):.2f})" if own[1:] else "")
        for own in (*gaps.values(), found)
    )
    row(name, ", ".join(methods), *cells, seconds, round(max(run.megabytes for _, run in runs)))
    return found


def main() -> int:
    header("Plants", "Heuristics", "First", "Second", "Search", "Limit, s", "MB")
    bars = measure("sorbitol", [(MODELS / "sorbitol.plant").read_text()], FREE, 20)
    measure("starches", [(MODELS / "starches.plant").read_text()], FIXED, 20)
    for methods, kind in ((FREE, "free"), (FIXED, "fixed")):
        texts = [campaigns(8, seed, scales, methods == FIXED) for seed, scales in enumerate(SCALES)]
        found = measure(f"8 products, {kind}", texts, methods, 8)
        bars += found * (methods == FREE)
        texts = [campaigns(300, seed, SCALES[seed], methods == FIXED) for seed in (1, 6)]
        measure(f"300 products, {kind}", texts, methods, 30)
    return int(max(bars) > 4)


if __name__ == "__main__":
    sys.exit(main())
