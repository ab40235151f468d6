"""The combinations of a sweep's values."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime, timedelta
from fractions import Fraction

from plantc.building import words
from plantc.compiler.plant.dates import written
from plantc.grammar.diagnostics import did_you_mean, error
from plantc.grammar.source import normalise

MOST_SCENARIOS = 10_000

Value = float | Fraction | str | datetime | timedelta
Values = Mapping[str, Value | Iterable[Value]]
Scenario = dict[str, Value]


def text_of(value: Value) -> str:
    """Write a parameter's value as `--set` takes it."""
    value = words.plain(value)
    if isinstance(value, timedelta):
        return words.number("values", value)
    if isinstance(value, datetime):
        return written(value.replace(tzinfo=None))
    return str(value).strip()


def texts_of(scenario: Mapping[str, Value]) -> dict[str, str]:
    """Write each value of a scenario as `--set` takes it."""
    return {name: text_of(value) for name, value in scenario.items()}


def from_settings(settings: Iterable[str]) -> dict[str, list[str]]:
    """Read the values of each parameter from settings of the form `NAME=VALUE,VALUE`."""
    pairs = []
    for setting in settings:
        name, equals, values = setting.rpartition("=")
        if not equals:
            raise error(f"`--set {setting}` has no value", None, "write `--set NAME=VALUE,VALUE`")
        pairs.append((name.strip(), [value.strip() for value in values.split(",")]))
    _refuse_repeated_names(name for name, _ in pairs)
    return dict(pairs)


def combinations(values: Values) -> list[Scenario]:
    """Return every scenario, with the last parameter changing fastest. Raises ModelError."""
    if not values:
        raise error("a sweep needs a parameter", None, "write `--set NAME=VALUE,VALUE`")
    _refuse_repeated_names(values)
    lists = {normalise(name): _listed(name, given) for name, given in values.items()}
    if math.prod(map(len, lists.values())) > MOST_SCENARIOS:
        message = f"these values make more scenarios than the limit of {MOST_SCENARIOS:,}"
        raise error(message, None, "vary fewer parameters at once, or take larger steps")
    return [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]


def refuse_unknown_names(names: Iterable[str], known: Collection[str]) -> None:
    """Raise ModelError if a name is not among the model's parameters."""
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known) or f"declare it with `param {name} = ...`"
            raise error(f"cannot set `{name}`: there is no such parameter", None, hint)


def _refuse_repeated_names(names: Iterable[str]) -> None:
    name = _repeated(map(normalise, names))
    if name is not None:
        hint = f"list its values together: `--set {name}=1,2`"
        raise error(f"the parameter `{name}` is set twice", None, hint)


def _listed(name: str, given: Value | Iterable[Value]) -> list[Value]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    values = list(itertools.islice(given, MOST_SCENARIOS + 1))
    if not values or not all(map(text_of, values)):
        raise error(f"the parameter `{name}` has an empty value")
    value = _repeated(map(text_of, values))
    if value:
        raise error(f"the parameter `{name}` has the value `{value}` twice")
    return values


def _repeated(texts: Iterable[str]) -> str | None:
    return next((text for text, times in Counter(texts).items() if times > 1), None)
