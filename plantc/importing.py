"""Turns job-shop and flexible job-shop files into .plant text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.source import Source, Span

FORMATS = ("auto", "jobshop", "flexible")
STORAGE = ("unlimited", "none")
_MOST_MACHINES = 100_000
_LARGEST_NUMBER = 10**9

Job = list[dict[int, str]]
"""For each step, its time on each machine that can run it."""


class _Word(NamedTuple):
    text: str
    span: Span


class _Numbers:
    """Reads the numbers of a file one at a time, with a located error for a wrong one."""

    def __init__(self, words: list[_Word], end: Span) -> None:
        self._words = iter(words)
        self._end = end

    def time(self, what: str) -> str:
        word = self._next(what)
        if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,9})?", word.text):
            raise error(f"expected {what}, a number of 0 or more", word.span)
        return word.text

    def whole(self, what: str, low: int, high: int = _LARGEST_NUMBER) -> int:
        word = self._next(what)
        if not re.fullmatch("[0-9]{1,10}", word.text) or not low <= int(word.text) <= high:
            limits = f"from {low} to {high}" if high < _LARGEST_NUMBER else f"of {low} or more"
            raise error(f"expected {what}, a whole number {limits}", word.span)
        return int(word.text)

    def finish(self, jobs: int) -> None:
        word = next(self._words, None)
        if word is not None:
            raise error(f"the file goes on after the {jobs} jobs that it announces", word.span)

    def _next(self, what: str) -> _Word:
        word = next(self._words, None)
        if word is None:
            raise error(f"the file ends where {what} should be", self._end)
        return word


def to_plant(source: Source, kind: str, storage: str) -> str:
    """Return the text of a model for a file in one of `FORMATS`. Raises ModelError.

    With `auto`, the file's name and its first line say which format to try first.
    """
    lines = list(_lines(source))
    if not lines:
        raise error(f"{source.name} holds no numbers", None, "it should start with `JOBS MACHINES`")
    readers = {"jobshop": _job, "flexible": _flexible_job}
    if kind != "auto":
        formats = [kind]
    elif len(lines[0]) > 2 or source.name.lower().endswith(".fjs"):
        formats = ["flexible", "jobshop"]
    else:
        formats = ["jobshop", "flexible"]
    faults = []
    for name in formats:
        try:
            jobs = _jobs(lines, readers[name])
        except ModelError as fault:
            faults.append(fault)
        else:
            return "\n".join(_plant(Path(source.name).stem, jobs, storage)) + "\n"
    raise faults[0]


def _lines(source: Source) -> Iterator[list[_Word]]:
    """Yield the words of each line that has any, without comments."""
    for line in re.finditer(r"^[^#\n]*", source.text, re.MULTILINE):
        found = re.compile(r"\S+").finditer(source.text, line.start(), line.end())
        words = [_Word(word[0], Span(source, *word.span())) for word in found]
        if words:
            yield words


def _jobs(lines: list[list[_Word]], read: Callable[[_Numbers, int, str], Job]) -> list[Job]:
    head = _Numbers(lines[0], lines[0][-1].span)
    count = head.whole("the number of jobs", 1)
    machines = head.whole("the number of machines", 1, _MOST_MACHINES)
    if len(lines[0]) > 3:
        raise error("the first line should hold the numbers of jobs and machines", lines[0][3].span)
    numbers = _Numbers([word for line in lines[1:] for word in line], lines[-1][-1].span)
    jobs = [read(numbers, machines, f"job {index}") for index in range(1, count + 1)]
    numbers.finish(count)
    return jobs


def _job(numbers: _Numbers, machines: int, job: str) -> Job:
    steps: Job = []
    for _ in range(machines):
        machine = numbers.whole(f"a machine of {job}", 0, machines - 1)
        steps.append({machine: numbers.time(f"a time of {job}")})
    return steps


def _flexible_job(numbers: _Numbers, machines: int, job: str) -> Job:
    steps: Job = []
    for _ in range(numbers.whole(f"the number of steps of {job}", 1)):
        times: dict[int, str] = {}
        for _ in range(numbers.whole(f"the number of choices for a step of {job}", 1)):
            machine = numbers.whole(f"a machine of {job}", 1, machines)
            time = numbers.time(f"a time of {job}")
            times[machine] = min(time, times.get(machine, time), key=float)
        steps.append(times)
    return steps


def _plant(title: str, jobs: list[Job], storage: str) -> Iterator[str]:
    title = re.sub(r"[^\w .-]", "", title)[:200] or "Job shop"
    yield f'plant "{title}"'
    yield "quantity in pcs"
    yield ""
    used = sorted({machine for job in jobs for step in job for machine in step})
    yield f"unit {', '.join(f'M{machine}' for machine in used)}"
    for index, job in enumerate(jobs, 1):
        name = f"J{index}"
        yield ""
        yield f"material {name}"
        yield f"order {name}: 1 of {name}"
        yield f"recipe {name} {{"
        yield f"  makes {name}"
        yield "  size 1"
        yield "  batches 1"
        if storage == "none":
            yield "  storage none"
        for place, step in enumerate(job, 1):
            lines = "; ".join(f"on M{machine}: time {time}" for machine, time in step.items())
            yield f"  step s{place} {{ {lines} }}"
        yield "}"
    yield ""
    yield "minimize makespan"
