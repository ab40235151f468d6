"""The regret of `auto`: how much worse it is than the best named method, in the same time.

Usage: regret.py [FOLDER] [--plant PATTERN] [--keep FILE]. It runs the example plants and those in
FOLDER. The named methods are each native one, and each formulation on Pyomo and on CP-SAT. They are
left out where `auto` proves its result, as none could then be better.

Exits with 1 if the regret is above 1% on more than one plant in ten, or above 3% on any, or if a
result of `auto` has no bound.
"""

from __future__ import annotations

import argparse
import json
import math
import tempfile
from pathlib import Path

from measure import MODELS, header, row, run, solve, value

import plantc
from plantc.backends.methods import NATIVE, able

SECONDS = 10


def named_values(path: Path, known: dict[str, float | None]) -> dict[str, float]:
    """The objective of each named method that finds a schedule. `known` spares and keeps runs."""
    for method in able(plantc.load(path)._plant):
        for backend in ["native"] if method in NATIVE else ["pyomo", "cpsat"]:
            if (label := f"{method} on {backend}") not in known:
                known[label] = objective(path, "--backend", backend, "--method", method)
    return {label: found for label, found in known.items() if found is not None}


def objective(path: Path, *flags: object) -> float | None:
    """None if the method refuses the plant, or finds no schedule."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        if run("solve", path, "--time-limit", SECONDS, *flags, "--json", result).exit_status:
            return None
        return plantc.load_result(result).objective


def measure(path: Path, known: dict[str, float | None]) -> tuple[float, bool]:
    """Print a row, and return the regret in percent and whether `auto` has a bound."""
    result, _ = solve(path, "--time-limit", SECONDS)
    sign = plantc.load(path)._plant.objectives[0].sign
    values = {} if result.status == "optimal" else named_values(path, known)
    best = min(values, key=lambda label: sign * values[label], default=None)
    regret = 0.0
    if best and result.objective is None:
        regret = math.inf
    elif best and (loss := sign * (value(result) - values[best])) > 1e-6:
        regret = 100 * loss / abs(values[best]) if values[best] else math.inf
    named = values[best] if best else None
    row(path.stem, result.objective, result.bound, named, best, round(regret, 2))
    return regret, result.bound is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--plant", default="*", help="a pattern for the names, such as 'lot*'")
    parser.add_argument("--keep", type=Path, help="keeps the named methods' values between runs")
    arguments = parser.parse_args()
    keep = arguments.keep
    known = json.loads(keep.read_text()) if keep and keep.exists() else {}
    folders = [MODELS, *([arguments.folder] if arguments.folder else [])]
    paths = [path for each in folders for path in sorted(each.glob(f"{arguments.plant}.plant"))]

    header("Plant", "auto", "Bound", "Best named", "Method", "Regret, %")
    outcomes = []
    for path in paths:
        outcomes.append(measure(path, known.setdefault(path.stem, {})))
        if keep:
            keep.write_text(json.dumps(known, indent=1))
    regrets = [regret for regret, _ in outcomes]
    above = sum(regret > 1 for regret in regrets)
    print(f"\n{above} of {len(regrets)} are above 1%, and the largest is {max(regrets):.2f}%.")
    is_met = 10 * above <= len(regrets) and max(regrets) <= 3
    raise SystemExit(not (is_met and all(has_bound for _, has_bound in outcomes)))


if __name__ == "__main__":
    main()
