"""`plantc roll`: the model for the time from some instant of a plan on."""
