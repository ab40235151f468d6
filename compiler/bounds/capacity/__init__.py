"""The capacity program: a relaxation that counts batches by period, and gives them no times."""
