"""An intensity as a function of attained age x, years in the state z and years since issue t."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from engine import limits
from engine.multistate.model import formula
from engine.multistate.model.settings import PER_YEAR, RateTable, Transition

# "onset" is x - z and "entry" is x - t.
Axis = Literal["x", "z", "t", "onset", "entry"]
TINY = 1e-9  # years; keeps a point on a band's edge inside the band that starts there
KEPT_RATES = 32  # whose checks and tables are kept, since an edit changes one at most
_NO_EDGES = np.empty(0)


class Intensity(ABC):
    variables: set[str]
    age_axis: Axis  # the age along which it jumps, so that a grid can follow its bands
    stepped: bool  # constant between edges
    may_have_pole = False

    @abstractmethod
    def __call__(self, x: Any, z: Any, t: Any) -> np.ndarray:
        """A new array, with NaN where it is not defined."""

    @abstractmethod
    def edges(self, axis: Axis) -> np.ndarray:
        """Where it jumps or has a corner along an axis."""

    def why_undefined(self) -> str:
        return "is not a finite number"


class FormulaIntensity(Intensity):
    stepped = False

    def __init__(self, text: str, constants: dict[str, float], scale: float) -> None:
        self._tree, self._constants, self._scale = formula.parse(text), constants, scale
        self.variables = self._tree.names() & set(formula.VARIABLES)
        self.may_have_pole = self._tree.may_be_infinite
        self._edges: dict[Axis, np.ndarray] = {}
        jumps: set[Axis] = set()
        for switch, is_jump in self._tree.switches:
            if axis := self._axis_of(switch):
                self._edges[axis] = np.union1d(self.edges(axis), self._roots(switch, axis))
                if is_jump:
                    jumps.add(axis)
        ages: tuple[Axis, ...] = ("x", "onset", "entry")
        self.age_axis = next((axis for axis in ages if axis in jumps), "x")

    def _value(self, tree: formula.Node, x: Any, z: Any, t: Any, scale: float = 1.0) -> np.ndarray:
        with np.errstate(all="ignore"):
            value = tree.evaluate({**self._constants, "x": x, "z": z, "t": t})
            return np.multiply(scale, value, out=np.empty(np.broadcast(x, z, t).shape))

    def __call__(self, x: Any, z: Any, t: Any) -> np.ndarray:
        return self._value(self._tree, x, z, t, self._scale)

    def _axis_of(self, switch: formula.Node) -> Axis | None:
        used = "".join(name for name in formula.VARIABLES if name in switch.names())
        axes: dict[str, Axis] = {"x": "x", "z": "z", "t": "t", "xz": "onset", "xt": "entry"}
        if len(used) == 2:
            ages, shift = np.array([23.7, 48.1, 77.3]), 6.9
            switch = switch.parts[0] if switch.operation == "odd" else switch
            if not np.allclose(self._value(switch, ages, 0, 0), self._value(switch, ages + shift, shift, shift)):
                return None
        return axes.get(used)

    def _roots(self, switch: formula.Node, axis: Axis) -> np.ndarray:
        def positive(at: np.ndarray) -> np.ndarray:
            return (self._value(switch, 0, at, at) if axis in ("z", "t") else self._value(switch, at, 0, 0)) > 0

        per_year = 128 if switch.operation == "odd" else 16  # a floor may step every week
        scan = np.linspace(0, limits.AGE, per_year * limits.AGE + 1)
        low = scan[:-1][np.diff(positive(scan))]
        width = scan[1]
        for _ in range(4):  # each pass narrows every bracket 512 times
            width /= 512
            sign = positive(low[:, None] + width * np.arange(513))
            low = low + width * np.argmax(sign[:, 1:] != sign[:, :1], axis=1)
        return np.round(low, 9)

    def edges(self, axis: Axis) -> np.ndarray:
        return self._edges.get(axis, _NO_EDGES)


class TableIntensity(Intensity):
    """Rates by age band and duration band, which apply for durations within `span` and are zero outside it."""

    stepped = True

    def __init__(
        self,
        ages: np.ndarray,
        durations: np.ndarray,
        rates: np.ndarray,
        axes: tuple[Axis, Axis],
        span: tuple[float, float] = (0.0, np.inf),
    ) -> None:
        self._ages, self._durations, self._span = ages, durations, span
        self._rates = np.concatenate([np.full((1, rates.shape[1]), np.nan), rates])  # none below the first age
        self.age_axis, self._clock = axes
        timed = len(durations) > 1 or span != (0.0, np.inf) or self.age_axis != "x"
        self.variables = {"x", self._clock} if timed else {"x"}

    def __call__(self, x: Any, z: Any, t: Any) -> np.ndarray:
        rates = np.zeros(np.broadcast(x, z, t).shape)
        x, duration = np.asarray(x), np.asarray(z if self._clock == "z" else t)
        row = self._ages.searchsorted((x if self.age_axis == "x" else x - duration) + TINY / 2, side="right")
        if self._clock not in self.variables:
            rates[...] = self._rates[row, 0]
            return rates
        column = np.maximum(self._durations.searchsorted(duration + TINY / 2, side="right") - 1, 0)
        applies = (duration + TINY / 2 >= self._span[0]) & (duration + TINY / 2 < self._span[1])
        np.copyto(rates, self._rates[row, column], where=applies)
        return rates

    def edges(self, axis: Axis) -> np.ndarray:
        if axis == self.age_axis:
            return self._ages
        return np.union1d(self._durations, self._span) if axis == self._clock else _NO_EDGES

    def why_undefined(self) -> str:
        return f"has no rate below age {self._ages[0]:g}, where its table starts, but one is needed"


def table_end(ages: list[float]) -> float:
    """Where a table's last band would end, were it as wide as the one before. One row alone holds at all ages."""
    return 2 * ages[-1] - ages[-2] if len(ages) > 1 else np.inf


