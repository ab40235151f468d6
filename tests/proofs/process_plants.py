"""Tiny process plants whose horizon, batch counts and sizes are left for presolve to limit."""

import re
from contextlib import suppress
from dataclasses import replace
from random import Random

import plantc

from ..agreement.drawing.process_strategies import FOCI, process_plant


def open_process_plant(random: Random, focus=None):
    """The text of a model that has no errors, and its plant."""
    while True:
        drawn = process_plant(random.randrange(10**9), focus or random.choice(FOCI))
        text = replace(drawn, has_resolution=random.random() < 0.3).text()
        if random.random() < 0.6 and "value" not in text and "profit" not in text:
            text = re.sub(r"horizon .*\n", "", text)
        if random.random() < 0.6:
            text = re.sub(r"batches 0\.\.\d+; ", "", text)
        if random.random() < 0.3:
            text = re.sub(r"size (\d+)\.\.\d+", r"size \1..40", text)
        if random.random() < 0.3:
            text = re.sub(r"due (\d+)", lambda due: f"due {3 * int(due[1])}", text)
        if random.random() < 0.15:
            text += "fill by due date\n"
        with suppress(plantc.ModelError):
            return text, plantc.parse(text)._plant
