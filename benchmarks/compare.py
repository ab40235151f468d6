"""plantc's default beside the paper's MILP and PyJobShop, with the same cores and time.

Usage: compare.py [DATA]. DATA holds `jobshop/`, `flexible_jobshop/` and `weighted_tardiness/`.
Exits with 1 if plantc loses more than one public instance in ten.
"""

from __future__ import annotations

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measure import MODELS, header, row, run, solve
from plants import weighted_tardiness

import plantc
from plantc.compiler.plant.types import Plant

LOT_SIZING = {
    "1": (0, 20),
    "2": (30.51, 200),
    "3a": (14.9, 15),
    "3b": (223.2123, 20),
    "large": (None, 10),
}
"""The known value, and the time limit."""
SHOPS = [*(f"la{n}" for n in range(16, 21)), "ft10", "abz5", *(f"Mk{n:02}" for n in range(1, 11))]
TARDY = range(5, 125, 12)
SECONDS = 20


def rival(script: str, data: object, seconds: float) -> tuple[float | None, bool, float]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data.json")).write_text(json.dumps(data))
        command = [sys.executable, str(Path(__file__).with_name(script)), str(path), str(seconds)]
        started = time.monotonic()
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    objective, is_proved = json.loads(output.splitlines()[-1])
    return objective, is_proved, time.monotonic() - started


def as_lots(plant: Plant) -> dict[str, object]:
    modes = {
        name: {
            unit: [float(x or 0) for x in (m.load.low, m.load.high, m.time.fixed, m.time.per_size)]
            for unit, m in process.last_step.modes.items()
        }
        for name, process in plant.processes.items()
    }
    orders = [
        (plant.makers_of[o.material][0].name, float(o.due or 0), float(o.quantity), float(o.weight))
        for o in plant.orders.values()
    ]
    changeovers = {
        unit: {a: {b: float(plant.changeover(unit, a, b).time) for b in modes} for a in modes}
        for unit in plant.units
    }
    return {
        "modes": modes,
        "orders": orders,
        "changeovers": changeovers,
        "horizon": float(plant.horizon or 0),
    }


def as_jobs(plant: Plant) -> dict[str, object]:
    jobs = [
        (
            None if order.due is None else int(order.due),
            int(order.weight),
            [
                {unit: int(mode.time.fixed) for unit, mode in step.modes.items()}
                for step in plant.makers_of[order.material][0].steps.values()
            ],
        )
        for order in plant.orders.values()
    ]
    return {"units": list(plant.units), "jobs": jobs}


def side_by_side(name: str, path: Path, known: float | None, seconds: float, is_shop: bool) -> bool:
    """Returns whether plantc is no worse."""
    result, measured = solve(path, "--time-limit", seconds)
    plant = plantc.load(path)._plant
    script, data = (
        ("with_pyjobshop.py", as_jobs(plant)) if is_shop else ("paper_milp.py", as_lots(plant))
    )
    objective, is_proved, spent = rival(script, data, seconds)
    ours = result.objective, "yes" if result.status == "optimal" else "", round(measured.seconds, 1)
    row(name, seconds, known, *ours, objective, "yes" if is_proved else "", round(spent, 1))
    return result.objective is not None and (
        objective is None or result.objective <= objective + 1e-4
    )


def public(data: Path, folder: Path) -> Iterator[tuple[str, Path, float]]:
    values = {
        line["instance"]: float(line.get("optimum") or line["upper_bound"])
        for table in data.glob("*/values.csv")
        for line in csv.DictReader(table.read_text().splitlines())
    }
    path = folder / "shop.plant"
    for name in SHOPS:
        run("import", next(data.glob(f"*/{name}.*")), "-o", path)
        yield name, path, values[name]
    optima = (data / "weighted_tardiness" / "wtopt40.txt").read_text().split()
    for number in TARDY:
        path.write_text(weighted_tardiness(data / "weighted_tardiness" / "wt40.txt", number))
        yield f"wt40, {number}", path, float(optima[number - 1])


def main() -> int:
    run("warm-up")
    columns = "Plant", "Limit, s", "Known", "plantc", "Proved", "Seconds"
    header(*columns, "Paper's MILP", "Proved", "Seconds")
    for name, (known, seconds) in LOT_SIZING.items():
        for _ in range(3 if name == "2" else 1):
            side_by_side(name, MODELS / f"lot_sizing_{name}.plant", known, seconds, False)
    if not sys.argv[1:]:
        return 0
    print()
    header(*columns, "PyJobShop", "Proved", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        met = [
            side_by_side(*each, SECONDS, True) for each in public(Path(sys.argv[1]), Path(folder))
        ]
    return int(sum(met) < 0.9 * len(met))


if __name__ == "__main__":
    sys.exit(main())
