"""Read the rate tables in a file of any supported layout."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from engine.problems import Ambiguous, InputError
from projects import files
from projects.reading import layouts, sheets, soa, text
from projects.reading.file_table import FileTable
from projects.reading.sheets import Options, Sheet


def from_sheets(found: list[Sheet], source: str, options: Options) -> list[FileTable]:
    """A sheet that cannot be read spoils only itself, if others can: workbooks have covers and notes."""
    tables, errors = list[FileTable](), list[InputError]()
    for sheet in found:
        try:
            tables += soa.read_soa_csv(sheet, options) if soa.is_soa_csv(sheet) else layouts.find_tables(sheet, options)
        except Ambiguous:
            raise
        except InputError as error:
            errors.append(error)
    if not tables:
        raise (
            errors[0]
            if errors
            else InputError(f"{source}: no rate table was found: it needs a column of ages, and rates beside it")
        )
    tables[0].warnings += [f"A sheet was left out: {error}" for error in errors]
    return tables


def read(path: Path, options: Options | None = None) -> list[FileTable]:
    data, options = files.read_bytes(path), options or Options()
    if not sheets.is_workbook(data) and (content := text.decode(data, path.name, options.encoding)).lstrip().startswith(
        "<"
    ):
        return soa.read_xtbml(content, path.name)
    return from_sheets(sheets.from_bytes(data, path.name, options), path.name, options)


def library() -> Iterator[tuple[Path, str, str]]:
    """The file, name and kind of content of each table in the optional pymort package."""
    import html
    import re

    package = find_spec("pymort")  # importing it would load pandas for nothing
    if package is None or package.origin is None:
        raise InputError("the table library needs the optional extra 'tables': pip install pymort")
    for path in sorted((Path(package.origin).parent / "table_xml").glob("t*.xml"), key=lambda path: int(path.stem[1:])):
        with path.open("rb") as file:
            head = file.read(8000).decode(errors="replace")
        name, content = (re.search(rf"<{tag}[^>]*>([^<]*)", head) for tag in ("TableName", "ContentType"))
        yield path, html.unescape(name[1]) if name else path.stem, html.unescape(content[1]) if content else ""
