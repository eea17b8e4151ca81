"""Any table file, or the clipboard, as sheets of cells."""

import datetime
import io
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from engine import limits
from engine.problems import InputError
from projects import files
from projects.reading import text

Cell = str | float | datetime.date
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\u00ad]")


@dataclass(frozen=True)
class Options:
    """Answers to what a file does not say. Blank means: work it out, or ask."""

    encoding: str = ""
    decimal: Literal["", "point", "comma"] = ""
    date_order: Literal["", "dmy", "mdy"] = ""


@dataclass(frozen=True)
class Sheet:
    source: str
    name: str  # blank for a text file
    rows: list[list[Cell]]  # trimmed, and padded to one width
    delimiter: str = ""

    def place(self, row: int, column: int | None = None) -> str:
        where = f"{self.source}, sheet '{self.name}'" if self.name else self.source
        return f"{where}, row {row + 1}" + ("" if column is None else f", column {column + 1}")


def words(cell: Cell) -> str:
    """A heading reduced to lower-case words, for matching."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", shown(cell)))
    return " ".join(re.findall(r"[^\W_]+|[%‰]", spaced.lower()))


def shown(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _clean(cell: Any) -> Cell:
    if isinstance(cell, str):
        cell = cell.strip() if cell.isascii() else _INVISIBLE.sub("", cell).strip()
        if cell.startswith('="') and cell.endswith('"'):  # how exports keep Excel from converting a value
            return cell[2:-1]
        return cell[1:] if cell.startswith("'") and cell.count("'") == 1 else cell
    if isinstance(cell, datetime.datetime):
        return cell.date()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return cell if isinstance(cell, datetime.date) else str(cell)


def _check_size(source: str, rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise InputError(
            f"{source}: {rows:,} rows by {columns:,} columns pass the limit of {limits.SHEET_CELLS:,} cells"
        )


def _sheet(source: str, name: str, rows: list[list[Any]], delimiter: str = "") -> Sheet:
    width = max(map(len, rows), default=0)
    _check_size(source, len(rows), width)
    return Sheet(source, name, [[_clean(cell) for cell in row] + [""] * (width - len(row)) for row in rows], delimiter)


def from_text(content: str, source: str = "the pasted text", delimiter: str = "") -> Sheet:
    _check_size(source, content.count("\n") + content.count("\r") * ("\n" not in content), 2)
    rows, delimiter = text.split(content, source, delimiter)
    return _sheet(source, "", rows, delimiter)


def from_clipboard(content: str, one_column: bool) -> Sheet:
    """Spreadsheets copy with tabs. Without any, 1,5 is one number if only one column could be meant."""
    lines = [line for line in content.splitlines() if line.strip()]
    if "\t" in content or one_column or all(re.fullmatch(r"\s*(0,\d+|[\d.]+)%?\s*", line) for line in lines):
        return from_text(content, delimiter="\t")
    return from_text(content)


def _check_archive(data: bytes, source: str) -> None:
    """A few kilobytes can unpack to gigabytes, or put one cell so far out that the sheet fills the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacked, the workbook passes the limit of {limits.UNPACKED_BYTES // 2**20:,} MB"
            )
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(f"{source}: this is not an xlsx or xls workbook; save it as one, or as CSV")
        for member in archive.infolist():
            last_row, last_column, rest = 0, 0, b""
            with archive.open(member) as part:
                while block := part.read(2**22):
                    # Only cells with content count: formatting often runs to the edge of a sheet
                    cells = re.findall(
                        rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""", rest + block
                    )
                    for letters in {letters.upper() for letters, _ in cells}:
                        last_column = max(last_column, sum((b - 64) * 26**i for i, b in enumerate(reversed(letters))))
                    last_row, rest = max([last_row, *(int(row) for _, row in cells)]), block[-300:]
            _check_size(source, last_row, last_column)


def _workbook(data: bytes, source: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if data.startswith(b"PK"):
            _check_archive(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return [_sheet(source, name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in names]
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, RuntimeError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the workbook is damaged or locked with a password: {error}") from None


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def from_bytes(data: bytes, source: str, options: Options) -> list[Sheet]:
    """The content decides the kind of file, not its name."""
    return (
        _workbook(data, source)
        if is_workbook(data)
        else [from_text(text.decode(data, source, options.encoding), source)]
    )


def read(path: Path, options: Options) -> list[Sheet]:
    return from_bytes(files.read_bytes(path), path.name, options)


def largest(found: list[Sheet]) -> Sheet:
    """Where the data is likely to be, in a workbook with covers and notes."""
    if not found:
        raise InputError("the workbook has no sheets")
    return max(found, key=lambda sheet: sum(cell != "" for row in sheet.rows[:1000] for cell in row))
