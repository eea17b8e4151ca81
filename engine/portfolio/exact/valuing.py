"""Solve a whole book: its expected cash, counts and reserves, and each policy's values."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from engine.multistate.exact import layout as k
from engine.multistate.exact import unit_reserves
from engine.multistate.exact.batches import Side, joint_bands
from engine.multistate.exact.request import Wanted
from engine.multistate.exact.solver import FEW_KINDS, Piece, Solution, Solver, counts_of
from engine.multistate.exact.unit_reserves import UnitReserves
from engine.multistate.model import experience
from engine.multistate.model.basis import Basis, Segment
from engine.multistate.model.cohorts import Cohorts
from engine.multistate.model.experience import Status, statuses
from engine.multistate.model.own_reserves import OwnReserves
from engine.multistate.model.payments import Payment, timing_of
from engine.multistate.model.policy import Cashflow
from engine.portfolio import reserving_basis
from engine.portfolio.exact import reserves, signatures, solving
from engine.portfolio.settings import PortfolioSettings
from engine.problems import InputError
from engine.study import Arrays, Cancel

_AT_ONCE = 1024  # policies whose reserves are in memory together
_BRIEF_COUNTS = ("years_in_state", "years_claiming", "claims_started", "cover_ended", "lives")
_PREMIUM, _BENEFIT = (Cashflow.model_construct(role=role, when="in_state", amount=1) for role in ("premium", "benefit"))
NPV, PREMIUMS, IRR, PAYBACK, STRAIN, TEST_RESULTS = range(6)


@dataclass(frozen=True)
class Detail:
    """What is wanted beyond present values, cash by year and the main counts."""

    counts: bool = False  # every array of experience
    months: bool = False
    reserves: bool = False
    tests: bool = False  # each policy's profit test
    own_reserves: bool = False  # each policy's, for a simulation to hold


@dataclass(eq=False)
class Held:
    """Expected reserves. Money is by part, before `reserves.part_factors`."""

    lives: dict[tuple[Status, str], np.ndarray]  # by status and its label: in force at time 0 and at each year end
    totals: dict[tuple[Status, str], np.ndarray]  # (years, parts)
    opening: list[np.ndarray]  # by segment, (cohorts, parts): for one life at time 0, after any flows at issue
    unfloored: list[np.ndarray]  # the same, without any floor
    own: list[OwnReserves] = field(default_factory=list)

    @property
    def total(self) -> np.ndarray:
        return np.asarray(sum(self.totals.values()))


@dataclass(eq=False)
class Values:
    """Money is at a level of 1, with the expected indices."""

    cash: np.ndarray  # (lines, years, the solver's sums), for the whole book
    annuities: np.ndarray  # by state: the value of 1 a year, for the whole book
    expected: Arrays  # the arrays of `experience`, without the axis of simulations
    unit_values: list[np.ndarray]  # by segment, (cohorts, payments): for one life and an amount of 1
    months: np.ndarray  # (lines, months from a year before time 0, 2), as the solver's, without flows at issue
    held: Held | None
    tests: list[np.ndarray]  # by segment, (cohorts, TEST_RESULTS)
    error: float  # how far, in proportion, a year's total may be out


@dataclass(frozen=True, eq=False)
class _Task:
    """The cohorts that share a segment both in the book's own basis and in that of its reserves."""

    number: int
    reserve_number: int
    solver: Solver
    counts: dict[str, list[Payment]]
    wanted: Wanted

    @property
    def side(self) -> Side:
        return self.solver.sides[0]

    @property
    def statuses(self) -> list[Status]:
        return statuses(self.side.segment.claim, joint_bands(self.solver.sides))


@dataclass(eq=False)
class _Found:
    """What a piece adds. Arrays by policy are for its members."""

    totals: np.ndarray
    months: np.ndarray
    present_values: np.ndarray  # by kind
    lives: np.ndarray  # (ways, years, statuses)
    reserves: np.ndarray  # (years, statuses, parts)
    base: np.ndarray  # (years, parts)
    opening: list[np.ndarray] = field(default_factory=list)
    unfloored: list[np.ndarray] = field(default_factory=list)
    own: list[np.ndarray] = field(default_factory=list)
    tests: list[np.ndarray] = field(default_factory=list)


def _annuities(settings: PortfolioSettings, segment: Segment) -> tuple[Payment, ...]:
    """1 a year in each state, timed as a benefit in a claim state and as a premium in any other."""
    timings = [timing_of(_BENEFIT if claim else _PREMIUM, settings.valuation) for claim in segment.claim]
    return tuple(Payment("in_state", (s,), timing=timing, per_year=count) for s, (timing, count) in enumerate(timings))


