"""The error in constants that were estimated from records, and bases with those constants moved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.multistate.model.basis import Basis, Segment
from engine.multistate.model.settings import Estimation, Model, Transition
from engine.problems import InputError

Fit = tuple[str, Estimation]  # a transition, and its estimate; a class may have its own


def _fits(segment: Segment) -> Iterator[Fit]:
    for name, transition in segment.model.transitions.items():
        if transition.estimate and transition.estimate.constants:
            yield name, transition.estimate


def _covariance(fits: list[Fit], starts: np.ndarray) -> np.ndarray:
    covariance, names = np.zeros((starts[-1], starts[-1])), [name for name, _ in fits]
    for number, (name, estimate) in enumerate(fits):
        own = slice(starts[number], starts[number + 1])
        covariance[own, own] = estimate.covariance
        for other, block in estimate.covariance_with.items():
            place = ("model", "transitions", name, "estimate", "covariance_with", other)
            if other not in names or other == name:
                raise InputError(f"'{other}' is not another transition with estimated constants", place)
            theirs = slice(starts[names.index(other)], starts[names.index(other) + 1])
            rows, columns = covariance[own, theirs].shape
            if len(block) != rows or any(len(row) != columns for row in block):
                raise InputError(f"this needs {rows} rows of {columns}", place)
            covariance[own, theirs], covariance[theirs, own] = block, np.transpose(block)
    return covariance


def _moved(transition: Transition, shifts: dict[str, float], standard: Transition) -> Transition:
    """No rate falls below nil. A class's multiplier moves in proportion to that of the `standard`, the model's."""
    constants = {name: value + shifts.get(name, 0.0) for name, value in transition.constants.items()}
    shift = 0.0 if "multiplier" in constants else shifts.get("multiplier", 0.0)
    if transition.estimate == standard.estimate and standard.multiplier:
        shift *= transition.multiplier / standard.multiplier
    multiplier = transition.multiplier + shift
    formula = transition.formula and f"max(0, {transition.formula})"
    return transition.model_copy(
        update={"constants": constants, "multiplier": max(multiplier, 0.0), "formula": formula}
    )


@dataclass(frozen=True, eq=False)
class Estimates:
    model: Model  # before any class changes it
    fits: list[Fit]
    root: np.ndarray  # its product with its transpose is the covariance of all their constants

    @classmethod
    def of(cls, model: Model, basis: Basis) -> "Estimates":
        fits: list[Fit] = []
        for segment in basis.segments:
            fits += [fit for fit in _fits(segment) if fit not in fits]
        if not fits:
            return cls(model, fits, np.zeros((0, 0)))
        covariance = _covariance(fits, np.cumsum([0, *(len(estimate.constants) for _, estimate in fits)]))
        spread = np.sqrt(np.abs(np.diag(covariance)))
        scale = np.where(spread > 0, spread, 1.0)
        correlation = covariance / np.outer(scale, scale)
        try:
            if not np.allclose(correlation, correlation.T, atol=1e-6):
                raise np.linalg.LinAlgError
            root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(scale)))
        except np.linalg.LinAlgError:
            message = "the covariance of the estimated constants must be symmetric, and give no negative variance"
            raise InputError(message, ("model", "transitions", fits[0][0], "estimate", "covariance")) from None
        return cls(model, fits, root * spread[:, None])

    def __len__(self) -> int:
        return len(self.root)

    def moved(self, basis: Basis, normals: np.ndarray) -> Basis:
        """The basis with its constants drawn at these standard normal values."""
        shifts = iter(self.root @ normals)
        by_fit = [{name: float(next(shifts)) for name in estimate.constants} for _, estimate in self.fits]
        segments = []
        for segment in basis.segments:
            transitions = segment.model.transitions | {
                name: _moved(
                    segment.model.transitions[name], by_fit[self.fits.index((name, own))], self.model.transitions[name]
                )
                for name, own in _fits(segment)
            }
            product = replace(segment.product, model=segment.model.model_copy(update={"transitions": transitions}))
            try:
                segments.append(Segment.of(product, segment.attributes, segment.cohorts, segment.scaled))
            except InputError as error:
                problem = error.problems[0]
                raise InputError(
                    f"within the error of its estimated constants, {problem.message}", problem.place
                ) from None
        return Basis(basis.book, tuple(segments), [])

    def steps(self, length: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A step of so many standard deviations each way, along each independent direction."""
        return ((length * row, -length * row) for row in np.eye(len(self)))
