"""The dispatch rules, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import product
from math import inf
from random import Random

from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule
from plantc.backends.native.search.construction.lot_dispatching import LotDispatcher
from plantc.backends.native.search.construction.timed_dispatching import TimedDispatcher
from plantc.backends.native.search.lowering.layout import Layout

_FIRST_RULES = [
    Rule(changeover_weight=12, cover=inf, is_by_unit=True),
    Rule(changeover_weight=4, cover=inf),
    Rule(changeover_weight=0.01, cover=0),
    Rule(changeover_weight=24, cover=inf, is_by_unit=True, safety_stock=0.5),
    Rule(changeover_weight=12, cover=inf),
    Rule(changeover_weight=4, cover=inf, is_by_unit=True, safety_stock=0.5),
]
_WEIGHTS, _COVERS, _SAFETY_STOCKS = (0.01, 2, 4, 8, 12, 18, 24, 48), (0, 10, 30, inf), (0.0, 0.5)
_FIRST_RULES_WITH_LOTS = [
    Rule(changeover_weight=12, cover=6, is_by_unit=True),
    Rule(changeover_weight=12, cover=12, is_by_unit=True),
    Rule(changeover_weight=4, cover=0, lot_cover=3, is_by_unit=True),
    Rule(changeover_weight=4, cover=3, is_by_unit=True),
    Rule(changeover_weight=0.01, cover=0, lot_cover=0),
    Rule(changeover_weight=4, cover=3, lot_cover=6, is_by_time=True),
]
_FIRST_RULES_WITH_LONG_RESTS = [
    Rule(changeover_weight=12, cover=6, is_by_time=True),
    Rule(changeover_weight=4, cover=3, lot_cover=12, is_by_time=True),
    Rule(changeover_weight=12, cover=6, is_by_unit=True),
    Rule(changeover_weight=4, cover=3, lot_cover=6, is_by_time=True),
    Rule(changeover_weight=4, cover=3, is_by_time=True),
    Rule(changeover_weight=12, cover=12, lot_cover=12, is_by_time=True),
]
_COVERS_WITH_LOTS, _LOT_COVERS = (0, 3, 6, 12, inf), (0, 3, 6, 12, inf)


def dispatcher_for(layout: Layout, rule: Rule, dropped: Collection[int] = ()) -> Dispatcher:
    if rule.is_by_time:
        return TimedDispatcher(layout, rule, dropped)
    has_streams = any(variant.has_streams for variant in layout.tables.variants)
    return (LotDispatcher if has_streams else Dispatcher)(layout, rule, dropped)


def rules_for(layout: Layout) -> Iterator[Rule]:
    """A few that differ widely, and then the other combinations. None repeats for this plant."""
    tables, firsts = layout.tables, _FIRST_RULES
    others = [Rule(*each) for each in product(_WEIGHTS, _COVERS, (False, True), _SAFETY_STOCKS)]
    if layout.has_pegs:
        firsts = _FIRST_RULES_WITH_LONG_RESTS if layout.has_long_rests else _FIRST_RULES_WITH_LOTS
        others = [
            Rule(weight, cover, is_by_unit=True, lot_cover=lots, is_by_time=layout.has_long_rests)
            for weight, cover, lots in product(_WEIGHTS, _COVERS_WITH_LOTS, _LOT_COVERS)
        ]
    Random(0).shuffle(others)
    has_tasks = any(variant.is_task for variant in tables.variants)
    has_reservoirs = any(variant.has_reservoirs for variant in tables.variants)
    has_sizes = any(variant.least < variant.most for variant in tables.variants)
    has_rests = any(material.is_pegged and material.has_rest for material in tables.materials)
    has_gaps = len(tables.gaps) > 1
    distinct = {
        rule._replace(
            changeover_weight=rule.changeover_weight if has_gaps else 1,
            cover=rule.cover if has_sizes else inf,
            is_by_unit=rule.is_by_unit and has_tasks and not rule.is_by_time,
            is_by_time=rule.is_by_time and has_rests,
            safety_stock=rule.safety_stock if has_reservoirs else 0.0,
        ): None
        for rule in (*firsts, *others)
    }
    return iter(distinct)