def _numbers(cohorts: Cohorts) -> np.ndarray:
    return np.asarray(cohorts.group * 128 + cohorts.intake)


def _overlaps(segment: Segment, number: int, other: Basis | None) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each segment of the other basis that shares cohorts with this one, and their rows in both."""
    if other is None:
        yield number, np.arange(len(segment.cohorts)), np.arange(len(segment.cohorts))
        return
    for theirs, each in enumerate(other.segments):
        _, rows, their_rows = np.intersect1d(_numbers(segment.cohorts), _numbers(each.cohorts), True, True)
        if len(rows):
            yield theirs, rows, their_rows


class _Job:
    def __init__(self, settings: PortfolioSettings, basis: Basis, detail: Detail, level: float, cancel: Cancel) -> None:
        self.settings, self.basis, self.detail, self.level = settings, basis, detail, level
        self.method = reserves.Method.of(settings, level, cancel) if detail.reserves else None
        self.tasks = [task for number in range(len(basis.segments)) for task in self._tasks(number)]
        self.few = sum(task.solver.kinds for task in self.tasks) <= FEW_KINDS
        for task in self.tasks:
            task.solver.few = self.few
        self.classes = [self._own_reserves(task) for task in self.tasks] if detail.own_reserves else []

    def _tasks(self, number: int) -> Iterator[_Task]:
        settings, segment, method = self.settings, self.basis.segments[number], self.method
        terms, states = settings.payments.terms[number], len(segment.claim)
        lines = [settings.payments.lines[payment.line] for payment in terms.payments]
        growth = np.array([settings.growth(line.index) for line in lines] + [0.0] * states)
        worth = np.array([line.role != "expense" for line in lines] + [False] * states, float)
        counts = {name: c for name, c in counts_of(segment).items() if self.detail.counts or name in _BRIEF_COUNTS}
        other = method.basis.basis if method and method.basis is not settings else None
        for theirs, rows, their_rows in _overlaps(segment, number, other):
            payments = terms.payments + _annuities(settings, segment)
            sides = [Side(segment, rows, payments, growth, settings.valuation, self.basis.years)]
            same = method is None or (
                method.basis.basis.segments[theirs] is segment and method.payments[theirs] is terms.payments
            )
            if method and not same:
                sides.append(method.side(theirs, their_rows))
            sizes = np.hstack([terms.amounts[rows], np.ones((len(rows), states)), settings.weights[number][rows]])
            wanted = Wanted(
                counts=tuple(count for own in counts.values() for count in own),
                yearly=self.detail.tests,
                months=len(terms.payments) if self.detail.months else 0,
                reserves=len(method.payments[theirs]) if method else None,
            )
            yield _Task(number, theirs, Solver(sides, sizes, worth, foreseen=wanted), counts, wanted)

    def _own_reserves(self, task: _Task) -> OwnReserves:
        """A segment's, with no room yet. Its bands and idle states must suit every task of that segment."""
        sides = [side for other in self.tasks if other.number == task.number for side in other.solver.sides]
        given = self.settings.valuation.reserves.given
        busy = {state for side in sides for p in side.payments[: task.wanted.reserves] for state in p.states}
        busy |= {int(state) for side in sides for state in side.segment.moves[:, 0]}
        if any(other.statuses != task.statuses for other in self.tasks if other.number == task.number):
            message = (
                "its classes make duration matter for some policies that share their rates here, and not for others"
            )
            raise InputError(message, reserving_basis.PLACE)
        states, segment = self.basis.states, task.side.segment
        idle = np.array([not (s in busy or name in given or segment.claim[s]) for s, name in enumerate(states)])
        by_stay = np.any([side.segment.semi_markov for side in task.solver.sides], axis=0)
        return OwnReserves.of(segment, joint_bands(task.solver.sides), by_stay, idle)

    def solve(self, work: tuple[int, Piece], cancel: Cancel) -> _Found:
        task, piece, detail = self.tasks[work[0]], work[1], self.detail
        flows = len(self.settings.payments.terms[task.number].payments)
        answers = task.solver.solve(piece, task.wanted, cancel)
        ways, parts = self.settings.weights[0].shape[1], len(reserves.parts(self.settings)) if self.method else 0
        shape = self.basis.years, len(task.statuses) if self.method else 0
        empty = np.zeros((ways, *shape)), np.zeros((*shape, parts)), np.zeros((shape[0], parts))
        found = _Found(answers.totals, answers.months, answers.present_values, *empty)
        if answers.reserves:
            returns = signatures.Returns.of(self.settings)
            by_kind = self._cash_for_tests(answers, flows, returns) if detail.tests else None
            for first in range(0, len(piece.members), _AT_ONCE):
                cancel.check()
                members, kinds = piece.members[first : first + _AT_ONCE], piece.kind[first : first + _AT_ONCE]
                expected = self._add_reserves(found, work[0], members, kinds, answers.reserves)
                if by_kind:
                    found.tests.append(self._test(task, members, [a[kinds] for a in by_kind], expected, returns))
        return found

    def _add_reserves(
        self, found: _Found, number: int, members: np.ndarray, kinds: np.ndarray, unit: UnitReserves
    ) -> np.ndarray:
        """Returns each member's expected reserve, (members, years, parts)."""
        assert self.method is not None
        task, years = self.tasks[number], self.basis.years
        counts = self.settings.weights[task.number][task.side.rows[members]]
        holders = self.method.holders(task.reserve_number, task.solver.sides[-1], members, kinds, counts, task.statuses)
        out = unit_reserves.reserve(unit, holders, years, self.detail.own_reserves)
        found.lives += out.lives.reshape(len(out.lives), -1, years).transpose(0, 2, 1)
        found.reserves += out.totals.reshape(len(out.totals), -1, years).T
        found.opening.append(out.expected[..., 0].copy())
        found.unfloored.append(out.unfloored)
        if self.detail.own_reserves:
            own = out.own.reshape(*out.own.shape[:2], -1, years).transpose(0, 3, 2, 1)
            differences, base = self.classes[number].condense(own)
            base[:, 0] = found.opening[-1]
            found.own.append(differences)
            found.base += np.tensordot(holders.lives, base, 1)
        return out.expected.transpose(0, 2, 1)

    @staticmethod
    def _cash_for_tests(answers: Solution, flows: int, returns: signatures.Returns) -> list[np.ndarray]:
        yearly = answers.yearly[:, :, :flows]
        return [
            np.einsum("kyfs,ys->kyf", yearly, returns.to_year_end),
            np.einsum("kyfs,ys->kf", yearly, returns.at_risk_discount),
        ]

    def _test(
        self,
        task: _Task,
        members: np.ndarray,
        cash: list[np.ndarray],
        expected: np.ndarray,
        returns: signatures.Returns,
    ) -> np.ndarray:
        settings, rows, cohorts = self.settings, task.side.rows[members], task.side.segment.cohorts
        terms = settings.payments.terms[task.number]
        lines = solving.lines_of(terms.payments)
        amounts = terms.amounts[rows] * (settings.signs * settings.scales(self.level))[lines]
        is_premium = settings.signs[lines] > 0
        net, premiums = np.einsum("myf,mf->my", cash[0], amounts), (cash[1] * amounts) @ is_premium
        start, elapsed = cohorts.start[rows], cohorts.elapsed[rows]
        year, fraction = start.astype(int), start % 1
        at_issue = np.zeros(amounts.shape)
        for column, payment in enumerate(terms.payments):
            if payment.when == "issue":
                factor = payment.at_issue(len(cohorts))[rows] * (1 + task.side.growth[column]) ** year
                at_issue[:, column] = amounts[:, column] * factor * (elapsed <= 0)
        sums = np.array([np.ones(len(rows)), fraction, fraction**2, settings.valuation.discount(start)]).T
        net[np.arange(len(rows)), year] += (
            (elapsed < 0) * at_issue.sum(axis=1) * (sums * returns.to_year_end[year]).sum(axis=1)
        )
        premiums += at_issue @ is_premium * (sums * returns.at_risk_discount[year]).sum(axis=1)
        held = np.einsum("myp,yp->my", expected, reserves.part_factors(settings, self.level))
        profits = returns.signature((elapsed == 0) * (at_issue.sum(axis=1) - held[:, 0]), net, held)
        rates, payback = signatures.unique_rates(profits), signatures.payback_years(profits, returns)
        return np.array([profits @ returns.discount, premiums, rates, payback, signatures.strain(profits)]).T


