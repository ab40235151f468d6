"""The default backend on plants of real size. Exits with 1 if a run misses its bar.

    python benchmarks/search.py [FOLDER] [--plant 'works*'] [--seed 1] [--time-limit 5] [--cold]

It runs the paint works, the plants of `planted.py`, and those in FOLDER that are named below.
"""

from __future__ import annotations

import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from unittest import mock

import click
from measure import MODELS, header, row, run, solve, value
from planted import SHAPES, planted

import plantc
from plantc.report.outcomes import outcomes
from plantc.schedule.timeline import Timeline

FIVE_SEEDS = range(5)
MOST_MEGABYTES = 1000
MOST_OVERRUN_SECONDS = 2
MOST_COMPILING_SECONDS = 30
MOST_LATE = 0.01
MOST_LATE_WHEN_COLD = 0.02
COLD_SECONDS = 5
SECONDS_BY_WEEKS = {4: 10, 12: 30, 26: 30}
"""The length of a planted plant, and its time limit."""
DISPATCH_RULE = {
    ("site", 4): 33,
    ("site", 12): 33,
    ("site", 26): 0,
    ("works", 4): 9,
    ("works", 12): 31,
    ("works", 26): 129,
}
"""The planted plants in the folder, by kind and weeks, and the hours late of a dispatch rule."""
BEST_SEEN = {"tablets/pharma": 692, "yogurt/dairy": 118}
ABOVE_BEST_SEEN = 1.1
MOST_WHEN_OVERLOADED = 2660


@dataclass(frozen=True)
class Case:
    """A plant with its bar. A run must reach the objective or the share of late orders."""

    name: str
    path: Path
    seconds: float | None
    objective: float = -math.inf
    late_share: float = -math.inf
    seeds: Sequence[int] = (0,)

    @property
    def bar(self) -> str:
        bars = [f"{self.objective:g}"] if self.objective >= 0 else []
        if self.late_share >= 0:
            bars.append(f"{self.late_share:.0%} late")
        return " or ".join(bars)


def paint_works(is_cold: bool) -> Iterator[Case]:
    path = MODELS / "paint_works.plant"
    if is_cold:
        yield Case("paint_first_run", path, None, objective=10)
    else:
        yield Case("paint_demo", path, 20, objective=5)
        yield Case("paint_works", path, 5, objective=10, seeds=FIVE_SEEDS)


def planted_case(name: str, path: Path, weeks: int, is_cold: bool) -> Case:
    if is_cold:
        return Case(name, path, COLD_SECONDS, late_share=MOST_LATE_WHEN_COLD)
    return Case(name, path, SECONDS_BY_WEEKS[weeks], late_share=MOST_LATE)


def in_folder(folder: Path, is_cold: bool) -> Iterator[Case]:
    for (kind, weeks), hours_late in DISPATCH_RULE.items():
        name = f"{kind}_{weeks}_weeks"
        case = planted_case(name, folder / f"{name}.plant", weeks, is_cold)
        yield replace(case, objective=hours_late) if is_cold else case
    if is_cold:
        return
    yield Case("site_overloaded", folder / "site_overloaded.plant", 10, MOST_WHEN_OVERLOADED)
    for stem, best in BEST_SEEN.items():
        path = folder / f"{stem}.plant"
        yield Case(path.parent.name, path, 10, ABOVE_BEST_SEEN * best, seeds=FIVE_SEEDS)


def generated(folder: Path, plant_seed: int, is_cold: bool, names: Sequence[str]) -> Iterator[Case]:
    """Write the plants whose names are asked for into a folder."""
    for shape in SHAPES:
        for weeks in SECONDS_BY_WEEKS:
            name = f"planted_{shape}_{weeks}"
            if matches(name, names):
                path = folder / f"{name}.plant"
                path.write_text(planted(shape, plant_seed, weeks).text)
                yield planted_case(name, path, weeks, is_cold)


def matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


@contextmanager
def empty_cache() -> Iterator[None]:
    """The processes that start within the block find no compiled kernel."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield


def share_late(path: Path, result: plantc.Result) -> float:
    """The share of the orders that are late or dropped."""
    if not result.has_schedule:
        return 1.0
    orders = list(outcomes(Timeline(plantc.load(path)._plant, result)))
    return sum(order.status != "on time" for order in orders) / len(orders)


def measure_case(case: Case, seed: int, is_cold: bool) -> bool:
    """Print the row of one run, and return whether it met its bar."""
    flags = [] if case.seconds is None else ["--time-limit", case.seconds]
    with empty_cache() if is_cold else nullcontext():
        result, measured = solve(case.path, "--seed", seed, *flags)
    late = share_late(case.path, result)
    is_good = value(result) <= case.objective or late <= case.late_share
    is_in_time = case.seconds is None or measured.seconds <= case.seconds + MOST_OVERRUN_SECONDS
    met = is_good and is_in_time and measured.megabytes < MOST_MEGABYTES
    figures = result.objective, f"{late:.1%}", round(measured.seconds, 1), round(measured.megabytes)
    row(case.name, case.seconds, seed, *figures, case.bar, "yes" if met else "NO")
    return met


def measure_compiling() -> bool:
    """Print the row of `plantc warm-up` with an empty cache, and return whether it met its bar."""
    with empty_cache():
        measured = run("warm-up")
    met = measured.exit_status == 0 and measured.seconds < MOST_COMPILING_SECONDS
    figures = round(measured.seconds, 1), round(measured.megabytes), f"{MOST_COMPILING_SECONDS} s"
    row("warm-up", None, None, None, None, *figures, "yes" if met else "NO")
    return met


@click.command()
@click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--plant", "names", multiple=True, default=["*"], help="A name, or a pattern with *.")
@click.option("--seed", "seeds", multiple=True, type=int, help="In place of each plant's seeds.")
@click.option("--plant-seed", default=0, help="For the generated plants.")
@click.option("--time-limit", "limits", multiple=True, type=float, help="The bars stay the same.")
@click.option("--cold", is_flag=True, help="The bars of a first run, each with an empty cache.")
def main(
    folder: Path | None,
    names: Sequence[str],
    seeds: Sequence[int],
    plant_seed: int,
    limits: Sequence[float | None],
    cold: bool,
) -> None:
    """Run the default backend on plants of real size. Each option with a list can be repeated."""
    with tempfile.TemporaryDirectory() as scratch:
        cases = [*paint_works(cold), *(in_folder(folder, cold) if folder else ())]
        cases = [case for case in cases if matches(case.name, names)]
        cases += generated(Path(scratch), plant_seed, cold, names)
        times_compiling = cold and matches("warm-up", names)
        if not cases and not times_compiling:
            raise click.UsageError(f"no {'cold' if cold else 'warm'} run has such a name")
        for case in cases:
            if not case.path.is_file():
                raise click.UsageError(f"{case.path} is missing")
        if not cold:
            run("warm-up")
        header("Plant", "Limit, s", "Seed", "Objective", "Late", "Seconds", "MB", "Bar", "Met")
        met = [measure_compiling()] if times_compiling else []
        for case in cases:
            for seconds in limits or [case.seconds]:
                for seed in seeds or case.seeds:
                    met.append(measure_case(replace(case, seconds=seconds), seed, cold))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
