"""Tables as CSV, clipboard text and workbooks. Numbers stay numbers, and a user's text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.problems import InputError
from engine.report import Table
from projects import files

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_FORMATS = {"money": "#,##0.00", "percent": "0.00%", "count": "#,##0.###"}


def _inert(text: str) -> str:
    """A spreadsheet would take text that starts like this for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(table), 10_000):
        parts = (column.values[start : start + 10_000] for column in table.columns)
        yield from zip(*(part.tolist() if isinstance(part, np.ndarray) else part for part in parts), strict=True)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _inert(value)
    return repr(float(value)).removesuffix(".0") if math.isfinite(value) else ""


def as_text(table: Table, delimiter: str = ",", remark: str = "") -> str:
    """Numbers are in full, with percentages as fractions. A `remark` goes in a last column."""
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\r\n" if delimiter == "," else "\n")
    writer.writerow([_inert(column.name) for column in table.columns] + ["Note"] * bool(remark))
    writer.writerows([*map(_cell, row), *[remark] * bool(remark)] for row in _rows(table))
    return out.getvalue()


def write_csv(path: Path, table: Table, remark: str = "") -> None:
    text = as_text(table, remark=remark)
    # Excel needs the byte-order mark to read anything beyond ASCII; other programs are better off without
    files.write_bytes(path, text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = (
        re.sub(r"\s+", " ", re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title.split(": ")[0])).strip()[:31].strip()
        or "Table"
    )
    name, number = stem, 1
    while name.lower() in taken:
        number += 1
        name = f"{stem[:26]} ({number})"
    taken.add(name.lower())
    return name


def write_workbook(path: Path, tables: Sequence[Table], remark: str = "") -> None:
    """A sheet for each table, under its title."""
    import xlsxwriter

    for table in tables:
        if len(table) > SHEET_ROWS - 3 or len(table.columns) > SHEET_COLUMNS:
            size = f"{len(table):,} rows and {len(table.columns):,} columns"
            raise InputError(
                f"'{table.title}' has {size}, but a sheet holds {SHEET_ROWS:,} by {SHEET_COLUMNS:,}; export it as CSV"
            )
    image, taken = io.BytesIO(), {"history"}  # Excel keeps this sheet name for itself
    with xlsxwriter.Workbook(image, {"constant_memory": True}) as book:
        formats = {unit: book.add_format({"num_format": pattern}) for unit, pattern in _FORMATS.items()}
        whole, title_format = book.add_format({"num_format": "#,##0"}), book.add_format({"bold": True, "font_size": 13})
        heading = {"bold": True, "font_color": "white", "bg_color": "#1F5C8B", "text_wrap": True, "valign": "top"}
        headings = {text: book.add_format(heading | {"align": "left" if text else "right"}) for text in (True, False)}
        for table in tables:
            sheet = book.add_worksheet(_sheet_name(table.title, taken))
            sheet.write_string(0, 0, table.title, title_format)
            sheet.write_string(1, 0, remark)
            for c, column in enumerate(table.columns):
                longest = max((len(str(v)) for v in column.values[:500]), default=0) if column.unit == "text" else 12
                sheet.set_column(c, c, min(max(longest, min(len(column.name), 22)) + 2, 90))
                sheet.write_string(2, c, column.name, headings[column.unit == "text"])
            for r, row in enumerate(_rows(table)):
                for c, value in enumerate(row):
                    if isinstance(value, str):
                        sheet.write_string(r + 3, c, value)
                    elif math.isfinite(value):
                        unit = table.unit(r, c)
                        sheet.write_number(
                            r + 3, c, value, whole if unit == "count" and value % 1 == 0 else formats.get(unit)
                        )
            sheet.freeze_panes(3, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    files.write_bytes(path, image.getbuffer())
