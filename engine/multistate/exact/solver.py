"""Exact expected cash, counts and reserves for the cohorts of one segment.

Cohorts that differ only in size and amounts are one *kind*, and are solved once. Kinds that can share a batch form a
*group*. A sample of each group is solved with a step that is halved until its answers settle; that gives the *plan*,
the cheapest step, or pair of steps to extrapolate from, that is accurate enough. Random multipliers are averaged by
quadrature, likewise with more points until the answers settle. In a large book, `interpolation` spares most kinds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from engine.lanes import LANES
from engine.multistate.exact.batches import Batches, Side, joint_bands
from engine.multistate.exact.intakes import Intakes
from engine.multistate.exact.interpolation import Runs
from engine.multistate.exact.lattice import TooMuchWork
from engine.multistate.exact.request import Answers, Request, Wanted
from engine.multistate.exact.schedule import Census
from engine.multistate.exact.unit_reserves import UnitReserves
from engine.multistate.model.basis import Segment
from engine.multistate.model.classes import combinations
from engine.multistate.model.cohorts import NEAR
from engine.multistate.model.payments import Payment
from engine.study import Cancel

# With few kinds, each payment's value must settle this closely. The error of the finer answer is far less.
MARKOV_TOLERANCE, DURATION_TOLERANCE = 2e-5, 1e-4
# In a book of more, each sampled policy must be this close, as a share of the value of its premiums and benefits
BOOK_TOLERANCE = 1e-4
FEW_KINDS = 200
_SHORT = (0.25, 2.0)  # years left, below which a policy needs a finer step
_FINER = (8, 2, 1)
_PIECE = 1024  # kinds that are solved
_MOST_KINDS = 4096  # in a piece, with those interpolated
_MANY_CELLS = 3_000  # with two durations to follow, each halving costs eight times more, so less is asked of it
_QUADRATURE_POINTS = (3, 5, 8, 13, 34, 68, 136)
_MOST_QUADRATURE_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Plan:
    per_year: int
    extrapolated: bool  # from this step and one of half its length
    draws: np.ndarray  # (points, random multipliers)
    weights: np.ndarray
    answers: Answers | None = None  # what was foreseen, if the sample was the whole group


@dataclass(frozen=True, eq=False)
class Piece:
    """Some kinds of one group, with all their cohorts: a unit of work."""

    picks: np.ndarray  # a cohort of each kind, by its place in the sides' `rows`
    members: np.ndarray  # every cohort, likewise
    kind: np.ndarray  # of each member
    plan: Plan


@dataclass(frozen=True, eq=False)
class Solution:
    """As `Answers`, for every kind in a piece."""

    totals: np.ndarray
    months: np.ndarray
    present_values: np.ndarray
    yearly: np.ndarray
    reserves: UnitReserves | None


def counts_of(segment: Segment) -> dict[str, list[Payment]]:
    """What to count for each array of experience. `lives` here are those in force."""
    return _counts(tuple(segment.claim.tolist()), len(segment.moves))


@lru_cache(maxsize=16)
def _counts(claim: tuple[bool, ...], moves: int) -> dict[str, list[Payment]]:
    states = range(len(claim))
    claims = [state for state in states if claim[state]]
    return {
        "years_in_state": [Payment("in_state", (s,)) for s in states],
        "years_claiming": [Payment("claiming", (s,)) for s in claims],
        "claims_started": [Payment("claim_start")] if claims else [],
        "cover_ended": [Payment("maturity", (s,)) for s in states],
        "transitions": [Payment("transition", transitions=(t,)) for t in range(moves)],
        "lives": [Census("in_state", (s,)) for s in states],
        "lives_claiming": [Census("claiming", (s,)) for s in claims],
    }


def _identity(count: Payment) -> tuple[object, ...]:
    return type(count), count.when, count.states, count.transitions


def _extrapolated(coarse: Answers, fine: Answers) -> Answers:
    best = fine.mixed(4 / 3, coarse, -1 / 3)
    if best.reserves.size:  # a status that few reach can be out of all proportion at the coarser step
        sound = (best.reserves[..., :1] > fine.reserves[..., :1] / 2) & (coarse.reserves[..., :1] > 0)
        best.reserves = np.where(sound, best.reserves, fine.reserves)
    return best


def _spread(weights: Any, solved: np.ndarray) -> np.ndarray:
    """From the policies solved to all of them. What was not wanted stays empty."""
    if weights is None or not len(solved):
        return solved
    return np.asarray(weights @ solved.reshape(len(solved), -1)).reshape(weights.shape[0], *solved.shape[1:])


def _solution(answers: Answers, weights: Any, wanted: Wanted) -> Solution:
    """`weights` are those of `Runs`, or None if every kind was solved."""
    reserves = None if wanted.reserves is None else UnitReserves.of(answers.reserves, weights)
    by_kind = _spread(weights, answers.present_values), _spread(weights, answers.yearly)
    return Solution(answers.totals, answers.months, *by_kind, reserves)


class Solver:
    """`sides` are the basis of experience and, if it differs, that of the reserves.

    `sizes` has a row for each cohort: its amount of each payment, then its weight in each way of counting.
    `worth` marks the payments that are premiums or benefits. If `counted`, the experience must settle too.
    If what `solve` will be asked for is `foreseen`, a small group's is found while it is planned.
    """

    def __init__(
        self,
        sides: list[Side],
        sizes: np.ndarray,
        worth: np.ndarray,
        counted: bool = True,
        foreseen: Wanted | None = None,
    ) -> None:
        self.sides, self._sizes, self._worth, self._counted, self._foreseen = sides, sizes, worth, counted, foreseen
        self._segment = sides[0].segment
        whole = len(sides[0].rows) == len(self._segment.cohorts)
        self._cohorts = self._segment.cohorts if whole else self._segment.cohorts.select(sides[0].rows)
        self.few = self.kinds <= FEW_KINDS  # a book of several segments says otherwise if they are many together

    @cached_property
    def _group_keys(self) -> list[np.ndarray]:
        cohorts = self._cohorts
        return [
            cohorts.state,
            cohorts.deferred,
            np.searchsorted(_SHORT, cohorts.claims_left - cohorts.start, side="right"),
        ]

    @cached_property
    def _runs(self) -> list[np.ndarray]:
        """All that tells cohorts apart but the fraction of the entry age, with the term that goes with it."""
        c = self._cohorts
        by_term = np.abs(12 * c.term - np.rint(12 * c.term)) < NEAR
        traits = [np.floor(c.start), -np.ceil(c.claims_left), np.ceil(c.cover_left), np.floor(c.entry_age), c.elapsed]
        traits += [np.where(by_term, -c.term, (c.entry_age + c.term).round(9)), c.head_start, *c.multipliers.T]
        traits += [
            p.pattern.shape[side.rows] for side in self.sides for p in side.payments if p.pattern.shape is not None
        ]
        return traits + [column for side in self.sides[1:] for column in side.segment.cohorts.multipliers[side.rows].T]

    @cached_property
    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """In order of group, and then of the years that they need, so that a batch's policies end together."""
        rows = len(self._cohorts)
        return combinations([*self._group_keys, *self._runs, self._cohorts.entry_age] if rows > 1 else [], rows)

    @cached_property
    def _run_of_kind(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self._changes([*self._group_keys, *self._runs]))]

    def _changes(self, keys: list[np.ndarray]) -> np.ndarray:
        """Whether each kind after the first differs from the one before."""
        return np.asarray(np.any([np.diff(key[self._kinds[0]]) != 0 for key in keys], axis=0))

    @property
    def kinds(self) -> int:
        return len(self._kinds[0])

    @cached_property
    def _members(self) -> tuple[np.ndarray, np.ndarray]:
        """The cohorts in order of kind, and where each kind's start."""
        order = np.argsort(self._kinds[1], kind="stable")
        return order, np.searchsorted(self._kinds[1][order], np.arange(self.kinds + 1))

    def groups(self) -> list[tuple[int, int]]:
        """The first kind of each, and one past its last."""
        if self.kinds == 1:
            return [(0, 1)]
        return list(pairwise([0, *(self._changes(self._group_keys).nonzero()[0] + 1).tolist(), self.kinds]))

    def pieces(self, first: int, last: int, plan: Plan) -> Iterator[Piece]:
        (picks, kind), (order, first_member) = self._kinds, self._members
        size = _PIECE // 4 if self._segment.semi_markov.any() else _PIECE
        size = max(size // len(plan.weights), LANES)
        work = np.arange(last - first)
        if not self.few:
            work = np.cumsum(Runs.of(self._cohorts.entry_age[picks[first:last]], self._run_of_kind[first:last]).solved)
        start = first
        while start < last:
            stop = first + int(np.searchsorted(work, work[start - first] + size))
            stop = min(stop, start + _MOST_KINDS)
            members = order[first_member[start] : first_member[stop]]
            yield Piece(picks[start:stop], members, kind[members] - start, plan)
            start = stop

    def runs(self, piece: Piece, by_month: bool = False) -> Runs:
        """`by_month` keeps each policy's last payments in their own month."""
        labels = self._run_of_kind[self._kinds[1][piece.picks]]
        if self.few:
            labels = np.arange(len(labels))
        elif by_month:
            ends = np.array([self._cohorts.term[piece.picks], self._cohorts.claim_term[piece.picks]])
            months = np.ceil(12 * (ends - self._cohorts.elapsed[piece.picks]) - NEAR)
            labels = np.cumsum(np.r_[False, (np.diff(labels) != 0) | np.diff(months).any(axis=0)])
        return Runs.of(self._cohorts.entry_age[piece.picks], labels)

    def _sizes_of_kinds(self, piece: Piece) -> np.ndarray:
        lives = self._cohorts.lives[piece.members]
        return np.array([np.bincount(piece.kind, column * lives) for column in self._sizes[piece.members].T]).T

    def solve(self, piece: Piece, wanted: Wanted, cancel: Cancel) -> Solution:
        if piece.plan.answers is not None and wanted == self._foreseen:
            return _solution(piece.plan.answers, None, wanted)
        sizes, runs = self._sizes_of_kinds(piece), self.runs(piece, by_month=wanted.months > 0)
        solution = self._interpolated(piece, runs, sizes, wanted, cancel)
        tested, gaps = runs.surprises(solution.present_values)
        close = self._within(piece.picks[tested], gaps, solution.present_values[tested], BOOK_TOLERANCE / 2)
        if close.all():
            return solution
        return self._interpolated(piece, runs.without(tested[~close]), sizes, wanted, cancel)

    def _interpolated(self, piece: Piece, runs: Runs, sizes: np.ndarray, wanted: Wanted, cancel: Cancel) -> Solution:
        weights = runs.weights()
        answers = self._planned(piece.picks[runs.solved], weights.T @ sizes, piece.plan, wanted, cancel)
        return _solution(answers, weights, wanted)

    def _planned(self, picks: np.ndarray, sizes: np.ndarray, plan: Plan, wanted: Wanted, cancel: Cancel) -> Answers:
        at_step = self._ask(picks, sizes, plan, wanted, cancel)
        answers = at_step(plan.per_year)
        return _extrapolated(answers, at_step(2 * plan.per_year)) if plan.extrapolated else answers

    def _ask(
        self, picks: np.ndarray, sizes: np.ndarray, plan: Plan, wanted: Wanted, cancel: Cancel
    ) -> Callable[[int], Answers]:
        """For any step, the answers averaged over the plan's random multipliers. Their points take spare lanes."""
        if len(plan.weights) == 1:
            return partial(Request(self.sides, picks, plan.draws, sizes, wanted).solve, cancel=cancel)
        return partial(self._averaged, picks, sizes, plan, wanted, cancel)

    def _averaged(
        self, picks: np.ndarray, sizes: np.ndarray, plan: Plan, wanted: Wanted, cancel: Cancel, per_year: int
    ) -> Answers:
        parts, at_once = list[Answers](), max(256 // len(picks), 1)
        for first in range(0, len(plan.weights), at_once):
            draws, weights = plan.draws[first : first + at_once], plan.weights[first : first + at_once]
            lanes = np.repeat(picks, len(weights)), np.tile(draws, (len(picks), 1)), np.kron(sizes, weights[:, None])
            part = Request(self.sides, *lanes, wanted).solve(per_year, cancel)
            part.present_values, part.yearly, part.reserves = (
                np.tensordot(weights, a.reshape(len(picks), len(weights), *a.shape[1:]), (0, 1)) if len(a) else a
                for a in (part.present_values, part.yearly, part.reserves)
            )
            parts = [parts[0].mixed(1.0, part, 1.0)] if parts else [part]
        return parts[0]

    def _sample(self, picks: np.ndarray) -> np.ndarray:
        """The shortest, the oldest and the most heavily rated, and the rest evenly."""
        if len(picks) <= LANES:
            return picks
        c = self._cohorts
        left, ages = (c.claims_left - c.start)[picks], c.start_age[picks]
        extremes = [
            left.argmin(),
            ages.argmax(),
            c.multipliers[picks].prod(axis=1).argmax(),
            c.head_start[picks].argmin(),
        ]
        return picks[np.unique(np.r_[extremes, np.linspace(0, len(picks) - 1, LANES - len(extremes)).astype(int)])]

    def _within(self, picks: np.ndarray, gaps: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
        """Whether each policy's gaps are within a share of its premiums and benefits, or else of all its payments."""
        amounts = self._sizes[picks, : values.shape[1]]
        worth = amounts * np.abs(values)
        scale = worth @ self._worth
        return np.asarray((amounts * gaps).sum(axis=1) <= tolerance * np.where(scale > 0, scale, worth.sum(axis=1)))

    @cached_property
    def _watched(self) -> tuple[Payment, ...]:
        counts = counts_of(self._segment)
        return (*counts["years_in_state"], *counts["years_claiming"], *counts["transitions"]) if self._counted else ()

    def _close(self, sample: np.ndarray, trial: Answers, best: Answers, tighter: float = 1.0) -> bool:
        money = best.present_values.shape[1]
        gaps, values = np.abs(trial.present_values - best.present_values), np.abs(best.present_values)
        counts, tried = (own.totals[:, money : money + len(self._watched), 0] for own in (best, trial))
        count_gaps = tried - counts
        if self.few:
            by_duration = self._segment.semi_markov.any() or self._segment.linked
            tolerance = tighter * (DURATION_TOLERANCE if by_duration else MARKOV_TOLERANCE)
            each = (gaps <= tolerance * (values + 1e-5 * values.max(initial=1e-4))).all()
        else:
            tolerance = tighter * BOOK_TOLERANCE
            each = self._within(sample, gaps, values, tolerance).all()
            each &= (gaps.sum(axis=0) <= 2 * tolerance * (values.sum(axis=0) + 1e-3 * len(sample))).all()
        return bool(
            each and (np.abs(count_gaps.sum(axis=0)) <= 2 * tolerance * (counts.sum(axis=0) + 1e-3 * len(sample))).all()
        )

    def _first_step(self, picks: np.ndarray) -> int:
        """Steps a year: every payment's date and every band's edge must fall between two."""
        periods = [payment.per_year for side in self.sides for payment in side.payments]
        unit = math.lcm(4 if joint_bands(self.sides) else 1, *periods)
        least = 12 if self.few or self._segment.semi_markov.any() else 6
        return unit * math.ceil(least * _FINER[self._group_keys[2][picks[0]]] / unit)

    def _has_settled(self, sample: np.ndarray, before: Answers, best: Answers, plan: Plan) -> bool:
        if self._close(sample, before, best):
            return True
        if not self._close(sample, before, best, 3):
            return False
        return len(Batches(self.sides, self.sides[0].cohorts(sample), plan.per_year, False).lattice.cells) > _MANY_CELLS

    def _settle(self, sample: np.ndarray, plan: Plan, at_step: Callable[[int], Answers]) -> tuple[Plan, Answers]:
        """The counts must start with those watched, and the first way of counting must be by ones."""
        tried: list[tuple[Plan, Answers]] = []
        coarse, before = at_step(plan.per_year), None
        while True:
            finer = replace(plan, per_year=2 * plan.per_year)
            fine = at_step(finer.per_year)
            best = _extrapolated(coarse, fine)
            tried.append((plan, coarse))
            tried.append((replace(plan, extrapolated=True), best))
            # Two steps that agree closely need no third
            if self._close(sample, fine, best, 0.25):
                break
            if before is not None and self._has_settled(sample, before, best, finer):
                break
            plan, coarse, before = finer, fine, best
        if self.few:
            return tried[-1]
        tried.sort(key=lambda pair: pair[0].per_year * (3 if pair[0].extrapolated else 1))
        return next(plan for plan, answers in tried if self._close(sample, answers, best)), best

    def coarsest(self, first: int) -> Plan:
        """For the group that starts at a kind, if nothing is random."""
        return Plan(self._first_step(self._kinds[0][first:]), False, np.zeros((1, 0)), np.ones(1))

    def _plan_with_answers(self, first: int, last: int, wanted: Wanted, cancel: Cancel) -> Plan:
        [piece], money = self.pieces(first, last, self.coarsest(first)), len(self.sides[0].payments)
        own = self._sizes_of_kinds(piece)
        sizes = np.concatenate([own[:, :money], np.ones((len(own), 1)), own[:, money:]], axis=1)
        lines = {_identity(count): count for count in (*self._watched, *wanted.counts)}
        request = Request(self.sides, piece.picks, piece.plan.draws, sizes, replace(wanted, counts=(*lines.values(),)))
        plan, best = self._settle(piece.picks, piece.plan, partial(request.forwards, cancel=cancel))
        if wanted.reserves is not None:
            coarse, fine = (replace(best, reserves=request.reserves(n * plan.per_year, cancel)) for n in (1, 2))
            best.reserves = _extrapolated(coarse, fine).reserves
        places = [money + list(lines).index(_identity(count)) for count in wanted.counts]
        counts = np.roll(best.totals[:, places], -1, axis=2)
        return replace(plan, answers=replace(best, totals=np.concatenate([best.totals[:, :money], counts], axis=1)))

    def _fit_one_batch(self, picks: np.ndarray) -> bool:
        if len(picks) <= LANES:
            return True
        intakes = Intakes.among(self.sides, picks, np.zeros((1, 0)))
        return intakes is not None and len(intakes.solved) <= LANES

    def plan(self, first: int, last: int, cancel: Cancel) -> Plan:
        picks, random, wanted = self._kinds[0][first:last], self._segment.random.values(), self._foreseen
        if wanted and self.few and not random and self._fit_one_batch(picks):
            return self._plan_with_answers(first, last, wanted, cancel)
        sample, previous = self._sample(picks), None
        ones = np.ones((len(sample), len(self.sides[0].payments) + 1))
        for count in _QUADRATURE_POINTS:
            rules = [distribution.quadrature(count) for distribution in random]
            if math.prod(len(weights) for _, weights in rules) > _MOST_QUADRATURE_POINTS:
                break
            draws = np.array(list(product(*(values for values, _ in rules))))
            weights = np.array([math.prod(point) for point in product(*(weights for _, weights in rules))], float)
            plan = Plan(self._first_step(picks), False, draws, weights)
            plan, best = self._settle(sample, plan, self._ask(sample, ones, plan, Wanted(self._watched), cancel))
            if all(d.family == "discrete" for d in random) or (previous and self._close(sample, previous, best)):
                return plan
            previous = best
        message = "the random multipliers are too many, or too widely spread, for the exact solver to average them"
        raise TooMuchWork(message, ("model", "transitions"))
