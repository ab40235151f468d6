"""The dispatch rules, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import inf
from random import Random

from plantc.backends.native.search.construction.dispatching import Rule
from plantc.backends.native.search.tables import Tables

_FIRST_RULES = [
    Rule(changeover_weight=12, cover=inf, is_by_unit=True),
    Rule(changeover_weight=4, cover=inf),
    Rule(changeover_weight=0.01, cover=0),
    Rule(changeover_weight=24, cover=inf, is_by_unit=True, safety_stock=0.5),
    Rule(changeover_weight=12, cover=inf),
    Rule(changeover_weight=4, cover=inf, is_by_unit=True, safety_stock=0.5),
]
_WEIGHTS, _COVERS, _SAFETY_STOCKS = (0.01, 2, 4, 8, 12, 18, 24, 48), (0, 10, 30, inf), (0.0, 0.5)


def rules_for(tables: Tables) -> Iterator[Rule]:
    """A few that differ widely, and then the other combinations. None repeats for this plant."""
    others = [Rule(*each) for each in product(_WEIGHTS, _COVERS, (False, True), _SAFETY_STOCKS)]
    Random(0).shuffle(others)
    has_tasks = any(variant.is_task for variant in tables.variants)
    has_tanks = any(variant.has_tanks for variant in tables.variants)
    has_sizes = any(variant.least < variant.most for variant in tables.variants)
    has_gaps = len(tables.gaps) > 1
    distinct = {
        Rule(
            changeover_weight=rule.changeover_weight if has_gaps else 1,
            cover=rule.cover if has_sizes else inf,
            is_by_unit=rule.is_by_unit and has_tasks,
            safety_stock=rule.safety_stock if has_tanks else 0.0,
        ): None
        for rule in (*_FIRST_RULES, *others)
    }
    return iter(distinct)
