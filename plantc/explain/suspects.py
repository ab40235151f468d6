"""Where nothing is proved: the limits that a schedule for a looser plant breaks."""

from __future__ import annotations

from fractions import Fraction

from plantc.explain.limits import Limit
from plantc.explain.remedies import fitted, solve_for
from plantc.explain.trials import Trials
from plantc.explain.types import Remedy

_ROUNDS = (
    ("deadline", "horizon"),
    ("capacity",),
    ("utility", "pickup"),
    ("changeover", "wait", "storage", "down", "campaign", "most", "fewest", "fill"),
)
"""Each round lifts these kinds of limits as well."""
_SHARE = 0.3


def suspects(trials: Trials, limits: list[Limit]) -> tuple[Remedy, ...] | None:
    """Changes that together give a checked schedule. None if no schedule is found."""
    lifted: list[Limit] = []
    for kinds in _ROUNDS:
        more = [limit for limit in limits if limit.key[0] in kinds]
        lifted += more
        easing: dict[tuple[object, ...], Fraction | None] = {x.key: None for x in lifted}
        if horizon := next((limit for limit in more if limit.key[0] == "horizon"), None):
            solve_for(trials, horizon, easing, _SHARE)
        if more and not trials.is_over and trials.has_schedule(easing, _SHARE):
            _restore(trials, lifted, easing)
            broken = [limit for limit in lifted if limit.key in easing]
            for limit in broken:
                easing[limit.key] = fitted(trials, limit, easing)
            return tuple(limit.remedy(trials.plant, easing[limit.key]) for limit in broken)
    return None


def _restore(
    trials: Trials, limits: list[Limit], easing: dict[tuple[object, ...], Fraction | None]
) -> None:
    """Takes out of `easing` those of the limits that a known schedule meets."""
    keys = {limit.key for limit in limits}
    if trials.fits({key: amount for key, amount in easing.items() if key not in keys}):
        for key in keys:
            del easing[key]
    elif limits[1:]:
        _restore(trials, limits[: len(limits) // 2], easing)
        _restore(trials, limits[len(limits) // 2 :], easing)
