"""Tables of records that the same source can read as plain Python and as compiled code.

A *record* is a dataclass of `int`, `float` and `bool` fields. A *bundle* is a dataclass whose
fields are single records, or lists of records or of numbers. `bundle.modes[3].time` then runs in
Python as it stands. `Packed` copies a bundle into arrays, and numba compiles the same expression to
two loads. A packed bundle passes between compiled functions as one pointer, which makes calls cheap
and compiling quick. Compiled code checks no index; `NUMBA_DISABLE_JIT=1` runs it with checks.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing import templates
from numba.extending import NativeValue, models, register_model, unbox
from numpy.typing import NDArray

Array = NDArray[Any]


@cache
def dtype_of(kind: type) -> np.dtype[Any]:
    """The layout of a record or a number in an array."""
    if not is_dataclass(kind):
        return np.dtype({int: np.int64, float: np.float64, bool: np.bool_}[kind])
    columns = [(name, dtype_of(hint)) for name, hint in get_type_hints(kind).items()]
    return np.dtype(columns, align=True)


def to_array(kind: type, items: list[Any]) -> Array:
    """Copy records, or numbers, into an array."""
    if not is_dataclass(kind):
        return np.array(items, dtype_of(kind))
    names = [field.name for field in fields(kind)]
    values = operator.attrgetter(*names) if names[1:] else lambda item: (getattr(item, names[0]),)
    return np.array([values(item) for item in items], dtype_of(kind))


def to_records(kind: type, array: Array) -> list[Any]:
    """Copy an array back into records."""
    return [kind(*values) for values in array.tolist()]


@cache
def _tables_of(bundle: type) -> dict[str, tuple[type, bool]]:
    """For each field of a bundle: the kind of its items, and whether it is a list of them."""
    return {
        name: (get_args(hint)[0], True) if get_origin(hint) is list else (hint, False)
        for name, hint in get_type_hints(bundle).items()
    }


class _Record(np.record):  # type: ignore[misc]
    """A record whose field `size` is not hidden by numpy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name == "size" else super().__getattribute__(name)


def _with_attributes(array: Array) -> Array:
    """A view whose records have their fields as attributes."""
    if numba.config.DISABLE_JIT:
        return array.view(np.dtype((_Record, array.dtype)))
    return array.view(np.recarray)


class Packed:
    """A bundle in arrays, which can be passed to compiled code. Its fields are those arrays."""

    def __init__(self, bundle: Any, lengths: Mapping[str, int] | None = None) -> None:
        """A field that has a length in `lengths` is not copied: it gets that many zeros."""
        self.arrays: dict[str, Array] = {}
        bundle_class: type = type(bundle)
        for name, (kind, is_list) in _tables_of(bundle_class).items():
            if lengths and name in lengths:
                array = np.zeros(lengths[name], dtype_of(kind))
            else:
                content = getattr(bundle, name)
                array = to_array(kind, content if is_list else [content])
            self.arrays[name] = array
            view = _with_attributes(array) if is_dataclass(kind) else array
            setattr(self, name, view if is_list else view[0])
        self._addresses = np.array([a.ctypes.data for a in self.arrays.values()], np.uintp)
        self._address = self._addresses.ctypes.data
        self._numba_type_ = _numba_type(bundle_class)


class _TableType(types.Type):  # type: ignore[misc]
    """A pointer to the first item of an array."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Table({item})")


class _BundleType(types.Type):  # type: ignore[misc]
    """A pointer to the addresses of a bundle's arrays."""

    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> object:
        return self.name, self.members


@cache
def _numba_type(bundle: type) -> _BundleType:
    members = []
    for name, (kind, is_list) in _tables_of(bundle).items():
        item = numba.from_dtype(dtype_of(kind))
        members.append((name, _TableType(item) if is_list else item))
    return _BundleType(bundle.__name__, tuple(members))


register_model(_TableType)(models.OpaqueModel)
register_model(_BundleType)(models.OpaqueModel)


@unbox(_BundleType)  # type: ignore[untyped-decorator]
def _unbox_bundle(_: Any, packed: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(packed, "_address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _BundleFields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:
        return dict(bundle.members).get(name)


@lower_getattr_generic(_BundleType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, bundle: _BundleType, value: Any, name: str) -> Any:
    members = dict(bundle.members)
    addresses = builder.bitcast(value, value.type.as_pointer())
    index = context.get_constant(types.intp, list(members).index(name))
    address = builder.load(builder.gep(addresses, [index]))
    address.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.bitcast(address, context.get_value_type(members[name]))


@templates.infer_global(operator.getitem)
class _GetItem(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        table, index = arguments
        if isinstance(table, _TableType) and isinstance(index, types.Integer):
            return templates.signature(table.item, table, types.intp)
        return None


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        table, index, _ = arguments
        if isinstance(table, _TableType) and isinstance(index, types.Integer):
            return templates.signature(types.none, table, types.intp, table.item)
        return None


def _item_pointer(context: Any, builder: Any, table: _TableType, start: Any, index: Any) -> Any:
    first = builder.bitcast(start, context.get_data_type(table.item).as_pointer())
    return builder.gep(first, [index], inbounds=True)


@lower_builtin(operator.getitem, _TableType, types.Integer)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = signature.args[0]
    pointer = _item_pointer(context, builder, table, *arguments)
    return context.unpack_value(builder, table.item, pointer)


@lower_builtin(operator.setitem, _TableType, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, (start, index, value) = signature.args[0], arguments
    pointer = _item_pointer(context, builder, table, start, index)
    if isinstance(table.item, types.Record):
        length = context.get_constant(types.intp, table.item.size)
        numba.core.cgutils.raw_memmove(builder, pointer, value, length, 1, align=8)
    else:
        context.pack_value(builder, table.item, value, pointer)
    return context.get_dummy_value()
