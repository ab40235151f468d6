"""The state of a board at one moment."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from plantc.board.journal import Journal
from plantc.board.plans import Plan
from plantc.board.reading import Reading
from plantc.board.replanning import Phase
from plantc.board.storage import Storage
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import ModelError, error
from plantc.model import Model
from plantc.schedule.types import Result


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """It never changes, so a page or an export can be made from it while the board goes on."""

    version: int
    """It rises with every change."""
    revision: int
    """It rises when the statements, `now` or the model change, but not with a better plan."""
    storage: Storage
    model: Model
    """The last one that had no errors."""
    reading: Reading
    journal: Journal
    text: str
    command: str
    now: Fraction | None
    plan: Plan | None
    before: Plan | None
    phase: Phase
    trouble: str
    """Why there is no schedule, or why the solver failed."""
    fault: str
    """What keeps the board from saving or reading, such as a full disk."""

    @property
    def plant(self) -> Plant:
        """The plant of the last model that had no errors."""
        return self.model._plant

    @property
    def has_valid_plan(self) -> bool:
        """Whether there is a plan that was checked against the files as they are."""
        return bool(self.plan and self.reading.model)

    def valid_plan(self) -> Result:
        """Return the plan. Raises ModelError unless it was checked against the present files."""
        if self.reading.model is None:
            raise ModelError(self.reading.diagnostics)
        if self.plan is None:
            raise error("there is no plan for the board's statements yet")
        return self.plan.result
