"""How materials move in a schedule: flows, lots, tanks and deliveries. Nothing here judges."""
