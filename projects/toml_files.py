"""An analysis as TOML text."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from engine.problems import InputError, Place
from projects import files
from projects.reading.text import decode
from projects.records import Document

_DEEPEST = 12


def check_plain(value: Any, place: Place = ()) -> None:
    """Refuse what no setting can be, such as a date, before it reaches a project file."""
    if len(place) > _DEEPEST:
        raise InputError(f"the settings pass the limit of {_DEEPEST} levels", place)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(item, str | int | float):
                check_plain(item, (*place, key))
    elif not isinstance(value, str | int | float):
        raise InputError(f"{value} is not text, a number, a list or a table", place)


def parse(text: str, source: str) -> Document:
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{source}: this is not valid TOML: {reason}") from None
    check_plain(document)
    return document


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return parse(f"value = {text}", "")["value"]
    except InputError:
        return text


def read(path: Path) -> Document:
    return parse(decode(files.read_bytes(path), str(path)), str(path))


def write(path: Path, document: Document) -> None:
    files.write_bytes(path, tomli_w.dumps(document).encode())
