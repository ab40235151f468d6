"""Anneals a list of batches."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import kernel, part
from plantc.backends.native.lists import edits
from plantc.backends.native.lists.decoder import decode
from plantc.backends.native.lists.moves import Mix, change
from plantc.backends.native.lists.records import (
    BEST,
    CURRENT,
    TRIAL,
    VIOLATION,
    Floats,
    Floor,
    Routes,
    State,
    Tables,
    Work,
)


@kernel
def anneal(
    t: Tables,
    r: Routes | None,
    f: Floor | None,
    w: Work,
    s: State,
    mix: Mix,
    weights: Floats,
    rises: Floats,
    steps: int,
    hot: float,
    cold: float,
    seed: int,
) -> None:
    """`weights` has a row that guides the search, one that says which list is best, and one that
    is only measured: `rises` gets its changes among valid lists. It ends with the best list timed.
    """
    np.random.seed(seed)
    edits.copy(s, BEST, TRIAL)
    decode(t, r, f, w, s)
    lowest = w.terms[VIOLATION], _worth(w, weights[1])
    edits.copy(s, CURRENT, TRIAL)
    decode(t, r, f, w, s)
    edits.copy(s, TRIAL, CURRENT)
    now, measured, temperature = _worth(w, weights[0]), _worth(w, weights[2]), hot
    cooling, violation = (cold / hot) ** (1 / max(1, steps)), w.terms[VIOLATION]
    for step in range(steps):
        temperature *= cooling
        edits.copy(s, CURRENT, TRIAL)
        if not change(t, s, mix):
            continue
        decode(t, r, f, w, s)
        found = _worth(w, weights[0])
        if step < len(rises) and (violation or not w.terms[VIOLATION]):
            rises[step] = _worth(w, weights[2]) - measured
        if found <= now or found <= now - temperature * np.log(1 - np.random.random()):
            now, measured, violation = found, _worth(w, weights[2]), w.terms[VIOLATION]
            if mix.is_sorted:
                _sort(s)
            edits.copy(s, TRIAL, CURRENT)
            reached = violation, _worth(w, weights[1])
            if reached < lowest:
                lowest = reached
                edits.copy(s, TRIAL, BEST)
    edits.copy(s, BEST, TRIAL)
    decode(t, r, f, w, s)
    edits.copy(s, TRIAL, BEST)


@part
def _worth(w: Work, weights: Floats) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index] * w.terms[index]
    return total


@part
def _sort(s: State) -> None:
    rows = s.rows[TRIAL]
    for at in range(1, s.counts[TRIAL, -1]):
        to = at
        while to and rows[to - 1]["start"] > rows[at]["start"]:
            to -= 1
        if to < at:
            edits.shift(s, at, to)
