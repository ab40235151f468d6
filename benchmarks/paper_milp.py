"""The cluster MILP of Marchetti, Mendez and Cerda (2010), typed plainly into Pyomo, on HiGHS.

It has the paper's (6), (7), (9) to (13), (22), (23) and (25) to (28), for tardiness.
Usage: paper_milp.py DATA.json SECONDS. Prints the objective and whether it is proved.
"""

from __future__ import annotations

import json
import sys
import time
from itertools import combinations
from math import ceil
from pathlib import Path
from typing import Any

STARTED = time.monotonic()


def build(data: dict[str, Any]) -> Any:
    import pyomo.environ as pyo

    modes, horizon, model = data["modes"], data["horizon"], pyo.ConcreteModel()
    demand = {(product, due): amount for product, due, amount, _ in sorted(data["orders"])}
    counts = {
        (i, d): ceil(r / min(m[0] for m in modes[i].values())) for (i, d), r in demand.items()
    }
    clusters = [(i, d, j) for i, d in demand for j in modes[i]]
    slots = [(i, d, j, b) for i, d, j in clusters for b in range(counts[i, d])]
    pairs = [(*g, *h) for g, h in combinations(clusters, 2) if g[2] == h[2]]
    model.runs = runs = pyo.Var(slots, domain=pyo.Binary)
    model.extra = extra = pyo.Var(slots, domain=pyo.NonNegativeReals)
    model.used = used = pyo.Var(clusters, domain=pyo.Binary)
    model.start = start = pyo.Var(clusters, bounds=(0, horizon))
    model.before = before = pyo.Var([p for p in pairs if p[0] != p[3]], domain=pyo.Binary)
    model.late = late = pyo.Var(list(demand), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    add, made, work = model.rows.add, dict.fromkeys(clusters, 0), dict.fromkeys(clusters, 0)
    for slot in slots:
        i, d, j, b = slot
        least, most, fixed, slope = modes[i][j]
        made[i, d, j] += (size := least * runs[slot] + extra[slot])
        work[i, d, j] += fixed * runs[slot] + slope * size
        add(extra[slot] <= (most - least) * runs[slot])
        add(runs[slot] <= used[i, d, j])
        add(
            runs[slot] <= sum(runs[i, d, k, b - 1] for k in modes[i] if k <= j)
            if b
            else runs[slot] <= 1
        )
    for i, d in demand:
        for b in range(counts[i, d]):
            add(sum(runs[i, d, j, b] for j in modes[i]) <= 1)
        due = sum(amount for (k, e), amount in demand.items() if k == i and e <= d)
        add(sum(made[g] for g in clusters if g[0] == i and g[1] <= d) >= due)
    end = {g: start[g] + work[g] for g in clusters}
    for g in clusters:
        add(end[g] - g[1] <= late[g[:2]] + horizon * (1 - used[g]))
    for pair in pairs:
        g, h = pair[:3], pair[3:]
        apart, table = horizon * (2 - used[g] - used[h]), data["changeovers"][g[2]]
        if g[0] == h[0]:
            add(end[g] <= start[h] + apart)
        else:
            add(end[g] + table[g[0]][h[0]] <= start[h] + horizon * (1 - before[pair]) + apart)
            add(end[h] + table[h[0]][g[0]] <= start[g] + horizon * before[pair] + apart)
    for d, j in sorted({g[1:] for g in clusters}):
        own = [i for i, e, k in clusters if (e, k) == (d, j)]
        load = sum(work[g] for g in clusters if g[0] in own and g[1] <= d and g[2] == j)
        add(load <= d + sum(late[i, d] for i in own))
    model.goal = pyo.Objective(expr=sum(weight * late[i, d] for i, d, _, weight in data["orders"]))
    return model


def main() -> None:
    from pyomo.contrib.solver.solvers.highs import Highs

    model = build(json.loads(Path(sys.argv[1]).read_text()))
    results = Highs().solve(
        model,
        time_limit=max(0.1, float(sys.argv[2]) - (time.monotonic() - STARTED)),
        rel_gap=1e-6,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    is_proved = results.termination_condition.name == "convergenceCriteriaSatisfied"
    print(json.dumps([results.incumbent_objective, is_proved]))


if __name__ == "__main__":
    main()
