"""What a caller may put into constraints of their own, by the plant's names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from plantc.grammar.diagnostics import Diagnostic, ModelError, did_you_mean, listing

T = TypeVar("T")


class UnknownName(ModelError, KeyError):
    """A handle was asked for by a name that the model does not have."""


class _Named(dict[str, T]):
    """A dictionary that answers an unknown name with an error and a hint."""

    def __init__(self, owner: str, kind: str, found: Mapping[str, T]) -> None:
        super().__init__(found)
        self._lack = f"{owner} has no {kind}"

    def __missing__(self, name: object) -> T:
        hint = did_you_mean(str(name), self) or f"it has {listing(self) or 'none'}"
        raise UnknownName([Diagnostic("error", f"{self._lack} `{name}`", None, hint)])


@dataclass(frozen=True)
class StepHandle:
    """The start, the end and the unit of one step of a batch."""

    start: Any
    end: Any
    on: Mapping[str, Any]
    """By unit: 1 if the step runs there."""


@dataclass(frozen=True)
class BatchHandle:
    """`Mix#2` is the second batch of `Mix` to start. All of it is 0 if there is no such batch."""

    process: str
    runs: Any
    size: Any
    start: Any
    steps: Mapping[str, StepHandle]

    @property
    def end(self) -> Any:
        """When the batch's last step ends."""
        return list(self.steps.values())[-1].end

    @property
    def on(self) -> Mapping[str, Any]:
        """By unit: 1 if the batch's last step, which is a task's only one, runs there."""
        return list(self.steps.values())[-1].on


@dataclass(frozen=True)
class OrderHandle:
    """When an order is complete, and whether it is filled."""

    completion: Any
    filled: Any
    """0 if it is dropped, and its completion then means nothing."""


@dataclass(frozen=True)
class Handles:
    """The handles of a whole model, by the names of its batches and orders."""

    batches: Mapping[str, BatchHandle]
    orders: Mapping[str, OrderHandle]
    makespan: Any

    def times(self) -> Iterator[Any]:
        """Every handle that stands for a time."""
        yield self.makespan
        for order in self.orders.values():
            yield order.completion
        for batch in self.batches.values():
            yield batch.start
            for step in batch.steps.values():
                yield step.start
                yield step.end

    def converted(
        self, time: Callable[[Any], Any], size: Callable[[Any], Any], flag: Callable[[Any], Any]
    ) -> Handles:
        """The same handles, with each time, size and 0-or-1 value passed through its function."""

        def convert_step(name: str, step: StepHandle) -> StepHandle:
            on = {unit: flag(runs) for unit, runs in step.on.items()}
            return StepHandle(time(step.start), time(step.end), _Named(f"`{name}`", "unit", on))

        def convert_batch(name: str, batch: BatchHandle) -> BatchHandle:
            steps = {key: convert_step(key, step) for key, step in batch.steps.items()}
            return BatchHandle(
                process=batch.process,
                runs=flag(batch.runs),
                size=size(batch.size),
                start=time(batch.start),
                steps=_Named(f"`{name}`", "step", steps),
            )

        batches = {name: convert_batch(name, batch) for name, batch in self.batches.items()}
        orders = {
            name: OrderHandle(time(order.completion), flag(order.filled))
            for name, order in self.orders.items()
        }
        return Handles(
            _Named("the model", "batch", batches),
            _Named("the model", "order", orders),
            time(self.makespan),
        )