def _add_counts(expected: Arrays, basis: Basis, task: _Task, totals: np.ndarray) -> None:
    """`totals` is (years, counts, ways)."""
    first, claims = 0, np.flatnonzero(task.side.segment.claim[basis.claim])
    for name, payments in task.counts.items():
        own = totals[:, first : first + len(payments)].transpose(2, 0, 1)[: len(expected[name])]
        first += len(payments)
        if name == "claims_started":
            expected[name] += own.sum(axis=2)
        else:
            expected[name][..., claims if name.endswith("claiming") else slice(None)] += own


def _add_held(held: Held, job: _Job, number: int, rows: np.ndarray, found: _Found, expected: Arrays) -> None:
    task = job.tasks[number]
    segment, bands = task.side.segment, joint_bands(task.solver.sides)
    for column, status in enumerate(task.statuses):
        key = status, reserves.status_label(job.basis.states, segment.claim, bands, status)
        held.lives[key] = held.lives.get(key, 0) + found.lives[0, :, column]
        held.totals[key] = held.totals.get(key, 0) + found.reserves[:, column]
    held.opening[task.number][rows] = np.concatenate(found.opening)
    held.unfloored[task.number][rows] = np.concatenate(found.unfloored)
    census = experience.census_statuses(job.basis)
    if census and census == [status for status in task.statuses if status.band is not None]:
        expected["lives_by_duration"][:, :-1] += found.lives[:, 1:, [task.statuses.index(status) for status in census]]
    if held.own:
        held.own[task.number].differences[rows] = np.concatenate(found.own)
        held.own[task.number].base[:] += found.base
        found.own.clear()


