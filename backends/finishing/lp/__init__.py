"""The linear program that re-times and re-sizes a schedule, with a module for each kind of rule."""
