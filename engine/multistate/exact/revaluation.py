"""Revalue policies under shocks, as seen from each year end: pack them for the kernel of tracks, and unpack it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.lanes import LANES, aligned
from engine.multistate.exact import layout as k
from engine.multistate.exact import passes, tracks
from engine.multistate.exact.batches import Batches, Packed, Side, from_rows, to_rows
from engine.multistate.exact.solver import Plan
from engine.multistate.model.exits import Exit
from engine.multistate.model.experience import statuses
from engine.multistate.model.shocks import Shock, ShockedIntensity
from engine.reference import Reference
from engine.study import Cancel

_AT_ONCE = 1024  # lanes


@dataclass(frozen=True, eq=False)
class Track:
    """A basis that starts afresh at each year end. The first of a list is the best estimate, ``Track()``."""

    shocks: Mapping[int, Shock] = field(default_factory=dict)  # by transition
    weights: np.ndarray | None = None  # (years, payments)
    then: int | None = None  # the earlier track that holds after the first year


@dataclass(frozen=True, eq=False)
class Revalued:
    """For one life, discounted to time 0. Values are times the best estimate's chance of each status.

    There are as many years as the longest of the policies needs.
    """

    chances: np.ndarray  # (policies, years, statuses)
    values: np.ndarray  # (policies, tracks, years, statuses, sets)
    arrivals: np.ndarray  # (policies, years, watched transitions, sets): of a life that has just made the move

    def mixed(self, own: float, other: "Revalued", theirs: float) -> "Revalued":
        return Revalued(
            own * self.chances + theirs * other.chances,
            own * self.values + theirs * other.values,
            own * self.arrivals + theirs * other.arrivals,
        )


def _exit_shock(exit_: Exit, exits: Sequence[Exit], track: Track) -> Shock:
    """An addition goes to the first part of a transition alone."""
    shock = track.shocks.get(exit_.transition, Shock())
    is_first = exit_ is next(other for other in exits if other.transition == exit_.transition)
    return shock if is_first else replace(shock, added=0.0)


def _record(shock: Shock, standing: float = 1.0) -> tuple[float, ...]:
    return shock.direction, shock.by_probability, standing, shock.factor, shock.slope, shock.drop, shock.added


def _holders(lattice: k.Lattice, states: int, steps: int) -> np.ndarray:
    """For each state and step, the cell of a life that has been there since time 0."""
    cells = lattice.cells
    origins = np.array([np.argmax(cells["state"] == state) for state in range(states)])
    origins[cells["state"][lattice.first]] = lattice.first
    # A cell that no life can pass within the term may lead anywhere
    stays = cells["state"][cells["following"]] == cells["state"]
    holders, following = np.empty((states, steps), np.int64), np.where(stays, cells["following"], np.arange(len(cells)))
    for step in range(steps):
        holders[:, step] = origins
        if np.array_equal(following[origins], origins):
            holders[:, step:] = origins[:, None]
            break
        origins = following[origins]
    return holders


class Revaluer:
    """Values a side's policies, which must all be there at time 0, on some tracks.

    `watched` are the transitions whose shocks have a direction, or whose arrivals are wanted. With `variance`, a last
    track holds the variance of the loss that is still to come.
    """

    def __init__(
        self, side: Side, own_tracks: Sequence[Track], watched: Collection[int] = (), variance: bool = False
    ) -> None:
        self._tracks, self._watched, self._variance = own_tracks, list(watched), variance
        segment = side.segment
        exits, twins = list(segment.exits), list[Exit]()
        shocks = [[_exit_shock(exit_, exits, track) for track in own_tracks] for exit_ in exits]
        records, twin_records = list[list[tuple[float, ...]]](), []
        for exit_, own in zip(exits, shocks, strict=True):
            # The kernel can only scale an intensity that depends on duration, so any other shock swaps in a twin
            swapped = {shock for shock in own if "z" in exit_.intensity.variables and not shock.is_proportional}
            records.append([_record(Shock(0.0, direction=s.direction) if s in swapped else s) for s in own])
            for shock in sorted(swapped, key=own.index):
                twins.append(replace(exit_, intensity=ShockedIntensity(exit_.intensity, shock)))
                switched = [Shock(direction=shock.direction) if each == shock else Shock(0.0) for each in own]
                twin_records.append([_record(each, standing=0.0) for each in switched])
        self.side = replace(side, segment=replace(segment, exits=(*exits, *twins))) if twins else side
        annual = segment.anniversaries.transitions.tolist()
        records += twin_records
        for transition in annual:
            own = [replace(track.shocks.get(transition, Shock()), by_probability=False) for track in own_tracks]
            records.append([_record(shock) for shock in own])
        keys = [(exit_.source, False) for exit_ in (*exits, *twins)] + [(segment.moves[t, 0], True) for t in annual]
        order = sorted(range(len(keys)), key=keys.__getitem__)  # as the course has them
        self._shocks = np.zeros((len(own_tracks), len(order)), tracks.SHOCK)
        for place, number in enumerate(order):
            self._shocks[:, place] = records[number]
        self._sources = [int(keys[number][0]) for number in order]

    def _track_records(self) -> np.ndarray:
        records = []
        for before, track in zip([None, *self._tracks], self._tracks, strict=False):
            same_rates = before is not None and before.shocks == track.shocks and before.then is None
            same_money = before is not None and before.weights is track.weights
            records.append((k.NONE if track.then is None else track.then, same_rates, same_money))
        return np.array(records, tracks.TRACK)

    def _packed_tracks(self, tables: k.Pass, amounts: np.ndarray, held: int) -> tracks.Tracks:
        side, lattice, transitions = self.side, tables.lattice, tables.course.exits["transition"]
        batches, sets, ones = len(tables.policies.steps), amounts.shape[1], np.ones((side.years, len(side.payments)))
        reachable = np.isin(self._sources, lattice.cells["state"])  # other states have no cell to hold their lives
        watched = [(e, self._sources[e]) for e in np.flatnonzero(np.isin(transitions, self._watched) & reachable)]
        count, years = len(self._tracks) + self._variance, len(tables.schedule.indices)
        return tracks.Tracks(
            tracks=self._track_records(),
            shocks=self._shocks,
            weights=np.array([ones if track.weights is None else track.weights for track in self._tracks]),
            amounts=to_rows(amounts),
            paid=np.unique(tables.schedule.terms["quantity"]),
            cut_cells=np.unique(lattice.exact_cuts["cell"]),
            watched=np.array(watched, np.int64).reshape(-1, 2),
            holders=_holders(lattice, len(side.segment.claim), int(tables.policies.steps.max())),
            rates=aligned((len(transitions), LANES)),
            at_risk=aligned((len(transitions), LANES)),
            values=aligned((batches * count * years * held * (1 + sets), LANES)),
            arrivals=aligned((batches * years * len(watched) * sets, LANES)),
            variance=int(self._variance),
        )

    def _pass(
        self, picks: np.ndarray, draws: np.ndarray, amounts: np.ndarray, per_year: int, cancel: Cancel
    ) -> Revalued:
        side, (lanes, sets, lines) = self.side, amounts.shape
        cohorts = side.cohorts(picks)
        years = int(np.ceil(cohorts.claims_left.max()))
        unpaid, paid = (replace(own, indices=own.indices[:years]) for own in (side.lines(0, ()), side.lines(lines, ())))
        batches = Batches([side], cohorts, per_year, census=True)
        batch_count, cells = len(batches.steps), len(batches.lattice.cells)
        held, count = len(statuses(side.segment.claim, side.segment.bands)), len(self._tracks) + self._variance
        results = k.Results(
            totals=np.zeros((years, 0, k.SUMS)),
            present_values=aligned((0, LANES)),
            yearly=aligned((0, LANES)),
            months=np.zeros((0, 0, 2)),
            census=batches.census(years),
            reserves=aligned((batch_count * years * held * (1 + sets), LANES)),
        )
        sizes = np.ones((lanes, 1))
        census = batches.tables(Packed(side, picks, unpaid, draws, sizes), results, backwards=False)
        census.policies.multipliers[np.tile(self._shocks["standing"][0] == 0, batch_count)] = 0
        tables = batches.tables(Packed(side, picks, paid, draws, sizes), results, backwards=True)
        work = tables.work._replace(
            pay=aligned((len(tables.work.quantities) * sets, LANES)),
            values=aligned(((3 + 2 * count) * cells * sets, LANES)),
            own=aligned(((batches.lattice.entrants + 1) * sets, LANES)),
        )
        folded = tables._replace(schedule=tables.schedule._replace(money=sets), work=work)
        own = self._packed_tracks(tables, amounts, held)
        forwards, *backwards = map(Reference, (census, tables, folded, own))
        for batch in range(batch_count):
            passes.forward(forwards, batch, batch + 1, cancel.flag)
            tracks.revalue(*backwards, batch, cancel.flag)
        cancel.check()
        values = from_rows(own.values, lanes, (count, years, held, 1 + sets))
        by_exit = from_rows(own.arrivals, lanes, (years, len(own.watched), sets))
        arrivals = np.zeros((lanes, years, len(self._watched), sets))
        for j, transition in enumerate(tables.course.exits["transition"][own.watched[:, 0]]):
            arrivals[:, :, self._watched.index(transition)] = by_exit[:, :, j]
        return Revalued(values[:, 0, :, :, 0], values[..., 1:], arrivals)

    def at_step(self, picks: np.ndarray, amounts: np.ndarray, plan: Plan, per_year: int, cancel: Cancel) -> Revalued:
        """Averaged over the plan's random multipliers, whose points take spare lanes."""
        if len(plan.weights) == 1:
            return self._pass(picks, plan.draws, amounts, per_year, cancel)
        parts, at_once = list[Revalued](), max(_AT_ONCE // len(picks), 1)
        for first in range(0, len(plan.weights), at_once):
            draws, weights = plan.draws[first : first + at_once], plan.weights[first : first + at_once]
            lanes = np.repeat(picks, len(weights)), np.tile(draws, (len(picks), 1)), np.repeat(amounts, len(weights), 0)
            each = self._pass(*lanes, per_year, cancel)
            part = Revalued(
                *(
                    np.tensordot(weights, array.reshape(len(picks), len(weights), *array.shape[1:]), (0, 1))
                    for array in (each.chances, each.values, each.arrivals)
                )
            )
            parts = [parts[0].mixed(1.0, part, 1.0)] if parts else [part]
        return parts[0]

    def solve(self, picks: np.ndarray, amounts: np.ndarray, plan: Plan, cancel: Cancel) -> Revalued:
        """`picks` are places in the side's rows, and `amounts` theirs of each payment: (picks, sets, payments)."""
        coarse = self.at_step(picks, amounts, plan, plan.per_year, cancel)
        if not plan.extrapolated:
            return coarse
        return coarse.mixed(-1 / 3, self.at_step(picks, amounts, plan, 2 * plan.per_year, cancel), 4 / 3)


def chunks(count: int) -> list[slice]:
    """Few enough policies at a time for their results to take little memory."""
    return [slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE)]
