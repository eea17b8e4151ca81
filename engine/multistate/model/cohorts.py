"""The rows of a book as arrays of years and numbers, with the policy's own settings in every blank."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine import limits
from engine.columns import Columns
from engine.multistate.model.classes import Product
from engine.multistate.model.settings import WEEKS_PER_YEAR
from engine.problems import InputError, Place, Problem, dotted, suggestion

NEAR = 2e-6  # years, about a minute: dates as close as this are the same date
_MOST_ROWS_NAMED = 200


@dataclass(frozen=True, eq=False)
class Cohorts:
    """A row for each group, and for each year's entrants to it. Times are in years."""

    group: np.ndarray  # its row of the book
    intake: np.ndarray  # 0 for the row's own lives, then 1, 2... for its entrants
    lives: np.ndarray
    entry_age: np.ndarray
    elapsed: np.ndarray
    term: np.ndarray
    claim_term: np.ndarray  # from issue to the end of any claim: the term, unless claims run on
    deferred: np.ndarray
    state: np.ndarray
    head_start: np.ndarray
    multipliers: np.ndarray  # (cohorts, transitions that some group scales)

    def __len__(self) -> int:
        return len(self.lives)

    def __eq__(self, other: object) -> bool:
        names = (field.name for field in fields(self))
        return isinstance(other, Cohorts) and all(np.array_equal(getattr(self, n), getattr(other, n)) for n in names)

    def select(self, rows: Any) -> "Cohorts":
        return Cohorts(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def start(self) -> np.ndarray:
        """When each is first there, from time 0."""
        return np.maximum(-self.elapsed, 0)

    @property
    def start_age(self) -> np.ndarray:
        return self.entry_age + np.maximum(self.elapsed, 0)

    @property
    def cover_left(self) -> np.ndarray:
        return snapped(self.term - self.elapsed)

    @property
    def claims_left(self) -> np.ndarray:
        return snapped(self.claim_term - self.elapsed)

    @property
    def issued_as_years_begin(self) -> bool:
        """At time 0 or at a later year end."""
        return not ((self.elapsed > 0) | (self.elapsed % 1 != 0)).any()

    @cached_property
    def runs_on(self) -> bool:
        return bool((self.claim_term > self.term).any())


def snapped(values: np.ndarray, per_year: int = 1) -> np.ndarray:
    """A time that is a whole number of periods but for rounding, as that whole number."""
    periods = values * per_year
    whole = np.rint(periods)
    return np.where(np.abs(periods - whole) < NEAR * per_year, whole, periods)


def unknown_names(names: Iterable[str], known: Iterable[str], noun: str, place: Place) -> Iterator[Problem]:
    for name in names:
        if name not in known:
            yield Problem(place, f"unknown {noun} '{name}'{suggestion(name, known)}")


def named_rows(book: Columns, rows: np.ndarray) -> Iterator[tuple[int, str]]:
    return ((int(row), book.names[row]) for row in rows[:_MOST_ROWS_NAMED])


def listed(book: Columns, rows: np.ndarray, most: int = 8) -> str:
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return ", ".join(book.names[rows[:most]].tolist()) + more


def attribute(book: Columns, name: str, rows: np.ndarray, needed_by: Place, known: Iterable[str]) -> np.ndarray:
    """A numeric attribute of some rows. `known` are the other names that `needed_by` could have meant."""
    if name not in (attributes := book.within("attributes")):
        raise InputError(f"unknown name '{name}'{suggestion(name, [*known, *attributes])}", needed_by)
    values = book.numbers(("attributes", name))[rows]
    problems = []
    for row, row_name in named_rows(book, np.unique(rows[np.isnan(values)])):
        given = book.cell(row, ("attributes", name))
        fault = "this row has none" if given is None else f"this is {given!r:.40}"
        message = f"{dotted(needed_by)} needs a number for '{name}', but {fault}"
        problems.append(Problem(("groups", row_name, "attributes", name), message))
    if problems:
        raise InputError(problems)
    return values


def _by_product(products: list[Product], which: np.ndarray, field: str) -> np.ndarray:
    return np.array([getattr(product.policy, field) for product in products], float)[which]


def _own_else(book: Columns, field: str, otherwise: np.ndarray) -> np.ndarray:
    own = book.numbers((field,))
    return np.where(np.isnan(own), otherwise, own)


def _start_states(book: Columns, states: list[str]) -> np.ndarray:
    names, which = book.distinct(("start_state",))
    numbers = np.array([0 if name is None else states.index(name) if name in states else -1 for name in names])[which]
    problems = [
        problem
        for row, name in named_rows(book, np.flatnonzero(numbers < 0))
        for problem in unknown_names([names[which[row]]], states, "state", ("groups", name, "start_state"))
    ]
    if problems:
        raise InputError(problems)
    return np.asarray(numbers)


def _multipliers(book: Columns, transitions: list[str]) -> tuple[tuple[int, ...], np.ndarray]:
    given = {
        name: rows
        for name in book.within("multipliers")
        if (rows := ~np.isnan(book.numbers(("multipliers", name)))).any()
    }
    problems = [
        problem
        for name, rows in given.items()
        for _, row in named_rows(book, np.flatnonzero(rows))
        for problem in unknown_names([name], transitions, "transition", ("groups", row, "multipliers"))
    ]
    if problems:
        raise InputError(problems)
    scaled = tuple(k for k, name in enumerate(transitions) if name in given)
    columns = [book.numbers(("multipliers", transitions[k]), 1.0) for k in scaled]
    return scaled, np.array(columns).reshape(len(scaled), len(book)).T


def _term_problems(book: Columns, rows: Cohorts, intakes: np.ndarray) -> Iterator[Problem]:
    end_age = rows.entry_age + rows.term
    for row, name in named_rows(book, np.flatnonzero(rows.term < 1e-3)):
        message = f"the entry age {rows.entry_age[row]:g} must be below the age {end_age[row]:g} at which cover ends"
        yield Problem(("groups", name, "entry_age"), message)
    for row, name in named_rows(book, np.flatnonzero(end_age > limits.AGE + NEAR)):
        yield Problem(("groups", name, "term"), f"cover ends at age {end_age[row]:g}, past the limit of {limits.AGE}")
    last_issue = np.where(intakes > 1, rows.start + intakes - 1, -rows.elapsed)
    for row, name in named_rows(book, np.flatnonzero(last_issue + rows.claim_term > limits.YEARS + NEAR)):
        if last_issue[row] > 0:
            field = "new_years" if intakes[row] > 1 else "elapsed"
            yield Problem(("groups", name, field), f"the projection passes the limit of {limits.YEARS} years")


def of_book(book: Columns, products: list[Product], which: np.ndarray) -> tuple[Cohorts, tuple[int, ...]]:
    """Every cohort that has cover or a claim left, in the book's order, and the transitions that some row scales."""
    model = products[0].model
    scaled, multipliers = _multipliers(book, list(model.transitions))
    entry_age, standard_term = book.numbers(("entry_age",)), _by_product(products, which, "term")
    standard = np.where(np.isnan(standard_term), _by_product(products, which, "end_age") - entry_age, standard_term)
    own_end = book.numbers(("end_age",)) - entry_age
    term = np.round(_own_else(book, "term", np.where(np.isnan(own_end), standard, own_end)), 9)
    claims = np.array([product.claim for product in products])
    run_on = np.where(
        claims.sum(axis=1)[which] > 0, _by_product(products, which, "benefit_end_age") - entry_age, np.nan
    )
    rows = Cohorts(
        group=np.arange(len(book)),
        intake=np.zeros(len(book), np.int8),
        lives=book.numbers(("lives",), 1).astype(np.int64),
        entry_age=entry_age,
        elapsed=snapped(book.numbers(("elapsed",), 0), 12) / 12,
        term=term,
        claim_term=np.fmax(term, np.round(run_on, 9)),
        deferred=_own_else(book, "deferred_weeks", _by_product(products, which, "deferred_weeks")) / WEEKS_PER_YEAR,
        state=_start_states(book, model.states),
        head_start=book.numbers(("start_weeks",), 0) / WEEKS_PER_YEAR,
        multipliers=multipliers,
    )
    new_lives = book.numbers(("new_lives",), 0).astype(np.int64)
    intakes = 1 + np.where(new_lives > 0, book.numbers(("new_years",), 0), 0).astype(np.int64)
    if problems := list(_term_problems(book, rows, intakes)):
        raise InputError(problems)
    if intakes.sum() > 5 * limits.GROUPS:
        raise InputError(f"groups and their yearly intakes pass the limit of {5 * limits.GROUPS:,}", ("groups",))
    if intakes.max() > 1:
        rows = rows.select(np.repeat(rows.group, intakes))
        intake = np.arange(len(rows)) - (np.cumsum(intakes) - intakes)[rows.group]
        rows = replace(
            rows,
            intake=intake.astype(np.int8),
            lives=np.where(intake == 0, rows.lives, new_lives[rows.group]),
            elapsed=np.where(intake == 0, rows.elapsed, -rows.start - intake),
        )
    began_in_cover = rows.head_start > -rows.cover_left
    running_on = claims[which[rows.group], rows.state] & began_in_cover & (rows.claims_left > 0)
    live = (rows.cover_left > 0) | running_on
    if not (lives := rows.lives[live].sum()):
        raise InputError("there is no policy to value: every row has expired, or has no lives", ("groups",))
    if lives > limits.LIVES:
        raise InputError(f"the portfolio passes the limit of {limits.LIVES:,} lives", ("groups",))
    return rows if live.all() else rows.select(live), scaled
