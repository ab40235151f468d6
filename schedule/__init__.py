"""Schedules and results: their types, their JSON, the checker and the objective terms."""
