"""The brewery, the dairy and the tablet site. Exits with 1 if a run misses its bar.

    python benchmarks/industries.py [--plant dairy] [--seed 1]

Each must have a schedule within 5 s, and each seed must end within 10% of the best seen at 30 s.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import click
from measure import MODELS, header, row, run, solve, value

FIRST_SECONDS, FULL_SECONDS = 5, 30
MOST_OVERRUN_SECONDS = 2
MOST_ABOVE_BEST = 0.1
BEST_SEEN = {"brewery": 15839, "dairy": 14654, "tablets": 39387}
"""The least objective value of any run so far. A run that beats it sets the bar for the others."""


def measure_first_schedule(name: str, seed: int) -> bool:
    """Print the row of a short run, and return whether it had a schedule in time."""
    result, measured = solve(
        MODELS / f"{name}.plant", "--seed", seed, "--time-limit", FIRST_SECONDS
    )
    met = result.has_schedule and measured.seconds <= FIRST_SECONDS + MOST_OVERRUN_SECONDS
    figures = result.objective, None, round(measured.seconds, 1), round(measured.megabytes)
    row(name, FIRST_SECONDS, seed, *figures, "yes" if met else "NO")
    return met


def measure_spread(name: str, seeds: Sequence[int]) -> bool:
    """Print a row for each seed, and return whether all ended near the best seen."""
    path = MODELS / f"{name}.plant"
    runs = {seed: solve(path, "--seed", seed, "--time-limit", FULL_SECONDS) for seed in seeds}
    best = min(BEST_SEEN[name], *(value(result) for result, _ in runs.values()))
    met = []
    for seed, (result, measured) in runs.items():
        above = value(result) / best - 1
        is_in_time = measured.seconds <= FULL_SECONDS + MOST_OVERRUN_SECONDS
        met.append(above <= MOST_ABOVE_BEST and is_in_time)
        share = f"{above:.1%}" if math.isfinite(above) else None
        figures = result.objective, share, round(measured.seconds, 1), round(measured.megabytes)
        row(name, FULL_SECONDS, seed, *figures, "yes" if met[-1] else "NO")
    return all(met)


@click.command()
@click.option(
    "--plant", "names", multiple=True, default=list(BEST_SEEN), type=click.Choice(list(BEST_SEEN))
)
@click.option("--seed", "seeds", multiple=True, default=list(range(5)), type=int)
def main(names: Sequence[str], seeds: Sequence[int]) -> None:
    """Run the default backend on the examples of three industries. Each option can be repeated."""
    run("warm-up")
    header("Plant", "Limit, s", "Seed", "Objective", "Above the best", "Seconds", "MB", "Met")
    met = []
    for name in names:
        met += [measure_first_schedule(name, seeds[0]), measure_spread(name, seeds)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
