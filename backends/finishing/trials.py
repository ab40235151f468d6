"""Tries changes to a valid schedule on the checker, within a budget of checks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace

from plantc.backends.finishing.lots.mending import with_mended_lots
from plantc.backends.finishing.stock_levels import Balance
from plantc.backends.finishing.tidy import is_better, listed_cleanings
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.types import Batch, Schedule

_CHECKED_BATCHES = 3000
"""A check takes as long as the schedule is, so a step's budget is this many batches."""


class Trials:
    """A valid schedule, which a changed one replaces if that is valid and no worse."""

    def __init__(self, plant: Plant, schedule: Schedule, verdict: Verdict) -> None:
        self.plant, self.schedule, self._verdict = plant, schedule, verdict
        self._balance: Balance | None = None
        self.checks_left = 0

    @property
    def balance(self) -> Balance:
        """The stocks and the allocated amounts of the schedule."""
        if self._balance is None:
            self._balance = Balance(self.plant, self.schedule)
        return self._balance

    def renew_budget(self, least: int) -> None:
        """Gives the next step its checks: fewer for a longer schedule, but at least `least`."""
        self.checks_left = max(least, _CHECKED_BATCHES // max(1, len(self.schedule.batches)))

    def accepts(self, changed: Schedule) -> bool:
        """Checks a changed schedule, and keeps it if nothing is lost.

        Its lots are mended first, and it loses the cleanings that no batch follows any more.
        """
        self.checks_left -= 1
        if changed.lots:
            changed = with_mended_lots(self.balance.timeline, changed)
        if changed.cleanings:
            changed = replace(changed, cleanings=listed_cleanings(self.plant, changed))
        found = check_schedule(self.plant, changed)
        if not found.ok or is_better(self.plant, self._verdict.objectives, found.objectives):
            return False
        self.schedule, self._verdict, self._balance = changed, found, None
        return True

    def change_in_groups(
        self, change: Callable[[Balance, Collection[str]], Schedule | None]
    ) -> None:
        """Changes all batches at once, and halves a group whose change is refused.

        `change` gets the ids of a group. It returns None if it has nothing to change.
        """
        self.renew_budget(least=4)
        groups = deque([self.schedule.batches])
        while groups and self.checks_left > 0:
            group = groups.popleft()
            changed = change(self.balance, {batch.id for batch in group})
            if changed is None or self.accepts(changed):
                continue
            suspects = _altered(group, changed)
            if len(suspects) > 1:
                middle = len(suspects) // 2
                groups += (suspects[middle:], suspects[:middle])


def _altered(group: tuple[Batch, ...], changed: Schedule) -> tuple[Batch, ...]:
    """The batches of a group that a changed schedule lacks, or has at another size."""
    sizes = {batch.id: batch.size for batch in changed.batches}
    return tuple(batch for batch in group if sizes.get(batch.id) != batch.size)
