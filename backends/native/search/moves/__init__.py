"""The changes to a list that annealing tries. `choosing.py` picks one."""
