"""What is done to any schedule before it is checked and returned."""
