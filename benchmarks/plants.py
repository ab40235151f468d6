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
