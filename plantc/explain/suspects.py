"""Where nothing is proved: the limits that a schedule for a looser plant breaks."""

from __future__ import annotations

from fractions import Fraction

from plantc.explain.limits import Limit, LimitKey
from plantc.explain.remedies import fitted, solve_for
from plantc.explain.trials import Trials
from plantc.explain.types import Remedy

_ROUNDS = (
    ("deadline", "horizon", "pin"),
    ("capacity", "tank capacity", "shelf life"),
    ("utility", "pickup"),
    ("changeover", "wait", "storage", "down", "campaign", "most", "fewest", "fill"),
    ("running", "idle", "rest", "least wait", "unit tanks", "in tanks"),
)
"""Each round lifts these kinds of limits as well."""
_SHARE = 0.3
"""The share of the remaining time for one trial."""


def suspects(trials: Trials, limits: list[Limit]) -> tuple[Remedy, ...] | None:
    """Return changes that together give a checked schedule, or None if no schedule is found."""
    lifted: list[Limit] = []
    for kinds in _ROUNDS:
        more = [limit for limit in limits if limit.kind in kinds]
        lifted += more
        relaxation: dict[LimitKey, Fraction | None] = {limit.key: None for limit in lifted}
        horizon = next((limit for limit in more if limit.kind == "horizon"), None)
        if horizon:  # a short schedule breaks it least
            solve_for(trials, horizon, relaxation, _SHARE)
        if more and not trials.is_over and trials.has_schedule(relaxation, _SHARE):
            _restore(trials, lifted, relaxation)
            broken = [limit for limit in lifted if limit.key in relaxation]
            for limit in broken:
                relaxation[limit.key] = fitted(trials, limit, relaxation)
            return tuple(limit.remedy(trials.plant, relaxation[limit.key]) for limit in broken)
    return None


def _restore(
    trials: Trials, limits: list[Limit], relaxation: dict[LimitKey, Fraction | None]
) -> None:
    """Take out of `relaxation` those of the limits that a known schedule meets."""
    keys = {limit.key for limit in limits}
    if trials.fits({key: amount for key, amount in relaxation.items() if key not in keys}):
        for key in keys:
            del relaxation[key]
    elif len(limits) > 1:
        middle = len(limits) // 2
        _restore(trials, limits[:middle], relaxation)
        _restore(trials, limits[middle:], relaxation)
