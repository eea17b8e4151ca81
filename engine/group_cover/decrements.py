"""Numbers of deaths and disablements, drawn as counts.

Lives with independent frailties are still independent and alike, so their counts are exactly multinomial, with the
probability of disablement averaged over those still active. No life is simulated on its own.
"""

from dataclasses import dataclass

import numpy as np

from engine import streams
from engine.group_cover.settings import CoverGroup, GroupCoverSettings
from engine.risk.distributions import Distribution
from engine.study import Arrays, Cancel

BLOCK = 250  # simulations that share a stream, so that NumPy can draw them together


def disablement_rates(group: CoverGroup, term: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of the probability of disablement, and their weights. The quadrature is exact for the whole term."""
    if group.disablement == "known":
        return np.array([group.probability]), np.ones(1)
    beta = Distribution(family="beta", alpha=group.alpha, beta=group.beta, lower=group.lower, upper=group.upper)
    return (
        beta.discretised(group.classes) if group.disablement == "discrete_frailty" else beta.quadrature(term // 2 + 2)
    )


def exit_probabilities(settings: GroupCoverSettings, w: np.ndarray) -> np.ndarray:
    """For each probability of disablement, the chance at entry of each decrement in each year; (len(w), years, 3)."""
    q, w = settings.death_probabilities, w[:, None]
    dies_disabled = q * (1 + settings.mortality.disabled_extra) / 2
    active = np.cumprod(np.c_[np.ones(len(w)), np.maximum(1 - q - w, 0)[:, :-1]], axis=1)
    return np.stack([active * q, active * w * (1 - dies_disabled), active * w * dies_disabled], axis=2)


def mean_probabilities(settings: GroupCoverSettings, group: CoverGroup) -> np.ndarray:
    values, weights = disablement_rates(group, settings.term)
    return np.einsum("w,wyd->yd", weights, exit_probabilities(settings, values))


def expected_counts(settings: GroupCoverSettings) -> np.ndarray:
    return np.sum([group.lives * mean_probabilities(settings, group) for group in settings.groups.values()], axis=0)


@dataclass(frozen=True)
class CountSimulator:
    settings: GroupCoverSettings
    means: list[np.ndarray]

    @classmethod
    def of(cls, settings: GroupCoverSettings) -> "CountSimulator":
        return cls(settings, [mean_probabilities(settings, group) for group in settings.groups.values()])

    def _block(self, number: int, cancel: Cancel) -> np.ndarray:
        settings = self.settings
        counts = np.zeros((BLOCK, settings.term * 3), np.int64)
        for g, (group, chances) in enumerate(zip(settings.groups.values(), self.means, strict=True)):
            cancel.check()
            if group.disablement == "uncertain":
                position = streams.generator(settings.run.seed, f"disablement {g}", number).beta(
                    group.alpha, group.beta, BLOCK
                )
                chances = exit_probabilities(settings, group.lower + (group.upper - group.lower) * position)
            chances = chances.reshape(-1, counts.shape[1])
            staying = np.maximum(1 - chances.sum(axis=1), 0)
            rng = streams.generator(settings.run.seed, f"decrements {g}", number)
            counts += rng.multinomial(group.lives, np.c_[chances, staying], BLOCK)[:, :-1]
        return counts

    def __call__(self, start: int, stop: int, cancel: Cancel) -> Arrays:
        counts = np.vstack([self._block(number, cancel) for number in range(start // BLOCK, (stop - 1) // BLOCK + 1)])
        wanted = counts[start % BLOCK :][: stop - start]
        return {"decrements": wanted.reshape(len(wanted), -1, 3).astype(np.int32)}
