"""Searches for plants whose batches are given, so that only their units and order are left."""
