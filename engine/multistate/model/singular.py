"""Intensities that are infinite at one end, as Weibull's is at duration 0 and de Moivre's at the last age."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from engine import limits
from engine.multistate.model.intensity import KEPT_RATES, Axis, Domain, Intensity

NEIGHBOURHOOD = 0.01  # years from the pole within which the limit on intensities does not hold
_SLIVER = 2.0**-17  # years, four minutes: this close to the pole, the intensity is taken as level
_CERTAIN = 25.0  # a hazard that nobody survives


class Softened(Intensity):
    """Level in a sliver beside the pole, with the same hazard there, and with edges that close in on it."""

    stepped = False

    def __init__(self, inner: Intensity, axis: Axis, pole: float, side: int, power: float) -> None:
        """`side` is 1 if lives move away from the pole, and -1 if towards it. Near it, the rate is distance^-power."""
        self._inner, self._axis, self._pole, self._side = inner, axis, pole, side
        self.variables, self.age_axis = inner.variables, inner.age_axis
        self._mean_over_edge = 1 / (1 - power) if power < 0.999 else _CERTAIN

    def distance(self, x: Any, z: Any, t: Any) -> np.ndarray:
        return np.asarray(self._side * ({"x": x, "z": z, "t": t}[self._axis] - self._pole))

    def __call__(self, x: Any, z: Any, t: Any) -> np.ndarray:
        x, z, t = np.broadcast_arrays(x, z, t)
        distance, point = self.distance(x, z, t), {"x": x, "z": z, "t": t}
        point[self._axis] = self._pole + self._side * np.maximum(distance, _SLIVER)
        rates = self._inner(**point) * np.where(distance < _SLIVER, self._mean_over_edge, 1.0)
        return np.where(distance < 0, 0.0, rates)

    def edges(self, axis: Axis) -> np.ndarray:
        if axis != self._axis:
            return self._inner.edges(axis)
        closing_in = np.r_[0, _SLIVER * 2 ** np.arange(0, 17.1, 0.25)]
        return np.union1d(self._inner.edges(axis), self._pole + self._side * closing_in)


@lru_cache(maxsize=KEPT_RATES)
def softened(intensity: Intensity, domain: Domain) -> Intensity:
    """As it is, unless it has a pole at an end of the domain that leaves the hazard before it finite."""
    if not intensity.may_have_pole:
        return intensity
    middle = {"x": (domain.first_age + domain.end_age) / 2, "z": 0.5, "t": 0.5}
    ends: list[tuple[Axis, float, int]] = [
        ("z", 0.0, 1),
        ("t", 0.0, 1),
        ("x", domain.first_age, 1),
        ("x", domain.end_age, -1),
        ("t", domain.term, -1),
    ]
    ends = [end for end in ends if end[0] in intensity.variables]
    points = {name: np.array([pole if axis == name else at for axis, pole, _ in ends]) for name, at in middle.items()}
    if (intensity(**points) <= limits.INTENSITY).all():
        return intensity
    for axis, pole, side in ends:
        at, near, further = intensity(**(middle | {axis: pole + side * _SLIVER * np.arange(3)}))
        if at <= limits.INTENSITY or not 0 < further < near < math.inf:
            continue
        power = math.log2(near / further)
        if power > 0.001 and (power < 0.999 or side < 0):
            intensity = Softened(intensity, axis, pole, side, power)
    return intensity
