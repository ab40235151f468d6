"""The function `sweep`."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from plantc import files
from plantc.grammar.diagnostics import error
from plantc.grammar.files import StrPath
from plantc.model import Model
from plantc.sweeps.journal import Journal, keys
from plantc.sweeps.rows import SweepRow
from plantc.sweeps.scenarios import Values, combinations, refuse_unknown_names, texts_of
from plantc.sweeps.solving import Outcome, Settings

_MOST_WORKERS = 1024

_Runner = Callable[
    [Model, Settings, Mapping[int, Mapping[str, str]], int | None],
    Generator[tuple[int, Outcome], None, None],
]
"""A function that solves numbered scenarios, and yields each number with its outcome."""


class _Rows(list[SweepRow]):
    """A list that a prompt or a notebook shows as its table."""

    def __repr__(self) -> str:
        from plantc.report.terminal import aligned
        from plantc.sweeps.tables import comparison  # which imports rich

        return "\n".join(aligned(comparison(self))) if self else "[]"

    def _repr_html_(self) -> str | None:
        from plantc.sweeps.tables import to_html

        return to_html(self) if self else None


def sweep(
    model: Model,
    values: Values,
    *,
    backend: str = "auto",
    method: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    journal: StrPath | None = None,
    fresh: bool = False,
    on_row: Callable[[SweepRow], None] | None = None,
) -> list[SweepRow]:
    """Solve a model for each combination of `values`, and return a row for each, in order.

    A scenario has a row even if it fails or Ctrl-C comes first. `workers` scenarios run at a time,
    on one core each: here, or on the Dask scheduler at the address `cluster`. The time limit and
    the work limit apply to each scenario. What a `journal` holds is not solved again, unless
    `fresh` empties it. `on_row` is called with each row as it arrives, before the best is known.

    Raises ModelError for bad arguments, and SolverError if the cluster cannot serve.
    """
    scenarios = combinations(values)
    settings = Settings(backend, method, solver, time_limit, work_limit, seed)
    refuse_unknown_names(scenarios[0], model.parameters)
    settings.check(model._plant)
    _check_arguments(model, workers, cluster, journal)
    progress = _Progress([SweepRow(each) for each in scenarios], on_row)
    with suppress(KeyboardInterrupt), _runner(cluster) as run:
        open_journal = None if journal is None else Journal(Path(journal), fresh=fresh)
        _solve_missing(model, settings, workers, run, open_journal, progress)
    return _Rows(progress.ranked())


def _check_arguments(
    model: Model, workers: int | None, cluster: str | None, journal: StrPath | None
) -> None:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise error(f"the number of workers must be from 1 to {_MOST_WORKERS}, not {workers}")
    if cluster is not None and not cluster.strip():
        raise error("the address of the cluster is empty", None, "write it as tcp://HOST:PORT")
    if journal is not None:
        inputs = [Path(name) for name in (model._origin.source.name, *model.files)]
        files.check_writable(Path(journal), *inputs)


@contextmanager
def _runner(address: str | None) -> Iterator[_Runner]:
    from plantc.sweeps import cluster, local

    if address is None:
        yield local.outcomes
    else:
        with cluster.connected(address) as connection:
            yield connection.outcomes


class _Progress:
    """The rows of a running sweep. Each is pending until its outcome is added."""

    def __init__(self, rows: list[SweepRow], on_row: Callable[[SweepRow], None] | None) -> None:
        self.rows = rows
        self._on_row = on_row
        self._scores: dict[int, tuple[float, ...]] = {}

    def add(self, index: int, outcome: Outcome, *, is_reused: bool = False) -> None:
        result, message = outcome.result, outcome.message
        if result and result.status == "unknown" and not message:
            message = result.notes[0] if result.notes else "no schedule was found within the limit"
        row = SweepRow(self.rows[index].parameters, result, message, is_reused=is_reused)
        self.rows[index] = row
        self._scores[index] = outcome.score
        if self._on_row:
            self._on_row(row)

    def ranked(self) -> list[SweepRow]:
        """Return the rows, with those of the best score marked."""
        best = min((score for score in self._scores.values() if score), default=None)
        winners = {index for index, score in self._scores.items() if score == best}
        return [replace(row, is_best=index in winners) for index, row in enumerate(self.rows)]


def _solve_missing(
    model: Model,
    settings: Settings,
    workers: int | None,
    run: _Runner,
    journal: Journal | None,
    progress: _Progress,
) -> None:
    """Take from the journal the scenarios that it holds, and solve the others."""
    missing = {index: texts_of(row.parameters) for index, row in enumerate(progress.rows)}
    journal_keys = keys(model, settings, missing.values())
    known = journal.read(set(journal_keys)) if journal else {}
    for index, key in enumerate(journal_keys):
        if key in known:
            del missing[index]
            progress.add(index, known[key], is_reused=True)
    with closing(run(model, settings, missing, workers)) as outcomes:
        for index, outcome in outcomes:
            if journal and outcome.is_final:
                journal.add(journal_keys[index], outcome)
            progress.add(index, outcome)
