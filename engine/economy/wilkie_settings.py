"""The Wilkie model's parameters, under his own symbols, and the four published bases."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import field_validator

from engine.problems import Problem
from engine.settings import Settings, about

_COLUMNS = ("1986-full", "1986-reduced", "1995", "2011")
_PUBLISHED = {
    "QMU": (0.05, 0.05, 0.047, 0.043),
    "QA": (0.6, 0.6, 0.58, 0.58),
    "QSD": (0.05, 0.05, 0.0425, 0.04),
    "YW": (1.35, 1.35, 1.8, 1.55),
    "YMU": (0.04, 0.04, 0.0375, 0.0375),
    "YA": (0.6, 0.6, 0.55, 0.63),
    "YSD": (0.175, 0.175, 0.155, 0.155),
    "DW": (0.8, 0.8, 0.58, 0.43),
    "DD": (0.2, 0.2, 0.13, 0.16),
    "DMU": (0.0, 0.0, 0.016, 0.011),
    "DY": (-0.2, -0.3, -0.175, -0.22),
    "DB": (0.375, 0.0, 0.57, 0.43),
    "DSD": (0.075, 0.10, 0.07, 0.07),
    "CD": (0.045, 0.05, 0.045, 0.045),
    "CMU": (0.035, 0.035, 0.0305, 0.0223),
    "CA1": (1.2, 0.91, 0.9, 0.92),
    "CA2": (-0.48, 0.0, 0.0, 0.0),
    "CA3": (0.2, 0.0, 0.0, 0.0),
    "CY": (0.06, 0.0, 0.34, 0.37),
    "CSD": (0.14, 0.165, 0.185, 0.255),
}
# The series that only the 1995 basis models, and its parameters for them
EXTENSIONS = {
    "cash": {"BMU": 0.23, "BA": 0.74, "BSD": 0.18},
    "index_linked": {"RMU": 0.04, "RA": 0.55, "RBC": 0.22, "RSD": 0.05},
    "wages": {"WW1": 0.60, "WW2": 0.27, "WMU": 0.021, "WSD": 0.0233},
}
BASES = {basis: {name: row[i] for name, row in _PUBLISHED.items()} for i, basis in enumerate(_COLUMNS)}
BASES["1995"] |= {name: value for parameters in EXTENSIONS.values() for name, value in parameters.items()}

Number = float | None
_BLANK = "Blank for the value of the basis."


def _weight(title: str, heading: str = "") -> Any:
    return about(title, _BLANK, heading=heading, ge=-10, le=10)


def _rate(title: str, heading: str = "", **bounds: Any) -> Any:
    bounds = {"le": 1.0, **(bounds or {"ge": -1.0})}
    return about(title, _BLANK, heading=heading, unit="percent", **bounds)


def _start(title: str, **bounds: Any) -> Any:
    bounds = {"le": 5.0, **(bounds or {"ge": -5.0})}
    return about(title, "Blank for the neutral start.", unit="percent", **bounds)


@lru_cache(maxsize=16)
def _largest_root(*weights: float) -> float:
    """Of an autoregression with these weights on its past years."""
    import numpy as np

    return float(np.abs(np.roots([1, *(-weight for weight in weights)])).max())


class Start(Settings):
    """The state of the economy at time 0."""

    I: Annotated[Number, _start("I: force of inflation")] = None  # noqa: E741
    Y: Annotated[Number, _start("Y: dividend yield", gt=0)] = None
    C: Annotated[Number, _start("C: consols yield", gt=0)] = None
    B: Annotated[Number, _start("B: cash yield", gt=0)] = None
    R: Annotated[Number, _start("R: real yield", gt=0)] = None
    DM: Annotated[Number, _start("DM: inflation in dividends")] = None
    CM: Annotated[Number, _start("CM: inflation in consols")] = None
    YE: Annotated[Number, _start("YE: last yield shock")] = None
    DE: Annotated[Number, _start("DE: last dividend shock")] = None
    CN2: Annotated[Number, _start("CN a year before")] = None
    CN3: Annotated[Number, _start("CN two years before")] = None


class Wilkie(Settings):
    basis: Annotated[
        Literal["1986-full", "1986-reduced", "1995", "2011"],
        about(
            "Basis", "A published set of parameters.", labels={"1986-full": "1986 full", "1986-reduced": "1986 reduced"}
        ),
    ] = "1995"
    inflation_floor: Annotated[
        Number, about("Inflation floor", "The lowest yearly rate. Blank for none.", unit="percent", gt=-1, le=1)
    ] = None
    QMU: Annotated[Number, _rate("QMU: mean force", "Price inflation")] = None
    QA: Annotated[Number, _weight("QA: persistence")] = None
    QSD: Annotated[Number, _rate("QSD: standard deviation", ge=0)] = None
    YW: Annotated[Number, _weight("YW: effect of inflation", "Dividend yield")] = None
    YMU: Annotated[Number, _rate("YMU: median", gt=0)] = None
    YA: Annotated[Number, _weight("YA: persistence")] = None
    YSD: Annotated[Number, _rate("YSD: standard deviation", ge=0)] = None
    DW: Annotated[Number, _weight("DW: weight of past inflation", "Dividends")] = None
    DD: Annotated[Number, _weight("DD: speed of adjustment")] = None
    DMU: Annotated[Number, _rate("DMU: real growth")] = None
    DY: Annotated[Number, _weight("DY: effect of last yield shock")] = None
    DB: Annotated[Number, _weight("DB: effect of last shock")] = None
    DSD: Annotated[Number, _rate("DSD: standard deviation", ge=0)] = None
    CD: Annotated[Number, _weight("CD: speed of adjustment", "Consols yield")] = None
    CMU: Annotated[Number, _rate("CMU: median real yield", gt=0)] = None
    CA1: Annotated[Number, _weight("CA1: persistence, lag 1")] = None
    CA2: Annotated[Number, _weight("CA2: persistence, lag 2")] = None
    CA3: Annotated[Number, _weight("CA3: persistence, lag 3")] = None
    CY: Annotated[Number, _weight("CY: effect of yield shock")] = None
    CSD: Annotated[Number, _rate("CSD: standard deviation", ge=0)] = None
    BMU: Annotated[Number, _weight("BMU: mean log spread", "Cash")] = None
    BA: Annotated[Number, _weight("BA: persistence")] = None
    BSD: Annotated[Number, _rate("BSD: standard deviation", ge=0)] = None
    RMU: Annotated[Number, _rate("RMU: median real yield", "Index-linked", gt=0)] = None
    RA: Annotated[Number, _weight("RA: persistence")] = None
    RBC: Annotated[Number, _weight("RBC: effect of consols shock")] = None
    RSD: Annotated[Number, _rate("RSD: standard deviation", ge=0)] = None
    WW1: Annotated[Number, _weight("WW1: this year's inflation", "Wages")] = None
    WW2: Annotated[Number, _weight("WW2: last year's inflation")] = None
    WMU: Annotated[Number, _rate("WMU: mean real growth")] = None
    WSD: Annotated[Number, _rate("WSD: standard deviation", ge=0)] = None
    start: Annotated[Start, about("Starting values")] = Start()

    @field_validator("basis", mode="before")
    @classmethod
    def _year_is_a_name(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @classmethod
    def blank_value(cls, field: str, siblings: Mapping[str, Any]) -> float | None:
        return BASES.get(str(siblings.get("basis", "1995")), {}).get(field)

    @property
    def parameters(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in sorted(self.model_fields_set.intersection(BASES["1995"]))}
        return BASES[self.basis] | {name: value for name, value in given.items() if value is not None}

    def lacks(self, series: str) -> list[str]:
        """The parameters that a series needs and neither the basis nor the user gives."""
        extension = {"cash_yield": "cash", "real_yield": "index_linked"}.get(series, series)
        known = self.parameters if extension in EXTENSIONS else {}
        return [name for name in EXTENSIONS.get(extension, ()) if name not in known]

    @property
    def opening(self) -> dict[str, float]:
        """The state at time 0: the user's values, and neutral ones for the rest."""
        p, given = self.parameters, {name: value for name, value in self.start if value is not None}
        state = dict.fromkeys(("I", "DM", "CM"), p["QMU"]) | dict.fromkeys(("YE", "DE", "CN2", "CN3"), 0.0) | given
        consols = given.get("C", max(state["CM"] + p["CMU"], 0.005))
        neutral = {
            "Y": p["YMU"] * math.exp(p["YW"] * state["I"]),
            "C": consols,
            "B": consols * math.exp(-p.get("BMU", 0)),
        }
        return neutral | {"R": p.get("RMU", 1.0)} | state

    def problems(self) -> list[Problem]:
        p, opening = self.parameters, self.opening
        roots = {name: abs(p.get(name, 0)) for name in ("QA", "YA", "BA", "RA")} | {
            n: abs(1 - p[n]) for n in ("DD", "CD")
        }
        roots["CA1"] = _largest_root(p["CA1"], p["CA2"], p["CA3"])
        message = "the series is not stationary: its spread grows without bound instead of settling"
        found = [Problem((name,), message, warning=True) for name, root in roots.items() if root >= 1 - 1e-12]
        if opening["C"] <= opening["CM"]:
            found.append(
                Problem(("start", "C"), f"the consols yield must be above its inflation part CM, {opening['CM']:.2%}")
            )
        return found
