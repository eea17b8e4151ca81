"""The Society of Actuaries' table database, as XTbML and as its CSV export."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from engine.problems import InputError
from projects.reading.file_table import FileTable
from projects.reading.sheets import Options, Sheet, shown, words
from projects.reading.values import Numbers, is_blank, is_number

_UNITS = ("day", "week", "month", "year")
_NOT_RATES = ("projection scale", "selection factors", "claim cost", "life table")


def _axis(name: str) -> str:
    name = words(name)
    known = (("age", "age"), ("dura", "duration"), ("duat", "duration"), *((unit, unit) for unit in _UNITS))
    return next((axis for part, axis in known if part in name), name or "axis")


def _looks_attained(select: FileTable, ultimate: FileTable) -> bool:
    """Select rates stay below the ultimate rate of the same attained age, and close in on it as duration grows.

    So if the last select column is below the ultimate rate of the row's *own* age throughout, although mortality has
    risen steeply over the select period, the rows may be attained ages.
    """
    ages, durations, values = select.grid()
    ultimate_ages, _, rates = ultimate.grid()
    adult = (ages >= 40) & (ages <= 55) & np.isin(ages, ultimate_ages)
    if len(durations) < 2 or adult.sum() < 5:
        return False
    ratios = values[adult, -1] / np.maximum(rates[np.searchsorted(ultimate_ages, ages[adult]), 0], 1e-12)
    return bool(((ratios > 0.85) & (ratios < 1)).all())


def _interpret(title: str, content: str, tables: list[FileTable]) -> list[FileTable]:
    """Name the tables of one file, say what they hold, and link those that continue one another."""
    claims = "claim" in content.lower() or "disability" in content.lower()
    for number, table in enumerate(tables, 1):
        table.name = title if len(tables) == 1 else f"{title}: table {number}, by {' and '.join(table.axes)}"
        table.kind, table.duration_since = "probability", "state" if claims else "issue"
        values = [row[-1] for row in table.rows]
        if content.lower().startswith(_NOT_RATES) or max(values, default=0) > 1 or min(values, default=0) < 0:
            table.kind = ""
            table.warnings.append(
                f"These may not be rates: the content is '{content}', and values reach {max(values, default=0):g}."
            )
        if table.duration_axis and table.rows:
            labels = [row[table.axes.index(table.duration_axis)] for row in table.rows]
            table.counted_from = int(min(labels) > 0)
            if min(labels) > 1800:
                table.axes = ["calendar year" if axis == "year" else axis for axis in table.axes]
    head = tables[0]
    for before, table in pairwise(tables):
        units = before.duration_axis, table.duration_axis
        if set(before.axes) == {"age", "duration"} and table.axes == ["age"] and table.rows and before.rows:
            before.parts = [table]
            if _looks_attained(before, table):
                before.warnings.append(
                    "The rows look like attained ages, not ages at selection: the last select column sits just below "
                    "the ultimate rates of the same row, as in AM92. Check a published "
                    "value, and say which the ages are."
                )
        elif all(unit in _UNITS for unit in units) and _UNITS.index(units[0]) < _UNITS.index(units[1]) and table.rows:
            head.parts.append(table)
            continue
        head = table
    return tables


def _values(element: Any, outer: tuple[float, ...]) -> Iterator[tuple[float, ...]]:
    """The nesting decides the axes: some files declare more than they have."""
    if len(outer) > 4:
        raise ValueError("the axes are nested more than four deep")
    for axis in element.findall("Axis"):
        inner = (*outer, float(axis.get("t"))) if axis.get("t") is not None else outer
        yield from ((*inner, float(y.get("t")), float(y.text)) for y in axis.findall("Y") if (y.text or "").strip())
        yield from _values(axis, inner)


def read_xtbml(content: str, source: str) -> list[FileTable]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", content).lstrip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        tables: list[Any] = []
        for element in root.findall("Table"):
            rows = list(_values(element.find("Values"), ()))
            names = [_axis(axis.findtext("AxisName") or axis.get("id") or "") for axis in element.iter("AxisDef")]
            depth = len(rows[0]) - 1 if rows else len(names)
            if any(len(row) != depth + 1 for row in rows) or not np.isfinite(rows).all():
                raise ValueError(f"table {len(tables) + 1} has values that are unevenly nested, or not finite")
            scale = 10.0 ** -float((element.findtext("MetaData/ScalingFactor") or "").strip() or 0)
            tables.append(FileTable("", (names + ["duration"] * depth)[:depth], rows, scale=scale))
    except (
        ElementTree.ParseError,
        DefusedXmlException,
        ValueError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise InputError(f"{source}: this is not a readable XTbML file: {error}") from None
    if not tables:
        raise InputError(f"{source}: this XML file has no XTbML table in it")
    title, content_type = (" ".join((root.findtext(f".//{tag}") or "").split()) for tag in ("TableName", "ContentType"))
    return _interpret(title or source, content_type, tables)


def is_soa_csv(sheet: Sheet) -> bool:
    return any("row column" in map(words, row[:2]) for row in sheet.rows[:200])


def read_soa_csv(sheet: Sheet, options: Options) -> list[FileTable]:
    numbers, tables, facts = Numbers(sheet, options), [], dict[str, list[str]]()
    first = min(c for row in sheet.rows[:200] for c, cell in enumerate(row[:2]) if words(cell) == "row column")
    heading = None
    for r, (_, *cells) in enumerate(rows := [row[first:] for row in sheet.rows]):
        key = words(rows[r][0])
        if key == "row column":
            axes = [_axis(name) for name in facts.get("row column if applicable axis name", ["age"])]
            axes = axes[: 1 if sum(map(is_number, cells)) == 1 else 2]
            scale = facts.get("scaling factor", ["0"])[0]
            heading = r
            tables.append(FileTable("", axes, [], scale=10.0 ** -int(scale) if re.fullmatch(r"\d", scale) else 1.0))
        elif heading is not None and is_number(rows[r][0]):
            for c in (
                c for c, cell in enumerate(cells, first + 1) if not is_blank(cell) and is_number(sheet.rows[heading][c])
            ):
                try:
                    keys = numbers.at(r, first), numbers.at(heading, c)
                    tables[-1].rows.append((*keys[: len(tables[-1].axes)], numbers.at(r, c)))
                except InputError:
                    raise
                except ValueError as error:
                    raise InputError(f"{sheet.place(r, c)}: {error}") from None
        elif given := [shown(cell) for cell in cells if cell != ""]:
            facts[key.replace("axisname", "axis name")], heading = given, None
    if not all(table.rows for table in tables):
        raise InputError(f"{sheet.source}: a 'Row\\Column' heading has no rates below and to the right of it")
    return _interpret(facts.get("table name", [sheet.source])[0], facts.get("content type", [""])[0], tables)