def select_end(table: RateTable) -> float:
    """The age at selection from which a select table has no row."""
    return table_end(table.ages) if table.ultimate and table.age_at == "start" else np.inf


def _with_ultimate_rows(
    table: RateTable, ages: np.ndarray, durations: np.ndarray, rates: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows for the ages at selection that the table lacks, filled with ultimate rates a year at a time."""
    assert table.ultimate is not None
    more = np.arange(select_end(table), max(table.ultimate.ages[-1], select_end(table)) + 1)
    columns = np.union1d(durations, np.arange(0, period))
    row = np.maximum(np.searchsorted(table.ultimate.ages, more[:, None] + columns + TINY, side="right") - 1, 0)
    own = rates[:, np.searchsorted(durations, columns + TINY, side="right") - 1]
    return np.r_[ages, more], columns, np.r_[own, np.array(table.ultimate.rates)[row]]


def _table_parts(table: RateTable, scale: float, oldest_start: float) -> list[Intensity]:
    per_year = PER_YEAR[table.duration_unit]
    clock: Axis = "z" if table.duration_since == "state" else "t"
    start: Axis = "onset" if clock == "z" else "entry"
    age_axis: Axis = start if table.age_at == "start" and table.durations else "x"
    ages, durations = np.array(table.ages), np.array(table.durations or [0.0]) / per_year
    rates = np.array(table.rates, dtype=float).reshape(len(ages), -1)
    if table.ultimate is None or table.select_period is None:
        return [TableIntensity(ages, durations, scale * rates, (age_axis, clock))]
    period = table.select_period / per_year
    if oldest_start >= select_end(table):
        ages, durations, rates = _with_ultimate_rows(table, ages, durations, rates, period)
    ultimate = scale * np.array(table.ultimate.rates)[:, None]
    return [
        TableIntensity(ages, durations, scale * rates, (age_axis, clock), (0.0, period)),
        TableIntensity(np.array(table.ultimate.ages), np.zeros(1), ultimate, ("x", clock), (period, np.inf)),
    ]


@lru_cache(maxsize=KEPT_RATES)
def _formula(text: str, constants: tuple[tuple[str, float], ...], scale: float) -> Intensity:
    """The same object for the same formula, so that what has been worked out from it is found again."""
    return FormulaIntensity(text, dict(constants), scale)


def parts(
    transition: Transition, attributes: Mapping[str, float] | None = None, oldest_start: float = limits.AGE
) -> list[Intensity]:
    """The intensity as a sum of parts. A select table has two, since its bands follow two different ages.

    `oldest_start` is the oldest age at selection that is needed.
    """
    if transition.table is not None:
        return _table_parts(transition.table, transition.multiplier, oldest_start)
    constants = {**(attributes or {}), **transition.constants}
    return [_formula(transition.formula or "", tuple(constants.items()), transition.multiplier)]


@dataclass(frozen=True)
class Domain:
    """The ages and durations that some life can reach in a state."""

    first_entry: float
    last_entry: float
    first_age: float
    first_onset: float  # below `first_age` when lives start with time already spent in the state
    end_age: float
    term: float

    def clamp(self, x: Any, z: Any, t: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x = np.minimum(np.maximum(x, self.first_age), self.end_age - TINY)
        t = np.maximum(np.maximum(t, 0), x - self.last_entry)
        t = np.minimum(t, np.minimum(x - self.first_entry, self.term - TINY))
        return x, np.minimum(np.maximum(z, 0), x - self.first_onset), t

    def rates(self, intensity: Intensity, x: Any, z: Any, t: Any) -> np.ndarray:
        """The intensity on a grid that may overhang the domain. Where unusable there, the nearest value inside."""
        values = intensity(x, z, t)
        if not 0 <= values.min(initial=0) <= values.max(initial=0) <= limits.INTENSITY:
            usable = (values >= 0) & (values <= limits.INTENSITY)
            values[~usable] = intensity(*self.clamp(*(axis[~usable] for axis in np.broadcast_arrays(x, z, t))))
        return values
