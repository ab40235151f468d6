"""The statement `for`, which is replaced by a copy of its body for each value."""
