"""The formulation `precedence`, and the parts that `cluster` shares with it."""
