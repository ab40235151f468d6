"""Spends the time of a lane on the bound, by the relaxations that suit the objective."""

from __future__ import annotations

import threading

from plantc.backends.bounding.capacity import bound_by_capacity
from plantc.backends.bounding.early_orders import bound_by_early_orders
from plantc.backends.bounding.relaxation import bound_by_relaxation
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request

_RELAXATION_SHARE = 0.4
_EARLY_ORDERS_SHARE = 0.9


def tighten_bound(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Raise the bound until the rank is proved, the time is up or no relaxation is left."""
    bound_by_relaxation(request.part(_RELAXATION_SHARE), incumbent, stop)
    bound_by_early_orders(request.part(_EARLY_ORDERS_SHARE), incumbent, stop)
    bound_by_capacity(request, incumbent, stop, branches=True)
