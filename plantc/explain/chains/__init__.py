"""Why an order is late: what each step of a schedule waited for, and the chain of such steps."""
