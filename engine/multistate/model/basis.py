"""A model, a policy, a book and its classes, checked against each other and turned into arrays. No money is here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine import limits
from engine.columns import Columns
from engine.multistate.model import classes, cohorts, formula
from engine.multistate.model.classes import Product, combinations
from engine.multistate.model.cohorts import Cohorts, listed, unknown_names
from engine.multistate.model.exits import AnniversaryMoves, Exit, Rates
from engine.multistate.model.groups import PolicyClass
from engine.multistate.model.policy import Policy
from engine.multistate.model.settings import WEEKS_PER_YEAR, Model, RandomMultiplier
from engine.problems import InputError, Problem

DURATION_BANDS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0)  # years; the upper edges of the bands of the census


@dataclass(frozen=True, eq=False)
class Segment:
    """Cohorts that share their rates, claim terms and cash flows. Each segment is solved and simulated by itself."""

    product: Product
    attributes: dict[str, float]  # those that its formulas use
    cohorts: Cohorts
    scaled: tuple[int, ...]  # the transitions of the columns of `cohorts.multipliers`
    exits: tuple[Exit, ...]  # in continuous time
    anniversaries: AnniversaryMoves
    warnings: list[Problem]

    @classmethod
    def of(cls, product: Product, attributes: dict[str, float], own: Cohorts, scaled: tuple[int, ...]) -> "Segment":
        rates = Rates(product.model, attributes, product.claim, own, scaled)
        try:
            exits, anniversaries = rates.build()
        except InputError as error:
            given = ", ".join(f"{name} = {value:g}" for name, value in attributes.items())
            problems = [replace(p, message=f"{p.message}, with {given}") if given else p for p in error.problems]
            raise InputError(map(product.placed, problems)) from None
        return cls(product, attributes, own, scaled, exits, anniversaries, list(map(product.placed, rates.warnings())))

    def with_cohorts(self, own: Cohorts) -> "Segment":
        return Segment.of(self.product, self.attributes, own, self.scaled)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Segment) and self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        transitions = [(name, t.model_copy(update={"risk": None})) for name, t in self.model.transitions.items()]
        terms = self.claim.tolist(), self.benefit_period, self.linked, self.by_claim_year
        return self.model.states, transitions, self.attributes, terms, self.scaled, self.cohorts

    @property
    def model(self) -> Model:
        return self.product.model

    @property
    def claim(self) -> np.ndarray:
        return self.product.claim

    @property
    def benefit_period(self) -> float:
        weeks = self.product.policy.benefit_weeks
        return np.inf if weeks is None else weeks / WEEKS_PER_YEAR

    @cached_property
    def linked(self) -> float:
        """The years within which a spell is linked to the last claim; 0 if none is."""
        return (self.product.policy.linked_weeks or 0.0) / WEEKS_PER_YEAR if self.claim.any() else 0.0

    @cached_property
    def by_claim_year(self) -> bool:
        flows = self.product.policy.cashflows.values()
        return any("claim_year" in flow.pattern_names for flow in flows if flow.when == "claiming")

    @cached_property
    def random(self) -> dict[int, RandomMultiplier]:
        return {k: t.random_multiplier for k, t in enumerate(self.model.transitions.values()) if t.random_multiplier}

    @cached_property
    def moves(self) -> np.ndarray:
        """The source and destination state of each transition."""
        index = self.model.states.index
        return np.array([(index(t.source), index(t.to)) for t in self.model.transitions.values()], int).reshape(-1, 2)

    @cached_property
    def semi_markov(self) -> np.ndarray:
        """Whether each state has an exit that depends on the time spent in it."""
        sources = {e.source for e in self.exits if "z" in e.intensity.variables}
        return np.array([state in sources for state in range(len(self.claim))])

    def multipliers(self, rows: np.ndarray) -> np.ndarray:
        """Some cohorts' own multiplier on every transition."""
        every = np.ones((len(rows), len(self.moves)))
        every[:, list(self.scaled)] = self.cohorts.multipliers[rows]
        return every

    def place(self, exit_: Exit) -> tuple[str, ...]:
        return "model", "transitions", list(self.model.transitions)[exit_.transition]

    @cached_property
    def bands(self) -> dict[int, np.ndarray]:
        """The states whose reserves depend on duration, with the upper edges of their bands.

        They are bands of time in the state or, if it is Markov, of the spell, for as long as that matters.
        """
        edges, found = np.array(DURATION_BANDS), {}
        timed = self.claim & (np.isfinite(self.benefit_period) or self.by_claim_year)
        for state in np.flatnonzero(self.semi_markov | timed):
            longest = np.inf if self.semi_markov[state] else self.cohorts.deferred.max() + self.benefit_period
            found[int(state)] = edges[: np.searchsorted(edges, longest) + 1]
        return found


