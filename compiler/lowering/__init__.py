"""Turns a syntax tree into a plant. `statements.py` is the entry."""
