"""The exact variance of each year's loss, and its place in the self-check.

By Hattendorff's theorem, yearly losses on the basis of experience have a mean of nil and no correlation, and each move
adds its chance times the square of its sum at risk to their variance.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from engine.multistate.exact.batches import UNSETTLED
from engine.multistate.exact.lattice import TooMuchWork
from engine.multistate.exact.revaluation import Revaluer, Track, chunks
from engine.multistate.exact.solver import Piece, Plan
from engine.multistate.model.policy import YEARLY
from engine.portfolio.capital import in_force
from engine.portfolio.capital.in_force import InForce
from engine.portfolio.capital.losses import Losses
from engine.portfolio.exact import reserves, solving
from engine.portfolio.settings import PortfolioSettings
from engine.portfolio.simulated import recording
from engine.portfolio.simulated.self_check import Quantity
from engine.study import Cancel

_ERROR = 50  # times the solver's: its steps, and the simulation's interest within a year, tell more on a variance
_TOLERANCE = 1e-3  # between two answers; the one that is extrapolated from both is far closer
_MOST_HALVINGS = 8
_YEARS_AT_RISK = 3  # of a yearly amount: roughly what a move may put at risk


def obstacle(settings: PortfolioSettings) -> str:
    """Why there is no exact variance; blank if there is."""
    basis = settings.basis
    if basis.random or recording.draws_constants(settings):
        return "the intensities are random"
    if any(segment.semi_markov.any() for segment in basis.segments):
        return "intensities depend on duration, by which reserves are only banded"
    if in_force.still_to_come(settings):
        return "some policies are issued after time 0"
    if basis.size > settings.capital.variance_rows:
        return f"the book has over {settings.capital.variance_rows:,} rows (see capital.variance_rows)"
    return ""


def _settled(at_step: Callable[[int], np.ndarray], plan: Plan, planned: bool) -> np.ndarray:
    """The reserve before a move is taken at its step's end, so the error is of the first order in the step.

    Unless the step was `planned`, it is halved until two answers, or two extrapolations of one order, are close.
    """
    coarse, before, earlier = at_step(plan.per_year), None, None
    for halvings in range(1, _MOST_HALVINGS + 1):
        fine = at_step(plan.per_year << halvings)
        best = 2 * fine - coarse
        if planned or np.abs(fine - coarse).max() <= _TOLERANCE * best.max():
            return best
        if before is not None:
            second = best + (best - before) / 3
            if np.abs(best - before).max() <= _TOLERANCE * best.max():
                return second
            if earlier is not None and np.abs(second - earlier).max() <= _TOLERANCE / 2 * best.max():
                return second
            earlier = second
        coarse, before = fine, best
    raise TooMuchWork(UNSETTLED, ("model", "transitions"))


def _solve(parts: list[InForce], work: tuple[int, Piece], cancel: Cancel) -> np.ndarray:
    part, piece = parts[work[0]], work[1]
    revaluer = Revaluer(part.side, [Track()], variance=True)

    def at_step(per_year: int) -> np.ndarray:
        total = np.zeros(part.side.years)
        for chunk in chunks(len(piece.members)):
            rows = piece.members[chunk]
            found = revaluer.at_step(rows, part.amounts[rows], piece.plan, per_year, cancel)
            own = part.lives[rows] @ found.values[:, 1, :, :, 0].sum(axis=2)
            total[: len(own)] += own
        return total

    return _settled(at_step, piece.plan, planned=not part.solver.few)


def variances(settings: PortfolioSettings, cancel: Cancel) -> np.ndarray:
    """Of each year's gross loss, discounted to time 0. They add up to the variance of the whole present value."""
    parts = in_force.of(settings, [])
    solvers = [part.solver for part in parts]
    results = solving.over_pieces(solvers, _solve, parts, cancel, planned=not all(solver.few for solver in solvers))
    to_come = sum((own for _, _, own in results), np.zeros(settings.basis.years))
    return np.asarray(np.maximum(-np.diff(to_come, append=0), 0))


def by_level(settings: PortfolioSettings, cancel: Cancel) -> np.ndarray:
    """(3, 3, years): the variances are quadratic in the premium level and in the benefit level, with these terms."""
    nodes, found = np.array([0.5, 1.0, 1.5]), []
    for premium, benefit in product(nodes.tolist(), repeat=2):
        other = settings.changed(policy=settings.policy.changed(premium_scale=premium, benefit_scale=benefit))
        other.learn_from(settings)
        found.append(variances(other, cancel))
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    return np.asarray(np.einsum("pi,bj,ijy->pby", inverse, inverse, np.reshape(found, (3, 3, -1))))


def _reserves_are_exact(settings: PortfolioSettings) -> bool:
    """Whether a life's state alone fixes its reserve, and the simulation holds just that."""
    return reserves.is_standard(settings) and not any(
        s.bands or s.linked or (s.claim.any() and s.cohorts.deferred.any()) for s in settings.basis.segments
    )


def _largest_at_risk(settings: PortfolioSettings) -> float:
    largest = 0.0
    for terms in settings.payments.terms:
        for amounts, payment in zip(terms.amounts.T, terms.payments, strict=True):
            own = amounts.max() * payment.pattern.factors.max() * settings.scale(settings.payments.lines[payment.line])
            largest = max(largest, own * (_YEARS_AT_RISK if payment.when in YEARLY else 1))
    return largest


def _squares(title: str, losses: np.ndarray, exact: np.ndarray, largest: float) -> Quantity:
    """A squared loss varies at least as a normal one's would, whatever a small sample shows."""
    count = losses.shape[1]
    squares = (losses - losses.mean(axis=1, keepdims=True)).T ** 2 * count / max(count - 1, 1)
    least = 2 * np.r_[exact**2, (exact**2).sum()]
    return Quantity(title, squares, exact, "count", largest**2, _ERROR * exact, least)


def checks(gross: Losses, exact: np.ndarray) -> Iterator[Quantity]:
    settings = gross.ledger.settings
    largest, last = _largest_at_risk(settings), np.eye(len(exact))[-1]
    whole = np.outer(last, gross.lifetime)
    yield _squares("Variance of the lifetime loss (Hattendorff)", whole, last * exact.sum(), largest)
    if _reserves_are_exact(settings):
        yearly = gross.yearly * settings.valuation.discount(np.arange(len(exact)))[:, None]
        yield _squares("Variances of the yearly losses (Hattendorff)", yearly, exact, largest)
