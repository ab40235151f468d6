"""Solves a model for each combination of some parameters."""
