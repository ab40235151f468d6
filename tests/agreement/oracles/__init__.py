"""Brute-force optima of tiny plants, written from the language alone, and their own tests."""
