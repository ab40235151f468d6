"""The options with which a board plans, and the command that plans in the same way."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from plantc import arguments
from plantc.board.storage import Storage
from plantc.grammar.diagnostics import printable


@dataclass(frozen=True)
class Settings:
    """What `plantc serve` passes on to each solve."""

    parameters: Mapping[str, str] = field(default_factory=dict)
    change_cost: float = 0.0
    workers: int | None = None

    def __post_init__(self) -> None:
        arguments.exact("change_cost", self.change_cost)
        arguments.check_workers(self.workers)

    def command(self, storage: Storage, now: str | None, is_cyclic: bool) -> str:
        """Return the command that replans the board's file, to be run in the model's folder."""
        words = ["plantc", "solve", _no_option(storage.statements.name)]
        for name, value in self.parameters.items():
            words += ["--set", f"{name}={value}"]
        if not is_cyclic:
            plan = f"{storage.folder.name}/{storage.plan.name}"
            words += ["--from", _no_option(plan), "--now", now or "0"]
            if self.change_cost:
                words += ["--change-cost", str(self.change_cost)]
        return printable(shlex.join(words))


def _no_option(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path
