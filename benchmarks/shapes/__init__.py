"""Kinds of plant for `planted.py`. Each module simulates a plain campaign plan for one."""
