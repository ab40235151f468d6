"""The formulation `grid`."""

from plantc.backends.formulations.grid.formulation import formulate, suits

__all__ = ["formulate", "suits"]
