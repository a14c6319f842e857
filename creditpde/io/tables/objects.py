"""Tables that are already in Python: DataFrames, Series, dicts and lists."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Protocol, runtime_checkable

from creditpde.errors import InputError
from creditpde.io.tables.grid import Grid, as_cell, check_size

PLACE = "the table"


class _Index(Protocol):
    names: Sequence[object]

    def tolist(self) -> list[object]: ...


@runtime_checkable
class _Indexed(Protocol):
    """A pandas DataFrame or Series, known by its shape so that pandas is not needed."""

    index: _Index

    def items(self) -> Iterable[tuple[object, object]]: ...


def object_grid(source: object) -> Grid:
    rows = _rows(source)
    check_size(sum(map(len, rows)), PLACE)
    return Grid(PLACE, [[as_cell(value) for value in row] for row in rows], range(1, len(rows) + 1))


def _rows(source: object) -> list[list[object]]:
    if isinstance(source, _Indexed):
        return _frame_rows(source) if hasattr(source, "columns") else _mapping_rows(dict(source.items()))
    if hasattr(source, "to_dicts"):  # Polars
        source = source.to_dicts()
    if isinstance(source, Mapping):
        return _mapping_rows(source)
    items = list(source) if _is_list(source) and isinstance(source, Iterable) else []
    if items and all(isinstance(item, Mapping) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return [keys, *([item.get(key) for key in keys] for item in items)]
    if items and all(map(_is_list, items)):
        return [list(item) for item in items]
    raise InputError(f"{source!r:.80} should be a file's path, a DataFrame, a dict or a list of rows")


def _frame_rows(frame: _Indexed) -> list[list[object]]:
    columns = [[name, *values] for name, values in frame.items() if isinstance(values, Iterable)]
    labels, names = frame.index.tolist(), list(frame.index.names)
    # An unnamed index of whole numbers only counts the rows.
    counts = names == [None] and all(isinstance(label, int) for label in labels)
    if not counts:
        levels = zip(*labels, strict=True) if len(names) > 1 else [labels]
        columns = [[name, *level] for name, level in zip(names, levels, strict=False)] + columns
    return [list(row) for row in zip(*columns, strict=True)]


def _mapping_rows(source: Mapping[object, object]) -> list[list[object]]:
    """Columns by heading, rows by name, or one row by tenor."""
    lists = {key: list(value) for key, value in source.items() if _is_list(value) and isinstance(value, Iterable)}
    if lists:
        length = max(map(len, lists.values()))
        if any(len(values) != length for values in lists.values()):
            raise InputError(f"{PLACE}: its columns differ in length")
        return [
            list(source),
            *([lists[key][row] if key in lists else source[key] for key in source] for row in range(length)),
        ]
    nested = {name: value for name, value in source.items() if isinstance(value, Mapping)}
    if nested and len(nested) == len(source):
        keys = list(dict.fromkeys(key for row in nested.values() for key in row))
        return [[None, *keys], *([name, *(row.get(key) for key in keys)] for name, row in nested.items())]
    return [["tenor", "value"], *([key, value] for key, value in source.items())]


def _is_list(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)
