"""Set the solver to work on a book's segments, and share out its pieces."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from engine.multistate.exact.batches import Side
from engine.multistate.exact.request import Wanted
from engine.multistate.exact.solver import Piece, Plan, Solver
from engine.multistate.model.payments import Payment
from engine.study import Cancel

T = TypeVar("T")
_WORTH_SHARING = 64  # kinds of policy


def _plan(solvers: Sequence[Solver], group: tuple[int, int, int], cancel: Cancel) -> Plan:
    return solvers[group[0]].plan(*group[1:], cancel)


def over_pieces(
    solvers: Sequence[Solver],
    function: Callable[[Any, tuple[int, Piece], Cancel], T],
    shared: Any,
    cancel: Cancel,
    planned: bool = True,
) -> list[tuple[int, Piece, T]]:
    """`function(shared, (the solver's number, piece), cancel)` for each piece of each solver.

    Unless `planned`, each piece has the coarsest step, and it is for `function` to find one that is fine enough.
    """
    groups = [(number, *group) for number, solver in enumerate(solvers) for group in solver.groups()]
    share = cancel.map if sum(solver.kinds for solver in solvers) > _WORTH_SHARING else cancel.map_here
    plans = share(_plan, solvers, groups) if planned else [solvers[g[0]].coarsest(g[1]) for g in groups]
    pieces = [
        (g[0], piece) for g, plan in zip(groups, plans, strict=True) for piece in solvers[g[0]].pieces(*g[1:], plan)
    ]
    return [(*pair, result) for pair, result in zip(pieces, share(function, shared, pieces), strict=True)]


def at_issue(side: Side) -> np.ndarray:
    """(cohorts, payments): the present value of one unit of what is paid at issue."""
    cohorts, values = side.segment.cohorts, np.zeros((len(side.rows), len(side.payments)))
    start, due = cohorts.start[side.rows], cohorts.elapsed[side.rows] <= 0
    for column, payment in enumerate(side.payments):
        if payment.when == "issue":
            worth = (1 + side.growth[column]) ** np.floor(start) * side.valuation.discount(start)
            values[:, column] = due * worth * payment.at_issue(len(cohorts))[side.rows]
    return values


def _prices(solvers: Sequence[Solver], work: tuple[int, Piece], cancel: Cancel) -> np.ndarray:
    return solvers[work[0]].solve(work[1], Wanted(), cancel).present_values


def unit_values(sides: Sequence[Side], amounts: Sequence[np.ndarray], cancel: Cancel) -> list[np.ndarray]:
    """For each side, (cohorts, payments): the present value of one unit of each. `amounts` say how much it matters."""
    solvers = [
        Solver([side], np.c_[own, np.ones(len(own))], np.ones(own.shape[1]), counted=False, foreseen=Wanted())
        for side, own in zip(sides, amounts, strict=True)
    ]
    values = [at_issue(side) for side in sides]
    for number, piece, found in over_pieces(solvers, _prices, solvers, cancel):
        values[number][piece.members] += found[piece.kind]
    return values


def lines_of(payments: Sequence[Payment]) -> list[int]:
    return [payment.line for payment in payments]
