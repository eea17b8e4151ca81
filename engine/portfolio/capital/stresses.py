"""How far each stress raises the provisions, at time 0 and for the lives expected at each year end.

Where policies are nearly all unlike, each is revalued with its own amounts. Where many are of one kind, that kind is
revalued with their totals for the stresses that apply to all; and for 1 of each payment, from which each policy is
then tested, for those that apply only where provisions rise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from engine.multistate.exact.interpolation import Runs
from engine.multistate.exact.revaluation import Revalued, Revaluer, chunks
from engine.multistate.exact.solver import BOOK_TOLERANCE, Piece
from engine.multistate.model.classes import combinations
from engine.portfolio.capital import in_force, mass_lapse
from engine.portfolio.capital.filtering import add_rises
from engine.portfolio.capital.in_force import InForce
from engine.portfolio.capital.scenarios import BEST_ESTIMATE, STRESSES, Scenarios, moves_of, revisable
from engine.portfolio.exact import solving
from engine.portfolio.reinsurance import cessions
from engine.portfolio.settings import PortfolioSettings
from engine.study import Cancel

_EACH_ALONE = 2_000  # rows; in a larger book, like policies whose lapses are losses in the same years go together
_WORTH_SHARING = 2.5  # policies for each one that must be solved anyway

Changes = dict[str, np.ndarray]  # by stress, and BEST_ESTIMATE: (GROSS and perhaps CEDED, years)


def _rises(
    effects: np.ndarray, blends: sparse.csr_array, kinds: np.ndarray, amounts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From effects shaped as `mass_lapse.strains`: the total by set and year, and a number for each policy's signs."""
    count, options, years, held, payments = effects.shape
    flat = effects.reshape(count, options, years * held, payments)
    cases = np.flatnonzero(flat.any(axis=(0, 1, 3)))
    totals, signs = np.zeros((amounts.shape[1], len(cases))), np.zeros(len(kinds), np.int64)
    own = np.ascontiguousarray(flat.transpose(0, 1, 3, 2)[..., cases])
    rows = blends.indptr.astype(np.int64), blends.indices.astype(np.int64), blends.data
    add_rises(own, rows, kinds, amounts, totals, signs, np.zeros((2, *totals.shape)))
    return np.array([np.bincount(cases // held, each, years) for each in totals], float), signs


def _totals(group: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    columns = amounts.reshape(len(amounts), -1).T
    return np.array([np.bincount(group, column) for column in columns]).T.reshape(-1, *amounts.shape[1:])


class _Revaluation:
    """Some of the stresses on one segment."""

    def __init__(self, settings: PortfolioSettings, part: InForce, scenarios: Scenarios, watches: bool = True) -> None:
        self._scenarios, self._side, self._mass_lapse = scenarios, part.side, settings.capital.mass_lapse
        self.lapses = moves_of(settings, "lapse") if watches else []
        self.revaluer = Revaluer(part.side, scenarios.tracks, self.lapses)

    def add_terms(self, found: Revalued, changes: Changes) -> None:
        values = found.values.sum(axis=0)
        years = values.shape[1]
        for term in self._scenarios.terms:
            changes[term.stress][:, :years] += values[term.track][:, term.statuses].sum(axis=1).T * term.factors[:years]

    def add_totals(self, picks: np.ndarray, totals: np.ndarray, piece: Piece, changes: Changes, cancel: Cancel) -> None:
        for chunk in chunks(len(picks)):
            self.add_terms(self.revaluer.solve(picks[chunk], totals[chunk], piece.plan, cancel), changes)

    def add_rises(
        self,
        picks: np.ndarray,
        solved_for: np.ndarray,
        found: Revalued,
        policies: tuple[sparse.csr_array, np.ndarray, np.ndarray],
        changes: Changes,
    ) -> np.ndarray:
        """`policies` are each kind's blend of those solved, each policy's kind, and its amounts of each set solved.

        Returns the signs of each policy's strain on a lapse.
        """
        years, signs = found.chances.shape[1], np.zeros(len(policies[1]), np.int64)
        for stress, track in self._scenarios.where_provisions_rise.items():
            changes[stress][:, :years] += _rises((found.values[:, track] - found.values[:, 0])[:, None], *policies)[0]
        if self.lapses:
            strain, signs = _rises(mass_lapse.strains(self._side, picks, solved_for, self.lapses, found), *policies)
            changes["mass_lapse"][:, :years] += self._mass_lapse * strain
        return signs


class _Stresses:
    """Of one segment."""

    def __init__(self, settings: PortfolioSettings, part: InForce) -> None:
        def scenarios() -> Scenarios:
            return Scenarios(settings, part)

        self._expense, self._part, self._is_large = settings.capital.expense, part, settings.basis.size > _EACH_ALONE
        self._all = _Revaluation(settings, part, scenarios().with_linear().with_mortality().with_lapse_rates())
        self._linear = _Revaluation(settings, part, scenarios().with_linear(), watches=False)
        self._unfiltered = _Revaluation(settings, part, scenarios().with_linear().with_lapse_rates())
        self._by_payment = _Revaluation(settings, part, scenarios().with_mortality())
        self._lapse_rates = _Revaluation(settings, part, scenarios().with_lapse_rates())

    def _each_alone(self, piece: Piece, amounts: np.ndarray, changes: Changes, cancel: Cancel) -> None:
        for chunk in chunks(len(amounts)):
            picks, own = piece.members[chunk], amounts[chunk]
            found = self._all.revaluer.solve(picks, own, piece.plan, cancel)
            self._all.add_terms(found, changes)
            ones = np.tile(np.eye(own.shape[1]), (len(own), 1, 1))
            policies = sparse.eye_array(len(own), format="csr"), np.arange(len(own)), ones
            self._all.add_rises(picks, own, found, policies, changes)

    def _for_one_of_each(self, piece: Piece, runs: Runs, cancel: Cancel) -> tuple[Runs, np.ndarray, Revalued]:
        """Also returns the runs that bear interpolation, and the amounts that were solved for."""
        picks = piece.picks[runs.solved]
        units = np.tile(np.eye(len(self._part.lines)), (len(picks), 1, 1))
        found = self._by_payment.revaluer.solve(picks, units, piece.plan, cancel)
        values = runs.weights() @ found.values[:, 0, 0].sum(axis=1)
        tested, gaps = runs.surprises(values)
        sizes = np.abs(self._part.amounts[piece.picks[tested]]).max(axis=1)
        rough = (sizes * gaps).sum(axis=1) > BOOK_TOLERANCE * (sizes * np.abs(values[tested])).sum(axis=1)
        return (
            self._for_one_of_each(piece, runs.without(tested[rough]), cancel) if rough.any() else (runs, units, found)
        )

    def _typical(self, piece: Piece, group: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """The member of each group whose entry age is nearest the group's mean, by size."""
        side, sizes = self._part.side, np.abs(amounts[:, 0]).sum(axis=1) + 1e-9
        ages = side.segment.cohorts.entry_age[side.rows[piece.members]]
        order = np.lexsort(
            (np.abs(ages - (np.bincount(group, ages * sizes) / np.bincount(group, sizes))[group]), group)
        )
        return np.asarray(piece.members[order[np.searchsorted(group[order], np.arange(group.max() + 1))]])

    def _by_kind(self, piece: Piece, runs: Runs, amounts: np.ndarray, changes: Changes, cancel: Cancel) -> None:
        runs, units, found = self._for_one_of_each(piece, runs, cancel)
        picks, blends, totals = piece.picks[runs.solved], runs.weights(), _totals(piece.kind, amounts)
        signs = self._by_payment.add_rises(picks, units, found, (blends, piece.kind, amounts), changes)
        alike = np.where(runs.used[runs.run], runs.nodes[runs.run, 0], np.arange(len(runs.run)))
        group = combinations([alike[piece.kind], signs], len(signs))[1]
        grouped = self._typical(piece, group, amounts), _totals(group, amounts)
        if not runs.used.any() and len(grouped[0]) < 2 * len(picks):  # then one pass is quicker than two
            self._unfiltered.add_totals(*grouped, piece, changes, cancel)
            return
        totals = (blends.T @ totals.reshape(len(totals), -1)).reshape(-1, *totals.shape[1:])
        self._linear.add_totals(picks, totals, piece, changes, cancel)
        if self._lapse_rates.lapses:
            self._lapse_rates.add_totals(*grouped, piece, changes, cancel)

    def solve(self, piece: Piece, cancel: Cancel) -> Changes:
        """Discounted to time 0, without what is paid at issue."""
        part, runs = self._part, self._part.solver.runs(piece)
        amounts = part.amounts[piece.members] * part.lives[piece.members, None, None]
        changes = {name: np.zeros((amounts.shape[1], part.side.years)) for name in (BEST_ESTIMATE, *STRESSES)}
        if self._is_large and len(amounts) > _WORTH_SHARING * runs.solved.sum():
            self._by_kind(piece, runs, amounts, changes, cancel)
        else:
            self._each_alone(piece, amounts, changes, cancel)
        return changes

    def at_issue(self) -> Changes:
        part = self._part
        worth = np.einsum("rp,rsp,r->sp", solving.at_issue(part.side), part.amounts, part.lives.astype(float))
        expenses = worth[:, [line.role == "expense" for line in part.lines]].sum(axis=1)
        now = np.eye(1, part.side.years)[0]
        return {
            BEST_ESTIMATE: np.outer(worth.sum(axis=1), now),
            "expense": np.outer(self._expense * expenses, now),
        }


def _solve(each: list[_Stresses], work: tuple[int, Piece], cancel: Cancel) -> Changes:
    return each[work[0]].solve(work[1], cancel)


@dataclass(frozen=True, eq=False)
class Stressed:
    """Money is as at each year end."""

    by_class: dict[str, Changes]
    has_annuities: bool

    def total(self, name: str) -> np.ndarray:
        return np.asarray(np.sum([changes[name] for changes in self.by_class.values()], axis=0))


def carry_out(settings: PortfolioSettings, cancel: Cancel) -> Stressed:
    parts = in_force.of(settings, list(cessions.on_single_lives(settings).values()))
    each = [_Stresses(settings, part) for part in parts]
    results = solving.over_pieces([part.solver for part in parts], _solve, each, cancel)
    found = [(number, changes) for number, _, changes in results] + list(enumerate(own.at_issue() for own in each))
    discount, by_class = settings.valuation.discount(np.arange(settings.basis.years)), dict[str, Changes]()
    for number, changes in found:
        own = by_class.setdefault(parts[number].side.segment.product.name, {})
        for name, change in changes.items():
            own[name] = own.get(name, 0.0) + change / discount
    return Stressed(by_class, any(revisable(part).any() for part in parts))
