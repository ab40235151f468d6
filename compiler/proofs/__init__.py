"""The arguments on which a status or a bound rests. docs/proofs.md gives the reasoning of each."""
