"""The arguments on which a status or a bound rests, as docs/internals/proofs.md explains them."""
