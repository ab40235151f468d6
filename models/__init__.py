"""Example plants, as `.plant` files beside this module."""
