"""What each name in a file stands for."""
