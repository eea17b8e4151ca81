"""A row's yearly entrants are one policy, issued in different years. At a flat rate of interest it is solved once."""

from dataclasses import dataclass

import numpy as np

from engine.multistate.exact.batches import Side
from engine.multistate.exact.layout import PRESENT_VALUE
from engine.multistate.model.classes import combinations


@dataclass(frozen=True, eq=False)
class Intakes:
    solved: np.ndarray  # the places of the policies that are first of their row
    source: np.ndarray  # for every policy, which of those it repeats
    later: np.ndarray  # and how many years later

    @classmethod
    def among(cls, sides: list[Side], picks: np.ndarray, draws: np.ndarray) -> "Intakes | None":
        """None if no policy repeats another. `draws` are their random multipliers, or one set for all."""
        cohorts, rows = sides[0].segment.cohorts, sides[0].rows[picks]
        if len(picks) == 1 or not cohorts.intake[rows].any() or any(side.valuation.curve for side in sides):
            return None
        elapsed = cohorts.elapsed[rows]
        day = np.where(elapsed > 0, elapsed, (-elapsed).round(9) % 1 * -1).round(9)
        firsts, family = combinations([cohorts.group[rows], day, *(draws.T if len(draws) > 1 else ())], len(picks))
        if len(firsts) == len(picks):
            return None
        order = np.lexsort((-elapsed, family))
        first = order[np.searchsorted(family[order], family)]
        solved, source = np.unique(first, return_inverse=True)
        return cls(solved, source, np.rint(elapsed[first] - elapsed).astype(np.int64))

    def sizes(self, sizes: np.ndarray) -> np.ndarray:
        """From (policies, columns) to (those solved, years later, columns)."""
        by_year = np.zeros((len(self.solved), self.later.max() + 1, sizes.shape[1]))
        np.add.at(by_year, (self.source, self.later), sizes)
        return by_year

    def _shifted(self, by_year: np.ndarray, first_year: np.ndarray | int = 0) -> np.ndarray:
        """(policies, years, ...), with nil until each one's own `first_year`."""
        own = np.arange(by_year.shape[1]) - self.later[:, None]
        shifted = by_year[self.source[:, None], np.maximum(own, 0)]
        shifted[own < first_year] = 0
        return np.asarray(shifted)

    def _indices(self, side: Side) -> np.ndarray:
        return np.asarray((1 + side.growth) ** self.later[:, None])

    def _worth(self, side: Side) -> np.ndarray:
        return np.asarray(self._indices(side) * side.valuation.discount(self.later)[:, None])

    def present_values(self, solved: np.ndarray, side: Side) -> np.ndarray:
        return np.asarray(solved[self.source] * self._worth(side))

    def yearly(self, solved: np.ndarray, side: Side) -> np.ndarray:
        yearly = self._shifted(solved) * self._indices(side)[:, None, :, None]
        yearly[..., PRESENT_VALUE] *= side.valuation.discount(self.later)[:, None, None]
        return np.asarray(yearly)

    def reserves(self, solved: np.ndarray, side: Side) -> np.ndarray:
        """A policy issued at time 0 is there at time 0, but one issued at a later year end is not yet there then."""
        reserves = self._shifted(solved, np.minimum(self.later, 1)[:, None])
        reserves[..., 1:] *= self._worth(side)[:, None, None, : solved.shape[-1] - 1]
        return reserves
