"""The MiniZinc emitter."""
