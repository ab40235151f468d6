"""Native methods that insert one batch after another: for recipes, and for single tasks."""
