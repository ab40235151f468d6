"""Builds a first list by dispatch rules, with nothing compiled. `rules.py` is the entry."""
