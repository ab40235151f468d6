"""Results for people: on a terminal, as a page, and as sheets."""
