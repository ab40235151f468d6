"""The formulation `cycle`."""

from plantc.backends.formulations.cycle.formulation import formulate

__all__ = ["formulate"]
