"""Table 4 of Dessouky, Roberts, Dessouky and Wilson (1996), many orders, and `auto`."""

from __future__ import annotations

import sys
from statistics import mean

from measure import header, row, solve_here, solve_text, value
from plants import headers

METHODS = ("least-slack", "edd", "soq")
PAPER = {"tight": (54.5, 84.3, 112.7), "loose": (0.2, 27.7, 43.0), "scattered": (10.8, 53.2, 80.9)}


def tardiness(text: str, method: str) -> float:
    return value(solve_here(text, "native", method, 30))


def main() -> int:
    header("Due dates", *(name + source for name in METHODS for source in ("", ", paper")))
    met = True
    for scenario, published in PAPER.items():
        means = [
            mean(tardiness(headers(scenario, seed), m) for seed in range(100)) for m in METHODS
        ]
        row(scenario, *(round(x, 1) for pair in zip(means, published, strict=True) for x in pair))
        met &= means[0] == min(means) and means[0] <= published[0] + 1
    print()
    header("Orders", "Seconds")
    for orders, limit in ((6, 0.5), (200, 30)):
        result = solve_here(headers("tight", 0, orders), "native", "least-slack", 300)
        row(orders, round(result.seconds or 0, 2))
        met &= result.has_schedule and (result.seconds or 0) < limit
    print()
    header("Ten tight draws", "least-slack", "auto, 10 s")
    texts = [headers("tight", seed) for seed in range(100, 110)]
    pairs = [(tardiness(t, METHODS[0]), value(solve_text(t, "--time-limit", 10)[0])) for t in texts]
    first, second = map(mean, zip(*pairs, strict=True))
    row("Mean tardiness", round(first, 2), round(second, 2))
    return int(not (met and second < first and all(b <= a + 1e-6 for a, b in pairs)))


if __name__ == "__main__":
    sys.exit(main())
