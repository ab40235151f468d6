"""Chooses the methods for a request, and runs them in turn or side by side."""
