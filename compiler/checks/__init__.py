"""Errors and warnings about a plant as a whole."""
