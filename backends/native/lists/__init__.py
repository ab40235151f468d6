"""A schedule as a list of batches, which a decoder times and annealing improves."""
