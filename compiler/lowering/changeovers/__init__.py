"""Lowers changeovers, for units and for tanks."""
