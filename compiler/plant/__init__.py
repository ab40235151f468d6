"""The plant: its types, its graph, its routes and the features that it uses."""
