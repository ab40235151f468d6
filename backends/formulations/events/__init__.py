"""The formulation `events`, in continuous time with unit-specific event points."""

from plantc.backends.formulations.events.formulation import formulate

__all__ = ["formulate"]
