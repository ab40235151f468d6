"""Job shops: recipes with unlimited storage, for the least makespan."""
