"""The planning board: a local page on which each action becomes a statement, and is replanned."""
