"""A model's transitions as rates that are known to be usable wherever some life can be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from engine import limits
from engine.multistate.model.classes import combinations
from engine.multistate.model.cohorts import NEAR, Cohorts
from engine.multistate.model.intensity import KEPT_RATES, TINY, Domain, Intensity, parts, select_end, table_end
from engine.multistate.model.settings import Model, Transition
from engine.multistate.model.singular import NEIGHBOURHOOD, Softened, softened
from engine.problems import InputError, Place, Problem

_CLOSED = 20.0  # a year: a last rate as high as this closes its table
_DURATIONS = np.linspace(0, 1, 40) ** 3  # at which to try a rate, as shares of the longest


@dataclass(frozen=True)
class Exit:
    """One part of a transition's intensity."""

    transition: int
    source: int
    to: int
    intensity: Intensity
    domain: Domain

    def rates(self, x: Any, z: Any, t: Any) -> np.ndarray:
        return self.domain.rates(self.intensity, x, z, t)


@dataclass(frozen=True, eq=False)
class AnniversaryMoves:
    """The transitions that are made at the ends of policy years, in order of their source."""

    transitions: np.ndarray
    chances: np.ndarray  # (entry ages, policy years, transitions), before any multiplier of a group's
    entry: np.ndarray  # each cohort's row of `chances`


def _probes(edges: np.ndarray, grid: np.ndarray) -> np.ndarray:
    if not len(edges):
        return grid
    edges = edges[(edges >= grid[0]) & (edges <= grid[-1])]
    return np.sort(np.concatenate([grid, edges + TINY, edges - TINY]), kind="stable")


@lru_cache(maxsize=8)
def _points(domain: Domain, edges: tuple[bytes | None, ...]) -> tuple[np.ndarray, ...]:
    """`edges` are those of x, z and t, or None for a time that does not matter. Most formulas share their points."""
    steps = int((domain.end_age - domain.first_age) * (1, 4, 64)[edges.count(None)]) + 2
    span = _DURATIONS * (domain.end_age - min(domain.first_onset, domain.first_entry))
    grids = np.linspace(domain.first_age, domain.end_age, steps), span, span
    x, z, t = (
        np.zeros(1) if own is None else _probes(np.frombuffer(own), grid)
        for own, grid in zip(edges, grids, strict=True)
    )
    return domain.clamp(x[:, None, None], z[:, None], t)


def _reachable_points(exit_: Exit) -> tuple[np.ndarray, ...]:
    """x, z and t, which broadcast together."""
    intensity, used = exit_.intensity, exit_.intensity.variables | {"x"}
    edges = (intensity.edges(axis).astype(float).tobytes() if axis in used else None for axis in ("x", "z", "t"))
    return _points(exit_.domain, tuple(edges))


@lru_cache(maxsize=KEPT_RATES)
def _range_problem(exit_: Exit, largest_multiplier: float) -> str | None:
    """Search the reachable ages and durations for a rate that is negative, undefined or too large."""
    intensity, (x, z, t) = exit_.intensity, _reachable_points(exit_)
    values = intensity(x, z, t)
    small = values <= limits.INTENSITY / max(largest_multiplier, 1)
    if isinstance(intensity, Softened):
        small |= np.isfinite(values) & (intensity.distance(x, z, t) < NEIGHBOURHOOD)
    usable = (values >= 0) & small
    if usable.all():
        return None
    at, (x, z, t) = np.unravel_index(np.argmin(usable), usable.shape), np.broadcast_arrays(x, z, t)
    where = f"at age {x[at]:.4g}"
    if "z" in intensity.variables:
        where += f", {z[at]:.3g} years into the state"
    if "t" in intensity.variables:
        where += f", {t[at]:.3g} years after issue"
    if not np.isfinite(values[at]):
        return f"the intensity {intensity.why_undefined()} {where}"
    if values[at] < 0:
        return f"the intensity is negative ({values[at]:.3g}) {where}"
    rate = values[at] * max(largest_multiplier, 1)
    return f"the intensity is {rate:,.0f} a year {where}, too large for the grid: the limit is {limits.INTENSITY:,}"


def _place(model: Model, transition: int) -> Place:
    name = list(model.transitions)[transition]
    return "model", "transitions", name, "table" if model.transitions[name].table else "formula"


