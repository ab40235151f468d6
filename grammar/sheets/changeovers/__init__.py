"""Reads `changeover from`, as a matrix or as a list of pairs."""
