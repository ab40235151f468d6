"""Marks the tests that `make test` leaves to `make test-long`."""

import pytest

LONG = ("tests/agreement/test_", "tests/proofs/test_arguments.py")
"""These solve hundreds of random plants."""
QUICK_ALL_THE_SAME = (
    "test_precedence_proves_the_oracles_optimum[cpsat]",
    "test_precedence_reaches_the_oracles_optimum[pyomo]",
    "test_a_list_that_the_decoder_calls_valid",
    "test_the_decoder_agrees_with_the_checker",
    "test_the_checker_gives_the_oracles_plan_its_value",
)
"""So a quick run still compares solvers and the search with the oracles and the checker."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(LONG) and not item.name.startswith(QUICK_ALL_THE_SAME):
            item.add_marker(pytest.mark.long)
