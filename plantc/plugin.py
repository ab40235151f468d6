"""The names that a package needs to add a backend: see docs/guides/adding-a-backend.md."""

from plantc.backends.solving.plugins import Answer, Column, Constraint, Problem

__all__ = ["Answer", "Column", "Constraint", "Problem"]
