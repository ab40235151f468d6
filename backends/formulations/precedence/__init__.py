"""The formulation `precedence`, and the parts that `cluster` shares with it."""

from plantc.backends.formulations.precedence.formulation import formulate

__all__ = ["formulate"]
