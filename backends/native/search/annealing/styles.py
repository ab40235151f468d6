"""How long a window a run of annealing takes, and how hot it starts.

No one choice suits all plants, so each run draws one, and what gains is drawn more often.
"""

from __future__ import annotations

from random import Random
from typing import NamedTuple

from plantc.backends.native.search.lowering.layout import Layout

WHOLE = 2**40
"""The window that holds any list."""
LONGEST_WHOLE = 200
"""In batches. A longer list is annealed in windows."""
_LONGEST_WITH_RESTS = 800
"""Unless its lots rest for so long that no window holds both their fills and their draws."""
_SHORT = 30
"""A list up to this long is always annealed whole."""
_LOOK_AHEADS = {12: 8, 18: 10, 26: 24, WHOLE: 0}
"""For each length of a window."""
_LOOK_AHEADS_WITH_PACKING = {50: 30, 70: 30, WHOLE: 0}
"""A window must hold several campaigns of recipes, with the tasks that pack their lots."""
_REWARD, _PENALTY, _LEAST_WEIGHT, _MOST_WEIGHT = 1.8, 0.6, 0.1, 10.0

# The ranges of the starting temperature, as parts of the usual rise that a move brings.
_FOR_A_SHORT_LIST = 0.05, 0.8
_FOR_A_SINGLE_STAGE = 0.08, 0.35
_FOR_A_WHOLE_LIST = 0.01, 0.06
_FOR_TANKS_HELD_LONG = 0.001, 0.02
_FOR_LOTS_THAT_WAIT = 0.1, 0.45
_FOR_A_WINDOW = 0.025, 0.1
_COOLING, _COLDEST_END = 10, 0.02
"""A run ends this many times colder than it starts, and at least this cold."""


class Style(NamedTuple):
    window: int
    """The batches that a run works on at a time. Each window begins halfway through the last."""
    look_ahead: int
    hot: float
    cold: float


class Styles:
    def __init__(self, layout: Layout, random: Random) -> None:
        self._random, tables = random, layout.tables
        self._longest_whole = _LONGEST_WITH_RESTS if layout.has_long_rests else LONGEST_WHOLE
        is_packed = layout.has_recipes_with_lots
        self._look_aheads = _LOOK_AHEADS_WITH_PACKING if is_packed else _LOOK_AHEADS
        has_only_tasks = all(
            each.is_task and not (each.has_reservoirs or each.has_lots) for each in tables.variants
        )
        self._is_single_stage = has_only_tasks and not tables.uses
        self._holds_tanks_long = layout.holds_tanks_long
        self._has_waiting_lots = layout.has_long_rests and layout.gains_by_waiting
        """Most moves then only shift a batch a little, so the usual rise is small."""
        self._keeps_to_whole = self._is_single_stage or self._holds_tanks_long
        weight = _LEAST_WEIGHT if self._keeps_to_whole else 1.0
        self._weights = dict.fromkeys(self._look_aheads, weight)
        prefers_whole = self._keeps_to_whole or self._has_waiting_lots
        self._weights[WHOLE] = _MOST_WEIGHT if prefers_whole else 1.0

    def draw(self, length: int, *, is_whole: bool) -> Style:
        """A style for a list of this many batches. `is_whole` rules out windows."""
        window = WHOLE
        if length > _SHORT and not is_whole:
            options = [
                each for each in self._weights if each < WHOLE or length <= self._longest_whole
            ]
            (window,) = self._random.choices(options, [self._weights[each] for each in options])
        if length <= _SHORT:
            low, high = _FOR_A_SHORT_LIST
        elif window < WHOLE:
            low, high = _FOR_A_WINDOW
        elif self._has_waiting_lots:
            low, high = _FOR_LOTS_THAT_WAIT
        elif self._holds_tanks_long:  # most moves delay weeks of batches, so the rise is large
            low, high = _FOR_TANKS_HELD_LONG
        else:
            low, high = _FOR_A_SINGLE_STAGE if self._is_single_stage else _FOR_A_WHOLE_LIST
        hot = low * (high / low) ** self._random.random()
        return Style(window, self._look_aheads[window], hot, min(_COLDEST_END, hot / _COOLING))

    def draw_window(self) -> Style:
        """A style with windows, whatever has gained so far."""
        window = self._random.choice([each for each in _LOOK_AHEADS if each < WHOLE])
        low, high = _FOR_A_WINDOW
        hot = low * (high / low) ** self._random.random()
        return Style(window, self._look_aheads[window], hot, min(_COLDEST_END, hot / _COOLING))

    def learn(self, style: Style, *, has_gained: bool) -> None:
        """Note how a run in a style has ended."""
        weight = self._weights[style.window] * (_REWARD if has_gained else _PENALTY)
        if self._keeps_to_whole and style.window == WHOLE:
            weight = max(1.0, weight)
        self._weights[style.window] = min(_MOST_WEIGHT, max(_LEAST_WEIGHT, weight))
