"""A solver's claim counts only if the solver made it within its time limit.

A solver that is cut short can mistake the work that it left undone for a finished search. CBC, for
one, answers "infeasible" if time runs out in its preprocessing.
"""

from __future__ import annotations

from dataclasses import replace

from plantc.backends.solving.engine import Outcome


def unless_overtime(outcome: Outcome, seconds_used: float, limit: float) -> Outcome:
    """The outcome, less its proof if the run used up its limit. The solution is kept.

    A solver that admits to having stopped keeps its bound, which covers the work left undone.
    """
    if outcome.status == "stopped" or seconds_used < limit:
        return outcome
    return replace(outcome, status="stopped", bound=None)
