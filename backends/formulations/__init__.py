"""Formulations: each turns a plant into a program, and a solution back into a schedule."""
