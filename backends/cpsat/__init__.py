"""The CP-SAT emitter."""
