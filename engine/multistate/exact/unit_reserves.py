"""The solver's reserves for amounts of 1, and the compiled loop that makes each policy's own from them.

Arrays end in the axes (statuses, years), which the loop takes as one axis of *places*.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64 as u64
from scipy import sparse

from engine.compiled import compiled, kernel
from engine.reference import Reference


class UnitReserves(NamedTuple):
    """For one life of each kind solved. Every kind is a sum of those, with weights held as a sparse matrix's rows."""

    first_node: np.ndarray  # of each kind
    nodes: np.ndarray
    weights: np.ndarray
    chances: np.ndarray  # (kinds solved, places)
    values: np.ndarray  # (kinds solved, payments, places), discounted to time 0

    @classmethod
    def of(cls, solved: np.ndarray, weights: sparse.csr_array | None) -> "UnitReserves":
        """From `Answers.reserves`. The reserve in a status is smooth in age even where its chance is next to nil."""
        by_payment = solved.transpose(0, 3, 2, 1).reshape(len(solved), solved.shape[3], -1)
        chances, values = by_payment[:, :1], by_payment[:, 1:]
        each = np.divide(values, chances, out=np.zeros(values.shape), where=chances > 0)
        if weights is None:  # every kind was solved
            rows = np.arange(len(solved) + 1), np.arange(len(solved)), np.ones(len(solved))
        else:
            rows = weights.indptr.astype(np.int64), weights.indices.astype(np.int64), weights.data
        return cls(*rows, np.ascontiguousarray(chances[:, 0]), each)


class Holders(NamedTuple):
    """Some policies, and how their reserves are made up."""

    kinds: np.ndarray
    lives: np.ndarray
    counts: np.ndarray  # (policies, ways of counting)
    amounts: np.ndarray  # (policies, payments)
    part_of: np.ndarray  # each payment's part of the reserve
    worth: np.ndarray  # (parts, places): what turns a value at time 0 into one at the year end
    given: np.ndarray  # (policies, places) for the first part; or empty
    levels: np.ndarray  # (parts, places), by which the parts add up, if there is a floor; or else empty


class Reserved(NamedTuple):
    lives: np.ndarray  # (ways, places), for all the policies
    totals: np.ndarray  # (parts, places), likewise
    expected: np.ndarray  # (policies, parts, years), for one life, as are the next two
    unfloored: np.ndarray  # (policies, parts), at time 0
    own: np.ndarray  # (policies, parts, places); or with room for one policy, as scratch


@compiled
def _add(to: np.ndarray, values: np.ndarray, weight: float) -> None:
    for place in range(u64(len(to))):
        to[place] += weight * values[place]


@compiled
def _interpolate(number: int, unit: Any, h: Any, chances: np.ndarray, least: np.ndarray, own: np.ndarray) -> None:
    for place in range(u64(len(chances))):
        chances[place] = least[place] = 0
    for part in range(len(own)):
        for place in range(u64(len(chances))):
            own[part, place] = 0
    for j in range(unit.first_node[h.kinds[number]], unit.first_node[h.kinds[number] + 1]):
        node, weight = unit.nodes[j], unit.weights[j]
        _add(chances, unit.chances[node], weight)
        _add(least, unit.chances[node], 1e-9 * abs(weight))
        for payment, part in enumerate(h.part_of):
            _add(own[part], unit.values[node, payment], weight * h.amounts[number, payment])
    for place in range(u64(len(chances))):
        chances[place] = chances[place] if chances[place] > least[place] else least[place]  # a cubic may dip below nil
    for part in range(len(own)):
        for place in range(u64(len(chances))):
            own[part, place] *= h.worth[part, place]
    if len(h.given):
        for place in range(u64(len(chances))):
            own[0, place] = h.given[number, place] if chances[place] > 0 else 0.0


@compiled
def _floor(own: np.ndarray, levels: np.ndarray, whole: np.ndarray) -> None:
    for place in range(u64(len(whole))):
        whole[place] = 0
    for part in range(len(own)):
        for place in range(u64(len(whole))):
            whole[place] += own[part, place] * levels[part, place]
    for part in range(len(own)):
        for place in range(u64(len(whole))):
            own[part, place] *= 1.0 if whole[place] > 0 else 0.0


@kernel
def _reserve(unit: Any, h: Any, out: Any, scratch: np.ndarray) -> None:
    chances = scratch[0]
    spare = scratch[1]
    years = out.expected.shape[2]
    for number in range(len(h.kinds)):
        own = out.own[number % len(out.own)]
        _interpolate(number, unit, h, chances, spare, own)
        for part in range(len(own)):
            for first in range(0, len(chances), years):
                out.unfloored[number, part] += own[part, first] * chances[first]
        if len(h.levels):
            _floor(own, h.levels, spare)
        for way in range(len(out.lives)):
            _add(out.lives[way], chances, h.counts[number, way] * h.lives[number])
        for part in range(len(own)):
            for place in range(u64(len(chances))):
                spare[place] = own[part, place] * chances[place]
            _add(out.totals[part], spare, h.lives[number])
            for first in range(0, len(chances), years):
                _add(out.expected[number, part], spare[first:], 1.0)


def reserve(unit: UnitReserves, holders: Holders, years: int, keep_own: bool) -> Reserved:
    (count, ways), (parts, places) = holders.counts.shape, holders.worth.shape
    out = Reserved(
        lives=np.zeros((ways, places)),
        totals=np.zeros((parts, places)),
        expected=np.zeros((count, parts, years)),
        unfloored=np.zeros((count, parts)),
        own=np.zeros((count if keep_own else 1, parts, places)),
    )
    holders = Holders._make(map(np.ascontiguousarray, holders))
    _reserve(Reference(unit), Reference(holders), Reference(out), np.zeros((2, places)))
    return out
