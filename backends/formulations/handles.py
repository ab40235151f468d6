"""What a caller may put into constraints of their own, by the plant's names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any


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
        def step(own: StepHandle) -> StepHandle:
            return StepHandle(
                time(own.start), time(own.end), {u: flag(x) for u, x in own.on.items()}
            )

        batches = {
            name: BatchHandle(
                b.process,
                flag(b.runs),
                size(b.size),
                time(b.start),
                {n: step(s) for n, s in b.steps.items()},
            )
            for name, b in self.batches.items()
        }
        orders = {
            n: OrderHandle(time(o.completion), flag(o.filled)) for n, o in self.orders.items()
        }
        return Handles(batches, orders, time(self.makespan))
