"""Native methods for state-task networks."""
