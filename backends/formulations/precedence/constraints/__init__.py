"""The constraints of `precedence` and `cluster`: one module for each construct."""
