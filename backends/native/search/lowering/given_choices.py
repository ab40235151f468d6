"""The choices of a plant, with one for each unit that a fact or a pin names."""

from __future__ import annotations

from fractions import Fraction

from plantc.compiler.plant.types import ZERO, Process
from plantc.compiler.presolve.choices import Choice, Choices

_NO_SIZE = Fraction(1), ZERO


def is_ruled_out(choice: Choice) -> bool:
    """Whether no batch can be planned with a choice, so that only a fact has it."""
    return choice.least > choice.most


class GivenChoices(Choices):
    """A fact may have run where the model allows nothing. Such a choice takes no size."""

    def _steps(self, process: Process) -> dict[str, list[Choice]]:
        found, plant = super()._steps(process), self.plant
        started = plant.past.started if plant.past else ()
        given = [batch.units for batch in started if batch.process == process.name]
        given += (pin.units for pin in plant.pins.values() if pin.process == process.name)
        for name, step in process.steps.items() if given else ():
            named = {units[name] for units in given if name in units}
            if not (named or found[name]):
                named = {next(iter(step.modes))}
            for unit in sorted(named - {choice.unit for choice in found[name]}):
                found[name].append(Choice(process, step, step.modes[unit], *_NO_SIZE))
        return found
