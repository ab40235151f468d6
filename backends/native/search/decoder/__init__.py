"""Places the batches of a list one by one, each as early as it fits. `batches.py` is the entry."""
