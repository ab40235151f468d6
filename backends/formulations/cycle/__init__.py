"""The formulation `cycle`."""
