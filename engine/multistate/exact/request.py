"""What is asked of the exact solver's kernel for some policies, and its answers at one size of step."""

from dataclasses import dataclass, replace

import numpy as np

from engine.lanes import LANES, aligned
from engine.multistate.exact import layout as k
from engine.multistate.exact import passes
from engine.multistate.exact.batches import Batches, Packed, Side, from_rows, joint_bands
from engine.multistate.exact.intakes import Intakes
from engine.multistate.model.experience import statuses
from engine.multistate.model.payments import Payment
from engine.reference import Reference
from engine.study import Cancel

_NOT_WANTED = np.zeros((0, LANES))


@dataclass(frozen=True)
class Wanted:
    counts: tuple[Payment, ...] = ()
    yearly: bool = False  # each policy's cash by year
    months: int = 0  # how many of the first payments to add up by month
    reserves: int | None = None  # how many of the last side's first payments to value at each year end


@dataclass(eq=False)
class Answers:
    """Arrays that were not wanted are empty. Those by policy are for one life and amounts of 1."""

    totals: np.ndarray  # as `layout.Results`
    months: np.ndarray
    present_values: np.ndarray  # (policies, payments)
    yearly: np.ndarray  # (policies, years, payments, SUMS)
    reserves: np.ndarray  # (policies, years, statuses, 1 + payments valued)

    def mixed(self, own: float, other: "Answers", theirs: float) -> "Answers":
        return Answers(*(own * array + theirs * getattr(other, name) for name, array in vars(self).items()))


class Request:
    """`picks` are places in each side's `rows`, and share their start state and deferred period.

    `draws` are their random multipliers, and `sizes` what one life of each stands for in the totals.
    """

    def __init__(
        self, sides: list[Side], picks: np.ndarray, draws: np.ndarray, sizes: np.ndarray, wanted: Wanted
    ) -> None:
        if intakes := Intakes.among(sides, picks, draws):
            picks, sizes = picks[intakes.solved], intakes.sizes(sizes)
            draws = draws[intakes.solved] if len(draws) > 1 else draws
        side, policies, flows = sides[0], len(picks), wanted.reserves or 0
        self._sides, self._wanted, self._policies, self._intakes = sides, wanted, policies, intakes
        # Spare lanes take copies of the policies, each of which values some of the payments and stands for no lives
        self._copies = max(min(LANES // policies, flows), 1)
        self._columns = -(-flows // self._copies)
        if self._copies > 1:
            picks, draws = np.tile(picks, self._copies), np.tile(draws, (self._copies, 1)) if len(draws) > 1 else draws
            sizes = np.concatenate([sizes, np.zeros((len(picks) - policies, *sizes.shape[1:]))])
        self._cohorts, self._statuses = side.cohorts(picks), 0
        # A run wants reserves but no yearly cash, and is spared compiling the kernel for one lane
        self._alone = policies == 1 and (wanted.reserves is None or wanted.yearly)
        self._censuses: dict[int, tuple[Batches, k.Results]] = {}
        self._forwards = Packed(side, picks, side.lines(len(side.payments), wanted.counts), draws, sizes)
        if wanted.reserves is not None:
            self._statuses = len(statuses(side.segment.claim, joint_bands(sides)))
            valued = replace(sides[-1].lines(flows, ()), columns=self._columns)
            own = np.arange(len(picks))[:, None] // policies == np.arange(flows) // max(self._columns, 1)
            self._backwards = Packed(sides[-1], picks, valued, draws, own)

    def _room(self, batches: Batches) -> k.Results:
        wanted, held, count = self._wanted, self._statuses, len(batches.steps)
        years, money = self._sides[0].years, len(self._sides[0].payments)
        return k.Results(
            totals=np.zeros((years, money + len(wanted.counts), k.SUMS)),
            present_values=aligned((count * money, LANES)),
            yearly=aligned((count * years * money * k.SUMS, LANES)) if wanted.yearly else _NOT_WANTED,
            months=np.zeros((12 * (years + 3), wanted.months, 2)),
            census=batches.census(years) if held else _NOT_WANTED,
            reserves=aligned((count * years * held * (1 + self._columns), LANES)) if held else _NOT_WANTED,
        )

    def _by_policy(self, results: k.Results) -> np.ndarray:
        shape = self._sides[0].years, self._statuses, 1 + self._columns
        each = from_rows(results.reserves, len(self._cohorts), shape).reshape(self._copies, self._policies, *shape)
        own: np.ndarray = each[0]
        if self._copies > 1:
            own = np.concatenate([own, *each[1:, ..., 1:]], axis=-1)[..., : 1 + len(self._backwards.lines.money)]
        return self._intakes.reserves(own, self._sides[-1]) if self._intakes else own

    def _answers(self, results: k.Results, reserves: np.ndarray, cancel: Cancel) -> Answers:
        cancel.check()
        years, money = self._sides[0].years, len(self._sides[0].payments)
        present_values = from_rows(results.present_values, self._policies, (money,))
        yearly = from_rows(results.yearly, self._policies, (years, money, k.SUMS))
        if self._intakes:
            present_values = self._intakes.present_values(present_values, self._sides[0])
            yearly = self._intakes.yearly(yearly, self._sides[0]) if self._wanted.yearly else yearly
        return Answers(results.totals, results.months, present_values, yearly, reserves)

    def _start(self, per_year: int) -> tuple[Batches, k.Results, Reference]:
        batches = Batches(self._sides, self._cohorts, per_year, census=self._statuses > 0)
        results = self._room(batches)
        return batches, results, Reference(batches.tables(self._forwards, results, backwards=False), self._alone)

    def forwards(self, per_year: int, cancel: Cancel) -> Answers:
        """All but the reserves. If the policies are one batch, `reserves` can follow for the last two steps tried."""
        self._censuses.pop(per_year // 4, None)
        batches, results, forwards = self._start(per_year)
        passes.forward(forwards, 0, len(batches.steps), cancel.flag)
        if self._statuses:
            self._censuses[per_year] = batches, results
        return self._answers(results, np.zeros(0), cancel)

    def reserves(self, per_year: int, cancel: Cancel) -> np.ndarray:
        batches, results = self._censuses.pop(per_year)
        if self._alone:
            results.census[:] = results.census[:, :1].copy()
        passes.backward(Reference(batches.tables(self._backwards, results, backwards=True)), 0, cancel.flag)
        cancel.check()
        return self._by_policy(results)

    def solve(self, per_year: int, cancel: Cancel) -> Answers:
        if not self._statuses:
            return self.forwards(per_year, cancel)
        if len(self._cohorts) <= LANES:
            return replace(self.forwards(per_year, cancel), reserves=self.reserves(per_year, cancel))
        batches, results, forwards = self._start(per_year)
        backwards = Reference(batches.tables(self._backwards, results, backwards=True))
        for batch in range(len(batches.steps)):  # there is room for one census
            passes.forward(forwards, batch, batch + 1, cancel.flag)
            passes.backward(backwards, batch, cancel.flag)
        return self._answers(results, self._by_policy(results), cancel)
