"""From syntax to the plant graph: names, measures, checks, and analyses of the plant."""
