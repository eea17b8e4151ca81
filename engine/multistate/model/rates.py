"""An exit's intensity averaged between ages, as both the solver and the kernel tabulate it."""

import numpy as np

from engine.multistate.model.exits import Exit
from engine.problems import InputError

_GAUSS = np.array([-1, 1]) / (2 * np.sqrt(3))


def mean_rates(exit_: Exit, knots: np.ndarray, entry_age: float) -> np.ndarray:
    """The mean intensity between consecutive ages, for an exit that does not depend on time in the state."""
    x = np.multiply.outer(_GAUSS, knots[1:] - knots[:-1])
    x += (knots[:-1] + knots[1:]) * 0.5
    early, late = exit_.rates(x, 0.0, x - entry_age)
    rates = (early + late) * 0.5
    check_rates(rates)
    return np.asarray(rates)


def check_rates(rates: np.ndarray) -> None:
    """The search for bad rates in `exits` is a coarser one, and can step over a narrow fault."""
    if not 0 <= rates.min(initial=0) <= rates.max(initial=0) < np.inf:
        raise InputError("an intensity is negative or undefined over a narrow range", ("model", "transitions"))


def age_edges(exit_: Exit, entry_age: float) -> np.ndarray:
    return np.concatenate([exit_.intensity.edges("x"), entry_age + exit_.intensity.edges("t")])
