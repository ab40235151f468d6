"""The worker process, clocks, cores, and requests to stop."""
