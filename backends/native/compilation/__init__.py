"""Compiles hot loops with numba, and keeps them on disk."""
