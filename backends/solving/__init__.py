"""Hands a program to a solver, and works out what its answer proves."""
