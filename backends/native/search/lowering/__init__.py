"""Turns a plant into the tables that the decoder reads."""
