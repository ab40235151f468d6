"""What several commands share: exit codes, loading a model, and messages."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

import plantc
from plantc.grammar.diagnostics import error, printable

NO_SCHEDULE = 1
"""The exit code when there is no valid schedule."""
BAD_INPUT = 2
"""The exit code for a fault in the model, the options or the choice of solver."""

_SHORTEST_TIME_LIMIT = 0.001
"""Seconds. A time limit must stay positive, even if loading the model has used it up."""


def load_model(path: Path, settings: Sequence[str]) -> plantc.Model:
    """Load a model with the settings of `--set`, and print its warnings."""
    model = plantc.load(path, parameters=parameters_of(settings))
    for warning in model.warnings:
        complain(warning)
    return model


def parameters_of(settings: Sequence[str]) -> dict[str, str]:
    """Return the parameters that the `NAME=VALUE` settings of `--set` give."""
    parameters = {}
    for setting in settings:
        name, equals, value = setting.rpartition("=")
        if not equals:
            raise error(f"`--set {setting}` has no value", None, "write `--set NAME=VALUE`")
        parameters[name.strip()] = value
    return parameters


def complain(message: object) -> None:
    """Print a message on standard error, with its control characters made harmless."""
    lines = [printable(line) for line in str(message).split("\n")]
    print("\n".join(lines), file=sys.stderr)


def seconds_left(time_limit: float, started: float) -> float:
    """Return what remains of a time limit that began at `started`, on the monotonic clock.

    A limit that is not positive stays so, and the API refuses it.
    """
    elapsed = time.monotonic() - started
    return max(time_limit - elapsed, min(time_limit, _SHORTEST_TIME_LIMIT))


def input_files(path: Path, model: plantc.Model) -> list[Path]:
    """Return the model's file and the files that it reads. No output may replace them."""
    return [path, *map(Path, model.files)]


def json_file(option_value: str | None) -> Path | None:
    """Return the file that `--json` names, or None if it is absent or means standard output."""
    if option_value is None or option_value == "-":
        return None
    return Path(option_value)
