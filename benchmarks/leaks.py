"""200 solves in one process: what it holds before and after. Linux only."""

import gc
import os
import tempfile
import threading
from collections.abc import Callable

import psutil

import plantc

TEXT = """material A, B; unit U
task A { makes A; on U: size 4..10, time 1.5 }; task B { makes B; on U: size 5, time 1 }
order OA: 12 of A, due 2; order OB: 5 of B, due 1; minimize tardiness"""
SOLVES, WARM_UP = 200, 10
MOST_GROWTH = 5 * 2**20


def held() -> tuple[int, ...]:
    gc.collect()
    own = psutil.Process()
    counts = len(own.children(recursive=True)), own.num_fds(), threading.active_count()
    return *counts, len(os.listdir(tempfile.gettempdir())), own.memory_info().rss


def in_a_worker(index: int) -> plantc.Result:
    backend = ("cpsat", "native", "minizinc", "native", "auto", "native", "pyomo", "native")[
        index % 8
    ]
    return plantc.parse(TEXT).solve(backend, method="edd" if backend == "native" else None)


def extended(index: int) -> plantc.Result:
    model = plantc.parse(TEXT).compile(("cpsat", "pyomo")[index % 2], method="precedence")
    model.add(model.batches["B#1"].start >= model.time(1))
    return model.solve()


def measure(label: str, solve: Callable[[int], plantc.Result]) -> tuple[bool, bool]:
    """Whether all was solved with nothing left open, and whether the memory held still."""
    for index in range(WARM_UP):
        solve(index)
    before = held()
    is_solved = all(solve(index).has_schedule for index in range(SOLVES))
    *counts, memory = (after - first for first, after in zip(before, held(), strict=True))
    print(f"| {label} | {' | '.join(map(str, counts))} | {memory / 2**20:.1f} |", flush=True)
    return is_solved and not any(counts), memory < MOST_GROWTH


def main() -> None:
    print("| Growth | Processes | Open files | Threads | Temporary files | Memory, MB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        tempfile.tempdir = folder
        passed = [*measure("`model.solve`", in_a_worker)]
        # A solver in this process first fills the allocator's pools; a leak would go on growing.
        passed += measure("An extended model", extended)[:1]
        passed += measure("An extended model, the next 200", extended)
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
