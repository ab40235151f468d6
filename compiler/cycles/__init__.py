"""What can be deduced about a cyclic plant."""
