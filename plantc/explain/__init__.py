"""Says why a plant has no schedule, or why an order is late."""
