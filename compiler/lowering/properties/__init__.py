"""The properties of statements: their table, the type of its rows, and how a value is read."""
