"""A cycle whose batches, sizes and times are chosen together, on a grid that wraps around."""
