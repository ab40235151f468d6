"""The layout of each chart and drawing of a result. The page turns these into HTML."""
