"""Pack the cash flows that follow from the dates of events, for `paydays`."""

from collections.abc import Sequence

import numpy as np

from engine.multistate.model.counted import Counted
from engine.multistate.model.experience import SHARES_OF_MOMENTS
from engine.multistate.model.payments import Payment, Timing
from engine.multistate.model.policy import YEARLY
from engine.multistate.paths import layout as k
from engine.multistate.paths.hazard_grid import YEAR
from engine.multistate.paths.tally import CARRIED_ON, ENDED, STARTED, STOPPED

_IN_CLAIM = {STARTED: 1, CARRIED_ON: 1, STOPPED: -1}


def _signs(payment: Payment, t: k.Tables) -> np.ndarray:
    """For each kind of event: 1 if it starts a yearly flow or brings a lump sum, and -1 if it stops the flow."""
    moves, others = np.zeros(len(t.codes)), np.zeros((STOPPED + 1, len(t.states)))
    within, claim = np.isin(np.arange(len(t.states)), payment.states).astype(float), t.states["claim"]
    if payment.when == "transition":
        moves[np.isin(t.codes["transition"], payment.transitions)] = 1
    if payment.when == "claim_start":
        others[STARTED] = claim
    if payment.when == "in_state":
        moves, others[ENDED] = within[t.codes["to"]] - within[t.codes["source"]], -within
    if payment.when == "claiming" or (payment.when == "in_state" and payment.waived):
        for block, sign in _IN_CLAIM.items():
            others[block] = within * claim * (sign if payment.when == "claiming" else -sign)
    return np.concatenate([moves, others.ravel()])


def _moments(payment: Payment) -> tuple[np.ndarray, np.ndarray]:
    """Of a whole year's payments; and of what an event adds, from 1, v, v^2, v^3 and whether it is before the year end.

    With paydays h apart, those from 0 to before v have the moments v, v(v - h)/2 and v(v - h)(2v - h)/6.
    """
    if payment.when not in YEARLY:
        return np.zeros(3), np.eye(1 + k.POWERS, 3)
    h = 0 if payment.timing == Timing.CONTINUOUS else 1 / payment.per_year
    before = np.array([[1, -h / 2, h * h / 6], [0, 1 / 2, -h / 2], [0, 0, 1 / 3]])
    whole, last = before.sum(axis=0), np.full(3, h if payment.timing == Timing.ARREARS else 0.0)
    return whole + last * [0, 1, 1], np.vstack([whole, -before, last])


def pack(dated: Sequence[Counted], t: k.Tables) -> k.Paydays:
    """The flows must have the same paydays."""
    flows, joining, terms = [], [], list[tuple[int, float]]()
    for own in dated:
        payment, signs, first = own.payment, _signs(own.payment, t), len(terms)
        terms += [(int(kind), signs[kind]) for kind in np.flatnonzero(signs)]
        flows.append((payment.line, own.way, first, len(terms)))
        joining.append(t.arriving[own.way][:, list(payment.states) if payment.when == "in_state" else []].sum(axis=1))
    moments, calendar = [_moments(own.payment) for own in dated], dated[0].payment
    return k.Paydays(
        per_year=YEAR if calendar.timing == Timing.CONTINUOUS else calendar.per_year,
        flows=np.array(flows, k.DATED_FLOW),
        terms=np.array(terms, k.DATED_TERM),
        whole=np.array([whole for whole, _ in moments]) @ SHARES_OF_MOMENTS,
        shares=np.array([by_event for _, by_event in moments]) @ SHARES_OF_MOMENTS,
        amounts=np.array([own.by_year for own in dated]),
        joining=np.array(joining),
    )
