"""The bounds that need a solver. They run after the first schedule, so as not to delay it."""

from plantc.backends.bounding.capacity import bound_by_capacity, bounding_alongside
from plantc.backends.bounding.relaxation import bound_by_relaxation
from plantc.backends.bounding.tightening import tighten_bound

__all__ = ["bound_by_capacity", "bound_by_relaxation", "bounding_alongside", "tighten_bound"]
