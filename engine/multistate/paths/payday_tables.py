"""Pack the cash flows that follow from the dates of events, for `paydays`."""

from collections.abc import Sequence

import numpy as np

from engine.multistate.model.basis import Segment
from engine.multistate.model.counted import Counted
from engine.multistate.model.experience import SHARES_OF_MOMENTS
from engine.multistate.model.payments import Payment, Timing
from engine.multistate.model.policy import YEARLY
from engine.multistate.paths import layout as k
from engine.multistate.paths.hazard_grid import YEAR
from engine.multistate.paths.tally import CARRIED_ON, ENDED, STARTED, STOPPED, WITH_CLAIM
from engine.scatter import FOUR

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


def _period(payment: Payment) -> float:
    return 0 if payment.timing == Timing.CONTINUOUS else 1 / payment.per_year


def _before(h: float) -> np.ndarray:
    """From v, v^2 and v^3 to the moments of paydays h apart, from 0 to before v: v, v(v - h)/2, v(v - h)(2v - h)/6."""
    return np.array([[1, -h / 2, h * h / 6], [0, 1 / 2, -h / 2], [0, 0, 1 / 3]])


def _paid_until(payment: Payment, ends: np.ndarray) -> np.ndarray:
    """(ends, 3): the moments of a yearly flow from the start of a year until cover ends in it."""
    h, powers = _period(payment), np.arange(3)
    opens = np.ceil((ends - k.NEAR / YEAR) / h)[:, None] * h - h if h else ends[:, None]
    regular, last = opens ** (powers + 1) @ _before(h), np.minimum(ends[:, None] - opens, h)
    if payment.timing == Timing.ARREARS:
        return np.asarray(regular + h * (opens**powers - (powers == 0)) + last * (opens + last) ** powers)
    return np.asarray(regular + last * opens**powers)


def _moments(payment: Payment) -> tuple[np.ndarray, np.ndarray]:
    """Of a whole year's payments; and of what an event adds, from its count and each sum that `paydays` keeps."""
    within, early, late = np.zeros((3, FOUR, 3))
    if payment.when not in YEARLY:
        within[0, 1:], within[1, 1], within[2, 2], early[3, 1], late[3, 2] = -1, 1, 1, 1, 1
        return np.zeros(3), np.vstack([np.ones(3), within, early, late])
    whole, within[1:] = _paid_until(payment, np.ones(1))[0], -_before(_period(payment))
    if payment.timing == Timing.ARREARS:
        within[0], late[:3] = whole + np.array([_period(payment), 0, 0]), -np.eye(3)
    else:
        within[0], early[:3] = whole, np.eye(3)
    return whole, np.vstack([np.zeros(3), within, early, late])


def _cut_short(own: Counted, t: k.Tables) -> np.ndarray:
    """(years, 3): the moments that a yearly flow loses in their last year, if all lives have it until cover ends."""
    year, ticks = np.divmod(t.cohorts["end"] - 1, YEAR)
    lives = np.diff(t.last_life, prepend=0) * (t.weights[:, own.way - 1] if own.way else 1)
    lost = _paid_until(own.payment, np.ones(1)) - _paid_until(own.payment, (ticks + 1) / YEAR)
    return np.array([np.bincount(year, lives * column, len(own.by_year)) for column in lost.T]).T


def _has_exceptions(t: k.Tables) -> bool:
    """Whether some claim or cover is bound to begin or end on a payday within a year, or between two."""
    return bool(t.states["claim"][t.cohorts["state"]].any() or (t.cohorts["end"] % YEAR).any())


def _telling(kinds: np.ndarray, t: k.Tables) -> int:
    """`Paydays.telling`. The end of a stay that also ends a claim has a kind of its own until the tally is flushed."""
    states, first = len(t.states), len(t.codes) + WITH_CLAIM * len(t.states)
    sources = np.concatenate([t.codes["source"], np.arange(states)])
    stops = np.isin(first - states + sources, kinds)
    with_claim = first + np.flatnonzero(t.states["claim"][sources] & (stops | np.isin(np.arange(len(sources)), kinds)))
    return sum({1 << int(kind) % 32 for kind in (*kinds, *with_claim)})


def needs_every_end(dated: Sequence[Counted], segment: Segment) -> bool:
    """Whether the end of cover must be an event even for lives that can move no more."""
    paid_for_good = any(state not in segment.moves[:, 0] for own in dated for state in own.payment.states)
    return paid_for_good or bool(dated and (segment.cohorts.cover_left % 1).any())


def pack(dated: Sequence[Counted], t: k.Tables, base: int) -> k.Paydays:
    """The flows must have the same paydays."""
    flows, joining, terms = [], [], list[tuple[int, float, float]]()
    lost, ended = np.zeros((len(dated), t.arriving.shape[1], 3)), len(t.codes) + ENDED * len(t.states)
    for number, own in enumerate(dated):
        payment, signs, first = own.payment, _signs(own.payment, t), len(terms)
        by_date = signs.copy()
        if signs[ended + base] and (t.cohorts["end"] % YEAR).any():
            # Most lives end in the base state, so all are taken to, and the dates of the others amend that
            by_date[ended : ended + len(t.states)] -= signs[ended + base]
            lost[number] = _cut_short(own, t)
        terms += [(kind, signs[kind], by_date[kind]) for kind in range(len(signs)) if signs[kind] or by_date[kind]]
        flows.append((payment.line, own.way, first, len(terms)))
        joining.append(t.arriving[own.way][:, list(payment.states) if payment.when == "in_state" else []].sum(axis=1))
    moments, calendar = [_moments(own.payment) for own in dated], dated[0].payment
    continuous = calendar.timing == Timing.CONTINUOUS
    return k.Paydays(
        per_year=YEAR if continuous else calendar.per_year,
        tables=3 if _has_exceptions(t) and not continuous else 1,
        telling=_telling(np.array([kind for kind, _, by_date in terms if by_date], int), t),
        flows=np.array(flows, k.DATED_FLOW),
        terms=np.array(terms, k.DATED_TERM),
        whole=np.array([whole for whole, _ in moments]) @ SHARES_OF_MOMENTS,
        shares=np.array([by_event for _, by_event in moments]) @ SHARES_OF_MOMENTS,
        amounts=np.array([own.by_year for own in dated]),
        joining=np.array(joining),
        cut_short=lost @ SHARES_OF_MOMENTS,
    )
