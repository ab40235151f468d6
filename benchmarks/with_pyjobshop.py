"""A shop in PyJobShop, with its defaults.

Usage: with_pyjobshop.py DATA.json SECONDS. Prints the objective and whether it is proved.
"""

from __future__ import annotations

import json
import math
import os
import sys
import time
from itertools import pairwise
from pathlib import Path

STARTED = time.monotonic()


def main() -> None:
    from pyjobshop import Model

    data, model = json.loads(Path(sys.argv[1]).read_text()), Model()
    machines = {name: model.add_machine() for name in data["units"]}
    for due, weight, steps in data["jobs"]:
        job = model.add_job(weight=weight, due_date=due)
        tasks = [model.add_task(job) for _ in steps]
        for task, times in zip(tasks, steps, strict=True):
            for unit, duration in times.items():
                model.add_mode(task, machines[unit], duration)
        for first, second in pairwise(tasks):
            model.add_end_before_start(first, second)
    is_makespan = data["jobs"][0][0] is None
    model.set_objective(weight_makespan=int(is_makespan), weight_total_tardiness=1 - is_makespan)
    seconds = float(sys.argv[2]) - (time.monotonic() - STARTED)
    result = model.solve(
        time_limit=seconds, display=False, num_workers=len(os.sched_getaffinity(0))
    )
    objective = result.objective if math.isfinite(result.objective) else None
    print(json.dumps([objective, result.status.name == "OPTIMAL"]))


if __name__ == "__main__":
    main()
