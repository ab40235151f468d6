"""The sheet of a `for`: its rows, and its cells as the values that the body needs."""
