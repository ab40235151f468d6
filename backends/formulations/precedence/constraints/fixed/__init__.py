"""What is fixed beforehand: pins, facts, and what has started under an earlier plan."""