@dataclass(frozen=True, eq=False)
class Basis:
    """Everything that experience depends on."""

    book: Columns
    segments: tuple[Segment, ...]
    warnings: list[Problem]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and (self.segments is other.segments or self.segments == other.segments)

    @property
    def states(self) -> list[str]:
        return self.segments[0].model.states

    @property
    def moves(self) -> np.ndarray:
        return self.segments[0].moves

    @property
    def random(self) -> dict[int, RandomMultiplier]:
        return self.segments[0].random

    @cached_property
    def claim(self) -> np.ndarray:
        """Whether each state is a claim state for any policy."""
        return np.any([segment.claim for segment in self.segments], axis=0)

    @cached_property
    def years(self) -> int:
        return int(np.ceil(max(segment.cohorts.claims_left.max() for segment in self.segments)))

    @cached_property
    def policies(self) -> int:
        return sum(int(segment.cohorts.lives.sum()) for segment in self.segments)

    @property
    def size(self) -> int:
        """The number of cohorts."""
        return sum(len(segment.cohorts) for segment in self.segments)

    @cached_property
    def in_step(self) -> bool:
        """Whether all policies have one design, are issued as a projection year begins, and end with their cover."""
        own = self.segments[0].cohorts
        return len(self.segments) == 1 and own.issued_as_years_begin and not own.runs_on

    @cached_property
    def first(self) -> Segment:
        """The first row of the book that has cover left, alone."""
        segment = min(self.segments, key=lambda segment: segment.cohorts.group[0])
        return segment if len(segment.cohorts) == 1 else segment.with_cohorts(segment.cohorts.select([0]))


def _reference_problems(product: Product) -> Iterator[Problem]:
    model, policy = product.model, product.policy
    for name, transition in model.transitions.items():
        yield from unknown_names([transition.source], model.states, "state", ("model", "transitions", name, "from"))
        yield from unknown_names([transition.to], model.states, "state", ("model", "transitions", name, "to"))
    yield from unknown_names(policy.claim_states, model.states, "state", ("policy", "claim_states"))


def _segments(book: Columns, product: Product, own: Cohorts, scaled: tuple[int, ...]) -> Iterator[Segment]:
    """A product's cohorts, parted by the values of the attributes in its formulas."""
    values = {}
    for name, transition in product.model.transitions.items():
        for needed in transition.attributes:
            place, known = ("model", "transitions", name, "formula"), [*formula.VARIABLES, *transition.constants]
            try:
                values[needed] = cohorts.attribute(book, needed, own.group, place, known)
            except InputError as error:
                raise InputError(map(product.placed, error.problems)) from None
    firsts, which = combinations(list(values.values()), len(own))
    if len(firsts) > limits.RATE_SETS:
        raise _too_many_rates(f"{len(firsts):,}", list(values))
    for number, row in enumerate(firsts):
        attributes = {name: float(column[row]) for name, column in values.items()}
        yield Segment.of(product, attributes, own if len(firsts) == 1 else own.select(which == number), scaled)


def _too_many_rates(count: str, attributes: list[str]) -> InputError:
    message = (
        f"the formulas' attributes ({', '.join(attributes)}) and the classes make {count} different sets of rates, "
        f"past the limit of {limits.RATE_SETS:,}; band them, so that more policies share each value"
    )
    return InputError(message, ("groups",))


def _idle_rows(book: Columns, live: Cohorts) -> Iterator[Problem]:
    expired = np.ones(len(book), bool)
    expired[live.group[live.intake == 0]] = False
    for rows, one, several in (
        (np.flatnonzero(expired), "row has expired, and adds", "rows have expired, and add"),
        (
            np.flatnonzero(book.numbers(("lives",)) == 0),
            "row has no policies, and adds",
            "rows have no policies, and add",
        ),
    ):
        if len(rows):
            message = f"{len(rows):,} {one if len(rows) == 1 else several} nothing to the totals: {listed(book, rows)}"
            yield Problem(("groups",), message, warning=True)


def build_basis(model: Model, policy: Policy, book: Columns, policy_classes: Mapping[str, PolicyClass]) -> Basis:
    """Raises InputError with every problem found."""
    if problems := list(_reference_problems(Product({}, model, policy))):
        raise InputError(problems)
    products, which, warnings = classes.products(model, policy, book, policy_classes)
    if problems := [product.placed(problem) for product in products for problem in _reference_problems(product)]:
        raise InputError(dict.fromkeys(problems))
    live, scaled = cohorts.of_book(book, products, which)
    segments: list[Segment] = []
    for number, product in enumerate(products):
        own = live if len(products) == 1 else live.select(which[live.group] == number)
        try:
            segments += _segments(book, product, own, scaled) if len(own) else ()
        except InputError as error:
            problems += error.problems
        if len(segments) > limits.RATE_SETS:
            raise _too_many_rates("even more", sorted({name for segment in segments for name in segment.attributes}))
    if problems:
        raise InputError(dict.fromkeys(problems))
    by_place = {(warning.place, warning.message[:25]): warning for segment in segments for warning in segment.warnings}
    return Basis(book, tuple(segments), [*warnings, *by_place.values(), *_idle_rows(book, live)])
