"""Tiny plants of each kind, and the Hypothesis strategies that draw them."""
