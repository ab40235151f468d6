"""How materials are kept: their flows, stocks, lots and tanks."""
