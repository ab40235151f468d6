"""Anneals a list of batches, window by window. `annealer.py` is the entry."""
