"""The scheduling primitives. Each finds the earliest fit, commits to it, and can undo that."""