class Rates:
    """The exits of one model for some cohorts. `attributes` are the values that they share."""

    def __init__(
        self,
        model: Model,
        attributes: Mapping[str, float],
        claim: np.ndarray,
        cohorts: Cohorts,
        scaled: tuple[int, ...],
    ) -> None:
        self._model, self._cohorts, self._scaled = model, cohorts, scaled
        self._transitions = list(model.transitions.values())
        self._moves = [(model.states.index(t.source), model.states.index(t.to)) for t in self._transitions]
        last_entry = float(cohorts.entry_age.max())
        self._parts = [parts(t, attributes, self._oldest_start(t, last_entry)) for t in self._transitions]
        self._domains = self._widest_domains(claim)
        self._claim = claim

    def _oldest_start(self, transition: Transition, last_entry: float) -> float:
        """The oldest age at duration 0 for which a select table is needed."""
        if transition.table and transition.table.duration_since == "state" and not self._stays_from_issue(transition):
            return float((self._cohorts.entry_age + self._cohorts.claim_term).max()) - NEAR
        return last_entry

    def _stays_from_issue(self, transition: Transition) -> bool:
        return all(other.to != transition.source for other in self._transitions)

    def _widest_domains(self, claim: np.ndarray) -> list[Domain]:
        cohorts, start_age = self._cohorts, self._cohorts.start_age
        entries, first_age = (float(cohorts.entry_age.min()), float(cohorts.entry_age.max())), float(start_age.min())
        terms = np.array([cohorts.term, cohorts.claim_term])
        ends, longest = (cohorts.entry_age + terms).max(axis=1).tolist(), terms.max(axis=1).tolist()
        onsets = np.full(len(claim), first_age)
        np.minimum.at(onsets, cohorts.state, start_age - cohorts.head_start)
        return [
            Domain(*entries, min(first_age, ends[c] - 1e-4), min(onset, ends[c] - 1e-4), ends[c], longest[c])
            for c, onset in zip(claim.tolist(), onsets.tolist(), strict=True)
        ]

    def _all_exits(self) -> Iterator[Exit]:
        for k, (source, to) in enumerate(self._moves):
            yield from (Exit(k, source, to, part, self._domains[source]) for part in self._parts[k])

    def _narrow_to_reachable(self) -> None:
        """Start each state's domain at the first age at which anyone can be in it."""
        cohorts, wide = self._cohorts, self._domains
        starting = [cohorts.state == state for state in range(len(wide))]
        first = np.array([cohorts.start_age[rows].min(initial=np.inf) for rows in starting])
        possible = []
        for exit_ in self._all_exits():
            annual = self._transitions[exit_.transition].at_anniversary
            if annual:
                exit_ = replace(exit_, domain=replace(exit_.domain, first_age=exit_.domain.first_entry))
            x, z, t = np.broadcast_arrays(*_reachable_points(exit_))
            ages = np.unique(x[exit_.intensity(x, z, t) != 0])
            possible.append((exit_, ages + 1 if annual else ages))
        for _ in wide:
            for exit_, ages in possible:
                if len(ages) and ages[-1] >= first[exit_.source]:
                    first[exit_.to] = min(first[exit_.to], max(ages[0] - TINY, first[exit_.source]))
        self._domains = []
        for domain, age, rows in zip(wide, np.round(first, 7), starting, strict=True):
            age = min(max(age, domain.first_age), domain.end_age)
            onset = (cohorts.start_age - cohorts.head_start)[rows].min(initial=age)
            self._domains.append(replace(domain, first_age=age, first_onset=float(onset)))

    def _largest(self, transition: int) -> float:
        if transition not in self._scaled:
            return 1.0
        return float(self._cohorts.multipliers[:, self._scaled.index(transition)].max())

    def _checked(self) -> tuple[list[Exit], list[Problem]]:
        exits, problems = [], []
        for exit_ in self._all_exits():
            if self._transitions[exit_.transition].at_anniversary or exit_.domain.first_age >= exit_.domain.end_age:
                continue
            exits.append(replace(exit_, intensity=softened(exit_.intensity, exit_.domain)))
            if message := _range_problem(exits[-1], self._largest(exit_.transition)):
                problems.append(Problem(_place(self._model, exit_.transition), message))
        return exits, list(dict.fromkeys(problems))

    def build(self) -> tuple[tuple[Exit, ...], AnniversaryMoves]:
        """Raises InputError with every rate that cannot be used."""
        try:
            return self._build()
        except InputError:
            self._narrow_to_reachable()
            return self._build()

    def _build(self) -> tuple[tuple[Exit, ...], AnniversaryMoves]:
        exits, problems = self._checked()
        if problems:
            raise InputError(problems)
        return tuple(exits), self._anniversaries()

    def _anniversaries(self) -> AnniversaryMoves:
        cohorts = self._cohorts
        annual = sorted((k for k, t in enumerate(self._transitions) if t.at_anniversary), key=self._moves.__getitem__)
        by_age = any("x" in part.variables for k in annual for part in self._parts[k])
        firsts, entry = combinations([cohorts.entry_age] if by_age else [], len(cohorts))
        years = np.arange(max(int(cohorts.claim_term.max() + NEAR), 1) if annual else 0)
        chances = np.zeros((len(firsts), len(years), len(annual)))
        ages = cohorts.entry_age[firsts, None] + years
        for column, k in enumerate(annual):
            source = self._moves[k][0]
            if any("z" in part.variables for part in self._parts[k]):
                message = "a move at anniversaries may depend on x and t, but not on the time in the state"
                raise InputError(message, _place(self._model, k))
            first, last = np.full(len(firsts), np.inf), np.zeros(len(firsts))
            np.minimum.at(first, entry, cohorts.elapsed)
            np.maximum.at(last, entry, cohorts.claim_term if self._claim[source] else cohorts.term)
            needed = (years + 1 > first[:, None]) & (years + 1 < last[:, None] + NEAR)
            if by_age:
                needed &= ages + 1 > self._domains[source].first_age + NEAR
            values = np.where(needed, sum(part(ages, 0.0, years.astype(float)) for part in self._parts[k]), 0.0)
            if (bad := ~(values >= 0) | np.isinf(values)).any():
                row, year = np.unravel_index(np.argmax(bad), bad.shape)
                fault = "is negative" if values[row, year] < 0 else self._parts[k][-1].why_undefined()
                message = f"the probability {fault} at age {ages[row, year]:.4g}, in policy year {year + 1}"
                raise InputError(message, _place(self._model, k))
            chances[:, :, column] = values
        moves = AnniversaryMoves(np.array(annual, np.int64), chances, entry)
        self._check_sums(moves)
        return moves

    def _check_sums(self, moves: AnniversaryMoves) -> None:
        cohorts, names = self._cohorts, list(self._model.transitions)
        for source in {self._moves[k][0] for k in moves.transitions}:
            columns = [c for c, k in enumerate(moves.transitions) if self._moves[k][0] == source]
            ones = np.ones(len(cohorts))
            own = [
                cohorts.multipliers[:, self._scaled.index(k)] if k in self._scaled else ones
                for k in moves.transitions[columns]
            ]
            rows, _ = combinations([moves.entry, *own], len(cohorts))
            sums = sum(
                moves.chances[moves.entry[rows], :, c] * m[rows, None] for c, m in zip(columns, own, strict=True)
            )
            if np.max(sums) > 1 + 1e-9:
                row, year = np.unravel_index(np.argmax(np.greater(sums, 1 + 1e-9)), np.shape(sums))
                listed = ", ".join(names[k] for k in moves.transitions[columns])
                message = (
                    f"the probabilities of leaving '{self._model.states[source]}' at an anniversary ({listed}) sum to "
                    f"{np.asarray(sums)[row, year]:.6g}, past 1, at age {cohorts.entry_age[rows[row]] + year:.4g}, "
                    f"in policy year {year + 1}"
                )
                raise InputError(message, _place(self._model, moves.transitions[columns[-1]]))

    def warnings(self) -> Iterator[Problem]:
        """Rates that are used beyond what stands behind them."""
        for k, transition in enumerate(self._transitions):
            domain, place = self._domains[self._moves[k][0]], _place(self._model, k)
            for message in self._overreach(transition, domain):
                yield Problem(place, message, warning=True)

    def _overreach(self, transition: Transition, domain: Domain) -> Iterator[str]:
        oldest = domain.end_age - (1 - 2 * NEAR if transition.at_anniversary else 0)
        if transition.estimate and transition.estimate.ages:
            low, high = transition.estimate.ages
            if domain.first_age < low - 0.5 or oldest > high + 0.5:
                yield (
                    f"the rates were estimated from ages {low:.4g} to {high:.4g}, but are used from "
                    f"{domain.first_age:.4g} to {domain.end_age:.4g}"
                )
        if (table := transition.table) is None:
            return
        oldest_start = self._oldest_start(transition, domain.last_entry)
        if oldest_start >= (end := select_end(table)):
            yield (
                f"the last select row is for age {table.ages[-1]:g}, so lives selected at ages {end:g} to "
                f"{oldest_start:.4g} take the ultimate rates"
            )
        last = table.ultimate or table
        if last is table and table.age_at == "start" and table.durations:
            oldest = oldest_start + 2 * NEAR
        closing = 1.0 if transition.at_anniversary else _CLOSED
        if oldest > (end := table_end(last.ages)) + NEAR and np.min(last.rates[-1]) < closing:
            yield (
                f"the table's last row is for age {last.ages[-1]:g}, and its rates are carried on from age {end:g} "
                f"to {oldest:.4g}"
            )
