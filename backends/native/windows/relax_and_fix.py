"""Relax-and-fix: decides a stretch block by block, while later blocks may hold fractions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from plantc.backends.native.windows.submodels import Answer, Mask, Neighbourhood, Submodels
from plantc.backends.program import Values

_NODES = 300
_RETRY_NODES_FACTOR = 4
_MOST_FAILURES = 4
_HASTY_GAP = 1e-3


class RelaxAndFix:
    """One pass over a stretch, which can pause after any block."""

    def __init__(
        self,
        model: Submodels,
        chosen: Mask,
        blocks: list[Mask],
        limit: float,
        *,
        is_hasty: bool = False,
    ) -> None:
        """Decisions outside the blocks stay as `chosen`. The first rank must reach `limit`."""
        self.model = model
        self.values: Values | None = None
        """The solution, once every block is settled."""
        self.is_over = False
        self._chosen = chosen
        self._blocks = blocks
        self._limit = limit
        self._is_hasty = is_hasty
        self._settled = 0
        self._failures = 0
        self._nodes = _NODES

    def settle_block(self, solve: Callable[[Submodels, Neighbourhood], Answer]) -> None:
        """Solve the next block."""
        block, *later = self._blocks[self._settled :]
        free = np.logical_or.reduce([block, *later])
        neighbourhood = Neighbourhood(self._chosen, free, [self._limit], self._nodes, free & ~block)
        if self._is_hasty:
            neighbourhood = neighbourhood._replace(nodes=self._nodes // 3, gap=_HASTY_GAP)
        answer = solve(self.model, neighbourhood)
        if answer.values is None:
            if not answer.is_cut_short:
                self._recover(answer)
        elif later:
            self._chosen = self.model.chosen_in(answer.values)
            self._settled += 1
            self._nodes = _NODES
        else:
            self.values = answer.values
            self.is_over = True

    def _recover(self, answer: Answer) -> None:
        """A block with no solution is joined to the one before, and a hard one gets more nodes.

        A pass that has a limit gives up at once, as there is a schedule to go back to.
        """
        self._failures += 1
        is_hopeless = answer.is_complete and not self._settled
        if is_hopeless or self._limit < np.inf or self._failures >= _MOST_FAILURES:
            self.is_over = True
        elif answer.is_complete:
            failed = self._blocks.pop(self._settled)
            self._settled -= 1
            self._blocks[self._settled] = self._blocks[self._settled] | failed
        else:
            self._nodes *= _RETRY_NODES_FACTOR


def blocks_of(model: Submodels, stretch: Mask, size: float) -> list[Mask]:
    """The decisions of a stretch, cut between points into blocks of about this size, in order."""
    width = max(1, round(size * model.length / max(1, len(stretch))))
    numbers = model.points // width
    return [stretch & (numbers == each) for each in np.unique(numbers[stretch])] or [stretch]