def _empty(job: _Job) -> Values:
    settings, basis, lines = job.settings, job.basis, len(job.settings.payments.lines)
    sizes, held = [len(segment.cohorts) for segment in basis.segments], None
    if job.method:
        parts = len(reserves.parts(settings))
        held = Held({}, {}, [np.zeros((size, parts)) for size in sizes], [np.zeros((size, parts)) for size in sizes])
        layouts = {task.number: own for task, own in zip(job.tasks, job.classes, strict=False)}
        held.own = OwnReserves.with_room(list(layouts.values()), sizes, basis.years, parts) if layouts else []
    shapes = experience.shapes(basis, settings.weights[0].shape[1])
    return Values(
        cash=np.zeros((lines, basis.years, k.SUMS)),
        annuities=np.zeros(len(basis.states)),
        expected={name: np.zeros(shape) for name, shape in shapes.items()},
        unit_values=[np.zeros(terms.amounts.shape) for terms in settings.payments.terms],
        months=np.zeros((lines, 12 * (basis.years + 3), 2)),
        held=held,
        tests=[np.zeros((size, TEST_RESULTS)) for size in sizes] if job.detail.tests else [],
        error=1e-4 if job.few else 5e-4,
    )


def _add_issue(values: Values, job: _Job) -> None:
    settings, years = job.settings, np.arange(job.basis.years)
    indices = np.array([(1 + settings.growth(line.index)) ** years for line in settings.payments.lines])
    values.cash[..., : k.PRESENT_VALUE] += experience.cash_at_issue(job.basis, settings.payments) * indices.reshape(
        -1, len(years), 1
    )
    for task in job.tasks:
        terms, rows, cohorts = settings.payments.terms[task.number], task.side.rows, task.side.segment.cohorts
        worth = solving.at_issue(task.side)[:, : len(terms.payments)]
        values.unit_values[task.number][rows] += worth
        for column, payment in enumerate(terms.payments):
            if payment.when == "issue":
                paid = worth[:, column] * terms.amounts[rows, column] * cohorts.lives[rows]
                values.cash[payment.line, :, k.PRESENT_VALUE] += np.bincount(
                    cohorts.start[rows].astype(int), paid, len(years)
                )


def solve(
    settings: PortfolioSettings,
    detail: Detail,
    cancel: Cancel,
    basis: Basis | None = None,
    premium_level: float | None = None,
) -> Values:
    """On the settings' own basis, or on one with the same cohorts and other rates. Raises TooMuchWork."""
    level = settings.level("premium") if premium_level is None else premium_level
    job = _Job(settings, basis or settings.basis, detail, level, cancel)
    results = solving.over_pieces([task.solver for task in job.tasks], _Job.solve, job, cancel)
    values = _empty(job)
    for number, piece, found in results:
        task = job.tasks[number]
        rows, lines = task.side.rows[piece.members], solving.lines_of(settings.payments.terms[task.number].payments)
        flows, money = len(lines), len(task.side.payments)
        values.cash[lines] += found.totals[:, :flows].transpose(1, 0, 2)
        values.annuities += found.totals[:, flows:money, k.PRESENT_VALUE].sum(axis=0)
        values.unit_values[task.number][rows] = found.present_values[piece.kind, :flows]
        _add_counts(values.expected, job.basis, task, found.totals[:, money:])
        if detail.months:
            values.months[lines] += found.months.transpose(1, 0, 2)
        if values.held:
            _add_held(values.held, job, number, rows, found, values.expected)
        if detail.tests:
            values.tests[task.number][rows] = np.concatenate(found.tests)
    _add_issue(values, job)
    values.expected = {name: np.maximum(array, 0) for name, array in values.expected.items()}
    values.expected["lives"] += values.expected["cover_ended"]
    return values
