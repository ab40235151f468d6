"""What a caller may put into constraints of their own, by the plant's names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from plantc.grammar.diagnostics import Diagnostic, ModelError, did_you_mean, listing

T = TypeVar("T")


class UnknownName(ModelError, KeyError):
    pass


class _Named(dict[str, T]):
    def __init__(self, owner: str, kind: str, found: Mapping[str, T]) -> None:
        super().__init__(found)
        self._lack = f"{owner} has no {kind}"

    def __missing__(self, name: object) -> T:
        hint = did_you_mean(str(name), self) or f"it has {listing(self) or 'none'}"
        raise UnknownName([Diagnostic("error", f"{self._lack} `{name}`", None, hint)])


@dataclass(frozen=True)
class StepHandle:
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
        return list(self.steps.values())[-1].end

    @property
    def on(self) -> Mapping[str, Any]:
        """Of its last step, which is a task's only one."""
        return list(self.steps.values())[-1].on


@dataclass(frozen=True)
class OrderHandle:
    completion: Any
    filled: Any
    """0 if it is dropped, and its completion then means nothing."""


@dataclass(frozen=True)
class Handles:
    batches: Mapping[str, BatchHandle]
    orders: Mapping[str, OrderHandle]
    makespan: Any

    def times(self) -> Iterator[Any]:
        yield self.makespan
        yield from (order.completion for order in self.orders.values())
        for batch in self.batches.values():
            yield from (batch.start, *(x for s in batch.steps.values() for x in (s.start, s.end)))

    def converted(
        self, time: Callable[[Any], Any], size: Callable[[Any], Any], flag: Callable[[Any], Any]
    ) -> Handles:
        def step(name: str, own: StepHandle) -> StepHandle:
            on = _Named(f"`{name}`", "unit", {u: flag(x) for u, x in own.on.items()})
            return StepHandle(time(own.start), time(own.end), on)

        batches = {
            name: BatchHandle(
                b.process,
                flag(b.runs),
                size(b.size),
                time(b.start),
                _Named(f"`{name}`", "step", {n: step(n, s) for n, s in b.steps.items()}),
            )
            for name, b in self.batches.items()
        }
        orders = {
            n: OrderHandle(time(o.completion), flag(o.filled)) for n, o in self.orders.items()
        }
        return Handles(
            _Named("the model", "batch", batches),
            _Named("the model", "order", orders),
            time(self.makespan),
        )
