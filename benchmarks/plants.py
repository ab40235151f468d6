"""Seeded plants in the designs of the papers."""

from __future__ import annotations

import re
from pathlib import Path
from random import Random

from measure import MODELS

DUE_DATES = {"tight": (240, 300), "loose": (300, 360), "scattered": (240, 360)}


def without_orders(name: str) -> str:
    return re.sub(r"(?m)^order .*\n", "", (MODELS / f"{name}.plant").read_text())


def headers(scenario: str, seed: int, orders: int = 6) -> str:
    """Dessouky, Roberts, Dessouky and Wilson (1996), section 6. More orders stretch the dates."""
    random, (first, last) = Random(seed), DUE_DATES[scenario]
    last += 50 * (orders - 6)
    return without_orders("headers") + "".join(
        f"order O{n + 1}: {random.randint(3000, 4000)} of C{n % 3 + 1}, "
        f"due {random.randint(first, last)}\n"
        for n in range(orders)
    )


def pesticide(batches: int, largest: float, products: int, dates: int, seed: int) -> str:
    """Dessouky, Kijowski and Verma (1999), section 7, with batches of 1,000 kg."""
    random, lines, left = Random(seed), ["time in d", "unit Tank"], 1000 * batches
    used = set()
    while left:
        quantity, product = (
            min(left, random.randint(1, int(1000 * largest))),
            random.randint(1, products),
        )
        holding, backlog = (random.randint(1, 100) / 1000 for _ in range(2))
        lines.append(
            f"order O{len(lines) - 1}: {quantity} of P{product}, due {random.randint(1, dates)}, "
            f"holding {holding}, backlog {backlog}"
        )
        left -= quantity
        used.add(product)
    for product in sorted(used):
        lines.append(f"material P{product}")
        lines.append(
            f"task P{product} {{ makes P{product}; batches fewest; on Tank: size 1000, time 1 }}"
        )
    return "\n".join([*lines, "minimize holding + backlog"]) + "\n"


def campaigns(
    products: int, seed: int, scales: tuple[float, float, float], fixed: bool = False
) -> str:
    """Invented data with the cost ratios of Rajaram and Karmarkar (2004), section 4.

    `scales` multiply the rework, holding and setup costs. The reactor is about 70% loaded.
    """
    random, lines = Random(seed), ["time in d", "unit Reactor", "cycle 30" if fixed else "cycle"]
    demands = [50 * random.randint(3, 12) for _ in range(products)]
    time = 700 / sum(demands)
    for n, demand in enumerate(demands):
        setup = 10 * random.randint(20, 85)
        holding = scales[1] * setup * random.uniform(0.5, 1.5) / 10_000
        rate = f"{demand * 0.94:g}, disposal 0.05" if fixed else demand
        lines += [
            f"material G{n}: demand {rate}, holding {holding:.5f}",
            f"task G{n} {{ makes G{n}",
            f"  on Reactor: size 1000, time {time * random.uniform(0.8, 1.2):.6f}, "
            f"setup time {time * random.uniform(0.1, 0.45):.6f}, "
            f"setup cost {scales[2] * setup:.2f}",
            f"  quality target 70, tolerance 2%, deviation {random.uniform(1, 2.2):.2f}, "
            f"rework {scales[0] * setup * random.uniform(0.15, 0.45):.2f} }}",
        ]
    return "\n".join([*lines, "minimize cost + holding + rework + disposal"]) + "\n"


def weighted_tardiness(path: Path, number: int) -> str:
    """An instance of OR-Library's wt40, counted from 1."""
    numbers = path.read_text().split()[120 * (number - 1) : 120 * number]
    return "unit M\nminimize tardiness\n" + "".join(
        f"material J{n}\ntask J{n} {{ makes J{n}; on M: size 1, time {numbers[n]} }}\n"
        f"order J{n}: 1 of J{n}, due {numbers[80 + n]}, weight {numbers[40 + n]}\n"
        for n in range(40)
    )
