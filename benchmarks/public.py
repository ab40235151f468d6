"""The default backend on standard instances of the field: the median of three seeds, in 10 s.

Usage: public.py FOLDER [--plant PATTERN] [--seeds N]. FOLDER holds the instances as `.plant` files,
which are not part of plantc. Exits with 1 if a plant misses its bar or has no bound.
"""

from __future__ import annotations

import argparse
import statistics
from pathlib import Path
from typing import NamedTuple

from measure import header, row, solve, value

SECONDS = 10
AT_THE_BEST = 0.001
"""In percent. Published values are rounded."""


class Instance(NamedTuple):
    known: float
    bar: float
    """The largest gap to the known value, in percent."""
    is_maximised: bool = False
    needs_proof: bool = False
    on_every_seed: bool = False

    def gap(self, objective: float) -> float:
        return 100 * (objective - self.known) / self.known * (-1 if self.is_maximised else 1)


INSTANCES = {
    "sf_kondili_h8": Instance(1498.57, AT_THE_BEST, is_maximised=True),
    "sf_kondili_h12": Instance(2658.5, 1, is_maximised=True),
    "sf_ex1_h12": Instance(3463.6, 1, is_maximised=True),
    "linan_step1": Instance(14354.6, 1.5, is_maximised=True, on_every_seed=True),
    "chu_3": Instance(206500, AT_THE_BEST),
    "kopanos_e20": Instance(14.845, AT_THE_BEST),
    "kopanos_et13": Instance(3.071, AT_THE_BEST, needs_proof=True),
    "pmp_1": Instance(117, 1),
    "psp_100_1": Instance(10088, 1),
    "wtsds_1": Instance(453, 100 * (560 - 453) / 453),
    "wtsds_41": Instance(69102, 1),
    "jsblock_la16": Instance(1060, 12),
    "jsblock_la21": Instance(1428, 12),
    "fs_ta011": Instance(1554, 2),
    "js_ta71": Instance(5464, AT_THE_BEST, needs_proof=True),
}


def measure(path: Path, instance: Instance, seeds: int) -> tuple[float, bool]:
    """Print a row, and return the median gap and whether the bar is met."""
    runs = [solve(path, "--time-limit", SECONDS, "--seed", seed) for seed in range(seeds)]
    results = [result for result, _ in runs]
    gaps = [abs(value(r)) if r.objective is None else instance.gap(r.objective) for r in results]
    gap = statistics.median(gaps)
    bounds = [result.bound for result in results if result.bound is not None]
    proofs = sum(result.status == "optimal" for result in results)
    is_met = (
        (max(gaps) if instance.on_every_seed else gap) <= instance.bar
        and len(bounds) == seeds
        and (2 * proofs > seeds or not instance.needs_proof)
    )
    row(
        path.stem,
        instance.known,
        ", ".join(f"{value(result):g}" for result in results),
        round(gap, 2) + 0.0,
        round(statistics.median(bounds), 3) if bounds else None,
        proofs,
        round(statistics.median(run.seconds for _, run in runs), 1),
        "met" if is_met else "missed",
    )
    return gap, is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plant", default="*", help="a pattern for the names, such as 'wtsds*'")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    header("Plant", "Known", "Objectives", "Gap, %", "Bound", "Proofs", "Seconds", "Bar")
    outcomes = [
        measure(arguments.folder / f"{name}.plant", instance, arguments.seeds)
        for name, instance in INSTANCES.items()
        if Path(name).match(arguments.plant)
    ]
    print(f"\nThe mean gap is {statistics.fmean(gap for gap, _ in outcomes):.2f}%.")
    raise SystemExit(not all(is_met for _, is_met in outcomes))


if __name__ == "__main__":
    main()
