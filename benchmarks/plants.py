"""Seeded plants in the designs of the papers."""

from __future__ import annotations

import re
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
