"""Table 4 of Dessouky, Roberts, Dessouky and Wilson (1996), and the time for many orders."""

from __future__ import annotations

import sys
from math import inf
from statistics import mean

from measure import header, row, solve_here
from plants import headers

METHODS = ("least-slack", "edd", "soq")
PAPER = {"tight": (54.5, 84.3, 112.7), "loose": (0.2, 27.7, 43.0), "scattered": (10.8, 53.2, 80.9)}


def tardiness(text: str, method: str) -> float:
    objective = solve_here(text, "native", method, 30).objective
    return inf if objective is None else objective


def main() -> int:
    header("Due dates", *(name + source for name in METHODS for source in ("", ", paper")))
    met = True
    for scenario, published in PAPER.items():
        means = [
            mean(tardiness(headers(scenario, seed), m) for seed in range(100)) for m in METHODS
        ]
        row(scenario, *(round(x, 1) for pair in zip(means, published, strict=True) for x in pair))
        met &= means[0] == min(means)
    print()
    header("Orders", "Seconds")
    for orders, limit in ((6, 0.5), (200, 30)):
        result = solve_here(headers("tight", 0, orders), "native", "least-slack", 300)
        row(orders, round(result.seconds or 0, 2))
        met &= result.has_schedule and (result.seconds or 0) < limit
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
