"""Rows of arguments, from a data frame or from plain data."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from plantc.building.words import is_missing, items
from plantc.grammar.diagnostics import ModelError, did_you_mean, error, listing, wrong_argument

T = TypeVar("T")
_INTEGER_DTYPES = ("i", "u")


def rows(argument: str, table: Any, kind: str = "name") -> Iterator[Mapping[str, Any]]:
    """The rows of a pandas or Polars frame, of a list of mappings, or of a mapping by name."""
    if hasattr(table, "to_dicts"):  # Polars
        table = table.to_dicts()
    elif hasattr(table, "reset_index"):  # pandas
        index_holds_names = table.index.name or table.index.dtype.kind not in _INTEGER_DTYPES
        if index_holds_names and "name" not in table and kind not in table:
            table = table.rename_axis("name").reset_index()
        table = table.to_dict("records")
    elif isinstance(table, Mapping):
        table = [
            {"name": name, **row} if isinstance(row, Mapping) else row
            for name, row in table.items()
        ]
    for row in items(argument, table):
        if not isinstance(row, Mapping):
            raise wrong_argument(argument, "a data frame, or made of mappings", row)
        yield row


def for_each_row(function: Callable[..., object], argument: str, table: object) -> None:
    """Call a method of the builder with each row of a table. An error names its row.

    The column of names may be called after what they name, as in `Model.to_frames`.
    """
    kind = function.__name__
    is_named = "name" in inspect.signature(function).parameters
    for index, row in enumerate(rows(argument, table, kind)):
        if is_named and "name" not in row:
            row = {"name" if key == kind else key: value for key, value in row.items()}
        try:
            call(function, argument, row)
        except ModelError as fault:
            first = fault.diagnostics[0]
            raise error(f"`{argument}`, row {index}: {first.message}", None, first.hint) from None


def call(
    function: Callable[..., T], argument: str, row: Mapping[str, Any], others: Sequence[str] = ()
) -> T:
    """Call a function with a row as its arguments. An unknown or a missing key is a ModelError.

    `others` are keys that the caller has taken out of the row, which a hint may suggest.
    """
    known = inspect.signature(function).parameters
    unused = [key for key in (*known, *others) if key not in row]
    for key in row:
        if key not in known:
            hint = did_you_mean(str(key), unused) or f"it takes {listing([*known, *others])}"
            raise error(f"`{argument}` has no `{key}`", None, hint)
    given = {key: value for key, value in row.items() if not is_missing(value)}
    for key, parameter in known.items():
        if parameter.default is parameter.empty and key not in given:
            raise error(f"`{argument}` needs a `{key}`")
    return function(**given)


def cells(argument: str, matrix: Any) -> Iterator[tuple[Any, Any, Any]]:
    """The row, column and value of each filled cell in a pandas frame or a mapping of mappings."""
    nested = matrix.to_dict("index") if hasattr(matrix, "reset_index") else matrix
    is_matrix = isinstance(nested, Mapping) and all(
        isinstance(row, Mapping) for row in nested.values()
    )
    if not is_matrix:
        raise wrong_argument(argument, "a data frame, or a mapping of mappings", matrix)
    for row_name, row in nested.items():
        for column_name, value in row.items():
            if not is_missing(value):
                yield row_name, column_name, value
