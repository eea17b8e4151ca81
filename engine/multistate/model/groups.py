"""The settings of a book: its rows, which are checked a column at a time, and its classes."""

from collections.abc import Iterator, Mapping
from itertools import islice, takewhile
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from engine import limits
from engine.columns import Columns, Key, filled, is_text
from engine.multistate.model.policy import Age, Term, Weeks
from engine.multistate.model.settings import STATES, TRANSITIONS
from engine.problems import InputError, Problem
from engine.settings import Name, NonNegative, Settings, about
from engine.validating import validate

_MOST_PROBLEMS = 200
_WHOLE = ("lives", "new_lives", "new_years")


class Group(Settings):
    """Lives that are alike; a single policy is a group of one."""

    lives: Annotated[int, about("Lives", "At time 0, or at issue if that is later.", ge=0, le=limits.LIVES)] = 1
    entry_age: Annotated[Age, about("Entry age", "At issue. May be fractional.")]
    end_age: Annotated[Age | None, about("End age", "Blank for the policy's.")] = None
    term: Annotated[Term | None, about("Term", "Years from issue, in place of an end age.", unit="years")] = None
    elapsed: Annotated[
        float,
        about(
            "Elapsed",
            "Years since issue at time 0; negative for a future issue.",
            unit="years",
            ge=-limits.YEARS,
            le=limits.YEARS,
        ),
    ] = 0.0
    deferred_weeks: Annotated[Weeks | None, about("Deferred", "Blank for the policy's.", unit="weeks")] = None
    premium: Annotated[
        float | None,
        about("Premium", "Replaces the first premium's amount; other premiums follow.", unit="money", ge=0, le=1e15),
    ] = None
    benefit: Annotated[
        float | None,
        about("Benefit", "Replaces the first benefit's amount; other benefits follow.", unit="money", ge=0, le=1e15),
    ] = None
    start_state: Annotated[str | None, about("Start state", "Blank for the first state.", refers=STATES)] = None
    start_weeks: Annotated[Weeks, about("Time in it", "Time already spent in the start state.", unit="weeks")] = 0.0
    new_lives: Annotated[
        int, about("New each year", "Entrants like these, issued at each year end.", ge=0, le=limits.LIVES)
    ] = 0
    new_years: Annotated[int, about("For years", "How many year ends bring entrants.", ge=0, le=100)] = 0
    multipliers: Annotated[
        dict[Name, NonNegative] | None,
        about("Multipliers", "This group's own scale on an intensity.", unit="percent", refers=TRANSITIONS),
    ] = None
    attributes: Annotated[
        dict[Name, Any] | None,
        about("Attributes", "Any other facts, as text or numbers. Classes, patterns and formulas can use them."),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.new_lives and not self.new_years:
            raise InputError("say for how many years new lives enter", ("new_years",))
        if self.term is not None and self.end_age is not None:
            raise InputError("give a term or an end age, not both", ("term",))
        for name, value in (self.attributes or {}).items():
            if not _plain_value(value):
                raise InputError(f"this must be text or a finite number, not {value!r:.40}", ("attributes", name))
        return self


class PolicyClass(Settings):
    """A rating factor or a product: the policies that it takes, and what differs for them."""

    where: Annotated[
        dict[Name, Any],
        about(
            "Takes policies where",
            "For each attribute: a value, a list of which any will do, or a band with `from` and `below`. Text ignores "
            "case.",
        ),
    ] = {}
    set: Annotated[
        dict[str, Any], about("Changes", "By dotted path: any transition's rates, and anything under policy.")
    ] = {}


def _telling_rows(book: Columns, key: Key) -> list[int]:
    """If any cell of a column is wrong, then one of these is: its extremes, or its first fraction."""
    column = book.columns[key]
    given = np.flatnonzero(filled(column))
    if is_text(column) or not len(given):
        return given[:1].tolist()
    values = column[given]
    return given[[values.argmin(), values.argmax(), np.argmax(values % 1 != 0)]].tolist()


def _row_problems(book: Columns, position: int) -> list[Problem]:
    try:
        validate(Group, book.row(position))
    except InputError as error:
        return [problem.within(book.names[position]) for problem in error.problems]
    return []


def _suspects(book: Columns) -> Iterator[int]:
    """Rows that may be wrong. A column with a bad extreme is searched inwards from it, until the cells are good."""
    yield from (book.position(name) for name, key in book.strays if key[0] != "attributes")
    for (name, key), value in book.strays.items():
        if key[0] == "attributes" and not _plain_value(value):
            yield book.position(name)
    given = {field: ~np.isnan(book.numbers((field,))) for field in ("entry_age", "term", "end_age")}
    intake = (book.numbers(("new_lives",), 0) > 0) & (book.numbers(("new_years",), 0) == 0)
    yield from np.flatnonzero(~given["entry_age"] | (given["term"] & given["end_age"]) | intake)[:_MOST_PROBLEMS]
    for key, column in book.columns.items():

        def is_wrong(position: int, key: Key = key) -> bool:
            return any(p.place[1] == key[0] for p in _row_problems(book, position))

        if not any(map(is_wrong, set(_telling_rows(book, key)))):
            continue
        rows = np.flatnonzero(filled(column))
        if not is_text(column):
            if key[0] in _WHOLE:
                yield from rows[column[rows] % 1 != 0][:_MOST_PROBLEMS]
            rows = rows[np.argsort(column[rows], kind="stable")]
        for end in (rows[:_MOST_PROBLEMS], rows[::-1][:_MOST_PROBLEMS]):
            yield from takewhile(is_wrong, end)


def _plain_value(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 1e300)


def checked_groups(given: Any) -> Columns:
    """A million rows as a million validated objects would take 20 seconds, so only those that may be wrong are."""
    if not isinstance(given, Mapping):
        raise InputError(f"this must be a table of settings, not {given!r:.40}")
    if not given:
        raise InputError("at least one is needed")
    if len(given) > limits.GROUPS:
        raise InputError(f"there are {len(given):,}, past the limit of {limits.GROUPS:,}")
    if not isinstance(given, Columns):
        for name, row in given.items():
            if not isinstance(row, dict):
                raise InputError(f"this must be a table of settings, not {row!r:.40}", (name,))
    book = Columns.of(given)
    lengths = np.strings.str_len(book.names)
    if not 0 < lengths.min() <= lengths.max() <= 200:
        raise InputError("a name has 1 to 200 characters", (book.names[np.argmax((lengths == 0) | (lengths > 200))],))
    positions = sorted(set(islice(_suspects(book), 5 * _MOST_PROBLEMS)))
    if problems := [problem for position in positions for problem in _row_problems(book, position)]:
        raise InputError(problems[:_MOST_PROBLEMS])
    return book
