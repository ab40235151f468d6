"""Reads a cell as a number, a date or a name."""
