"""The Pyomo emitter, and LP and MPS files."""
