"""The names that a package needs to add a backend. docs/backends.md is the guide."""

from plantc.backends.solving.plugins import Answer, Column, Constraint, Problem

__all__ = ["Answer", "Column", "Constraint", "Problem"]
