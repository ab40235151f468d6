"""Plants from Python values, and plants back to text."""
