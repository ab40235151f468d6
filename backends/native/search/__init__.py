"""The general search: dispatch rules build a list of batches, and annealing improves it.

`lowering/` turns a plant into tables of a few scheduling primitives. The decoder places the batches
of a list one by one, with a module in `primitives/` for each. `method.py` is the entry.
"""
