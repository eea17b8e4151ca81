"""Many named rows held as arrays: a book of policies, or an insurer's records.

It reads like the nested dict that it stands for, and is never changed in place:

    book = Columns(["a", "b"], {("lives",): [10, 20], ("attributes", "sex"): ["F", ""]})
    book["a"] == {"lives": 10, "attributes": {"sex": "F"}}
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

Key = tuple[str, ...]  # a column's place within a row
TEXT = np.dtypes.StringDType()


def is_text(column: np.ndarray) -> bool:
    return column.dtype.kind == "T"


def filled(column: np.ndarray) -> np.ndarray:
    """Which cells are not blank."""
    return column != "" if is_text(column) else ~np.isnan(column)


def _column(values: Any) -> np.ndarray:
    array = np.asarray(values)
    return array.astype(float if array.dtype.kind in "fiub" else TEXT, copy=False)


def _blank(size: int, text: bool) -> np.ndarray:
    return np.full(size, "", TEXT) if text else np.full(size, np.nan)


def _fits(value: Any, text: bool) -> bool:
    if text:
        return isinstance(value, str) and value != ""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53


def _cells(row: Mapping[str, Any]) -> dict[Key, Any]:
    cells: dict[Key, Any] = {}
    for field, value in row.items():
        if isinstance(value, dict):
            cells |= {(field, name): item for name, item in value.items()}
        elif value is not None:
            cells[field,] = value
    return cells


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a is b or (is_text(a) == is_text(b) and np.array_equal(a, b, equal_nan=not is_text(a)))


class _Index:
    """Finds a name by bisection: a dict of a million names would take more room than all the columns."""

    def __init__(self, names: np.ndarray) -> None:
        self.names = names

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.names, kind="stable")

    def find(self, name: object) -> int:
        if not isinstance(name, str):
            return -1
        at = bisect_left(self.order, name, key=self.names.__getitem__)
        return int(self.order[at]) if at < len(self.names) and self.names[self.order[at]] == name else -1


class Columns(Mapping[str, dict[str, Any]]):
    """A column holds numbers (NaN for a blank) or text ("" for a blank).

    `strays` keeps, by row name and column, the few cells of another kind, such as a word typed among numbers.
    """

    def __init__(
        self,
        names: Sequence[str] | np.ndarray,
        columns: Mapping[Key, Any],
        strays: Mapping[tuple[str, Key], Any] | None = None,
    ) -> None:
        self.names: np.ndarray = np.asarray(names).astype(TEXT, copy=False)
        self.columns = {key: _column(values) for key, values in columns.items()}
        self.strays = dict(strays or {})
        self._index = _Index(self.names)
        if any(column.shape != self.names.shape for column in self.columns.values()):
            raise ValueError("every column needs a cell for each row")

    @classmethod
    def of(cls, rows: Mapping[str, Mapping[str, Any]]) -> "Columns":
        if isinstance(rows, Columns):
            return rows
        found: dict[Key, tuple[list[int], list[Any]]] = {}
        for position, row in enumerate(rows.values()):
            for key, value in _cells(row).items():
                positions, values = found.setdefault(key, ([], []))
                positions.append(position)
                values.append(value)
        book = cls(list(rows), {})
        for key, (positions, values) in found.items():
            book._write(key, positions, values)
        return book

    def _write(self, key: Key, positions: Sequence[int], values: Sequence[Any]) -> None:
        """Only for a table that is still being made."""
        column = self.columns.get(key)
        if column is None or not filled(column).any():
            given = [value for value in values if value is not None]
            column = _blank(len(self), 2 * sum(isinstance(value, str) for value in given) > len(given))
        column, text = column.copy(), is_text(column)
        fitting = [_fits(value, text) for value in values]
        blank = "" if text else np.nan
        column[list(positions)] = [value if fits else blank for value, fits in zip(values, fitting, strict=True)]
        for position, value, fits in zip(positions, values, fitting, strict=True):
            if not fits and value is not None:
                self.strays[self.names[position], key] = value
            elif self.strays:
                self.strays.pop((self.names[position], key), None)
        self.columns[key] = column

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return self._index.find(name) >= 0

    def __getitem__(self, name: str) -> dict[str, Any]:
        return self.row(self.position(name))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Columns):
            return isinstance(other, Mapping) and len(other) == len(self) and self.as_dict() == other
        return self is other or (
            _same(self.names, other.names) and self.strays == other.strays and not any(self.differing(other))
        )

    def __repr__(self) -> str:
        return f"<{len(self):,} rows of {', '.join('.'.join(key) for key in self.columns)}>"

    def differing(self, other: "Columns") -> Iterator[Key]:
        """The columns that differ from those of a table with the same rows."""
        for key in dict.fromkeys([*self.columns, *other.columns]):
            pair = [table.columns[key] for table in (self, other) if key in table.columns]
            if not (len(pair) == 2 and _same(*pair)) and any(filled(column).any() for column in pair):
                yield key

    def position(self, name: str) -> int:
        if (at := self._index.find(name)) < 0:
            raise KeyError(name)
        return at

    def repeated_names(self) -> np.ndarray:
        ordered = self.names[self._index.order]
        return ordered[1:][ordered[1:] == ordered[:-1]]

    def cell(self, position: int, key: Key) -> Any:
        """None for a blank. A whole number is an int."""
        if self.strays and (self.names[position], key) in self.strays:
            return self.strays[self.names[position], key]
        if key not in self.columns:
            return None
        value = self.columns[key][position]
        if isinstance(value, str):
            return value or None
        if np.isnan(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)

    def row(self, position: int) -> dict[str, Any]:
        row: dict[str, Any] = {}
        for key in self.columns:
            if (value := self.cell(position, key)) is not None:
                (row.setdefault(key[0], {}) if len(key) > 1 else row)[key[-1]] = value
        return row

    def as_dict(self) -> dict[str, dict[str, Any]]:
        return {name: self.row(position) for position, name in enumerate(self.names)}

    def within(self, field: str) -> list[str]:
        """The names of the columns under one field, such as `attributes`."""
        return [key[1] for key in self.columns if len(key) == 2 and key[0] == field]

    def numbers(self, key: Key, default: float = np.nan) -> np.ndarray:
        """A column's numbers, with `default` for a blank or for text."""
        column = self.columns.get(key)
        if column is None and not self.strays:
            return np.full(len(self), default, float)
        values = np.full(len(self), np.nan) if column is None or is_text(column) else column
        if strays := {name: v for (name, own), v in self.strays.items() if own == key and _fits(v, text=False)}:
            values = values.copy()
            values[[self.position(name) for name in strays]] = list(strays.values())
        return values if np.isnan(default) else np.where(np.isnan(values), default, values)

    def distinct(self, key: Key) -> tuple[list[Any], np.ndarray]:
        """A column's different values, None among them if any cell is blank, and which one each row has."""
        if key not in self.columns and not self.strays and len(self):
            return [None], np.zeros(len(self), np.int64)
        column = self.columns.get(key, _blank(len(self), text=False))
        values = np.unique(column)
        if is_text(column):
            numbers = {value: number for number, value in enumerate(values.tolist())}
            which = np.fromiter(map(numbers.__getitem__, column), np.int64, len(column))
            found: list[Any] = [value or None for value in numbers]
        else:
            which = np.searchsorted(values, column)
            found = [None if np.isnan(v) else int(v) if v.is_integer() else v for v in values.tolist()]
        for (name, own), value in self.strays.items():
            if own == key:
                if value not in found:
                    found.append(value)
                which[self.position(name)] = found.index(value)
        return found, which

    def _copy(self) -> "Columns":
        copy = Columns(self.names, self.columns, self.strays)
        copy._index = self._index
        return copy

    def with_cells(self, key: Key, positions: Sequence[int], values: Sequence[Any]) -> "Columns":
        """None clears a cell."""
        copy = self._copy()
        copy._write(key, positions, values)
        return copy

    def with_column(self, key: Key, values: Any | None) -> "Columns":
        """None removes the column."""
        copy = self._copy()
        copy.strays = {cell: value for cell, value in self.strays.items() if cell[1] != key}
        if values is None:
            copy.columns.pop(key, None)
        else:
            copy.columns[key] = _column(values)
        return copy

    def with_key_renamed(self, old: Key, new: Key) -> "Columns":
        columns = {new if key == old else key: column for key, column in self.columns.items()}
        strays = {(name, new if key == old else key): value for (name, key), value in self.strays.items()}
        return Columns(self.names, columns, strays)

    def with_row(self, name: str, row: Mapping[str, Any] | None) -> "Columns":
        """Replace a row or add one at the end; None removes it."""
        if row is None:
            return self.take(np.flatnonzero(self.names != name))
        copy = self._copy() if name in self else self.with_blank_rows([name])
        position = self.position(name) if name in self else len(self)
        before, after = _cells(copy.row(position)), _cells(row)
        for key in dict.fromkeys([*before, *after]):
            if before.get(key) != after.get(key):
                copy._write(key, [position], [after.get(key)])
        return copy

    def with_blank_rows(self, names: Iterable[str]) -> "Columns":
        added = np.array(list(names), TEXT)
        columns = {key: np.concatenate([c, _blank(len(added), is_text(c))]) for key, c in self.columns.items()}
        return Columns(np.concatenate([self.names, added]), columns, self.strays)

    def with_row_renamed(self, old: str, new: str) -> "Columns":
        names = self.names.copy()
        names[self.position(old)] = new
        strays = {(new if name == old else name, key): value for (name, key), value in self.strays.items()}
        return Columns(names, self.columns, strays)

    def take(self, positions: np.ndarray | Sequence[int]) -> "Columns":
        at = np.asarray(positions, np.int64)
        kept = Columns(self.names[at], {key: column[at] for key, column in self.columns.items()})
        kept.strays = {cell: value for cell, value in self.strays.items() if cell[0] in kept}
        return kept
