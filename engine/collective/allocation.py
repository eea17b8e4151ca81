"""Share a premium among classes by the standard deviation-skewness (SDS) principle."""

from collections.abc import Mapping

import numpy as np

from engine.collective.settings import ClaimClass
from engine.problems import InputError


def _moments(classes: Mapping[str, ClaimClass]) -> tuple[np.ndarray, np.ndarray]:
    for name, claims in classes.items():
        if not np.isfinite(claims.moment(3)):
            message = (
                f"a Pareto of shape {claims.shape:g} has no third moment, which the "
                "allocation needs: the shape must exceed 3"
            )
            raise InputError(message, ("classes", name, "shape"))
    moments = np.array([[claims.moment(order) for claims in classes.values()] for order in (1, 2, 3)])
    return np.array([claims.frequency for claims in classes.values()]), moments


def sds(classes: Mapping[str, ClaimClass], rate: float, years: float, ratio: float) -> tuple[float, np.ndarray]:
    """The weight a2, and each class's premium a year: (k1 + a1 k2^(1/2) + a2 k3^(1/3)) / years, with a1 = ratio a2.

    The k are the cumulants of the class's claims over the years, and a2 makes the premiums sum to `rate`.
    """
    frequency, moments = _moments(classes)
    first, second, third = frequency * years * moments
    risk = ratio * np.sqrt(second) + np.cbrt(third)
    weight = (rate * years - first.sum()) / risk.sum()
    return float(weight), (first + weight * risk) / years


def proportional(classes: Mapping[str, ClaimClass], rate: float, ratio: float) -> np.ndarray:
    """Expected claims, and a share of the whole loading in proportion to one claim's (ratio + skewness^(1/3)) SD."""
    frequency, (m1, m2, m3) = _moments(classes)
    risk = ratio * np.sqrt(np.maximum(m2 - m1**2, 0)) + np.cbrt(m3 - 3 * m1 * m2 + 2 * m1**3)
    return frequency * m1 + (rate - frequency @ m1) * risk / risk.sum()
