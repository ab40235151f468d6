"""Methods that need no formulation."""
