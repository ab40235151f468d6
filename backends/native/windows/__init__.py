"""The method `windows`: fix-and-optimise on the formulations `grid` and `events`."""
