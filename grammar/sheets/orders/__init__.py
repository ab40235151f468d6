"""Reads `orders from`, as a list or as a grid of demand."""
