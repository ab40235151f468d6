"""The formulation `grid`."""
