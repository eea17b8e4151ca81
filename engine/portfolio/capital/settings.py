"""The settings of capital: the stresses, their correlations, the risk margin and the risk adjustment."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import field_validator

from engine.problems import InputError
from engine.settings import Settings, about

RISKS = {
    "mortality": "Mortality",
    "longevity": "Longevity",
    "disability": "Disability",
    "expense": "Expense",
    "revision": "Revision",
    "lapse": "Lapse",
    "catastrophe": "Catastrophe",
}
REGIMES = {"eu": "EU", "eu_2027": "EU from 2027", "uk": "UK"}
PRESETS = {
    "eu": {"cost": 0.06, "taper": 1.0, "floor": 0.0},
    "eu_2027": {"cost": 0.0475, "taper": 0.96, "floor": 0.5},
    "uk": {"cost": 0.04, "taper": 0.9, "floor": 0.25},
}
_REVISION = {"health": 0.04, "life": 0.03}
_CORRELATIONS = [
    [1.0, -0.25, 0.25, 0.25, 0.0, 0.0, 0.25],
    [-0.25, 1.0, 0.0, 0.25, 0.25, 0.25, 0.0],
    [0.25, 0.0, 1.0, 0.5, 0.0, 0.0, 0.25],
    [0.25, 0.25, 0.5, 1.0, 0.5, 0.5, 0.25],
    [0.0, 0.25, 0.0, 0.5, 1.0, 0.0, 0.0],
    [0.0, 0.25, 0.0, 0.5, 0.0, 1.0, 0.25],
    [0.25, 0.0, 0.25, 0.25, 0.0, 0.25, 1.0],
]


def _rise(title: str, description: str, **more: Any) -> Any:
    return about(title, description, unit="percent", ge=0, le=10, **more)


def _share(title: str, description: str, **more: Any) -> Any:
    return about(title, description, unit="percent", ge=0, le=1, **more)


class RiskMargin(Settings):
    """The cost, times the sum over years t of max(taper^t, floor) times that year's capital, discounted."""

    regime: Annotated[
        Literal["eu", "eu_2027", "uk"], about("Regime", "Fills in whatever is left blank below.", labels=REGIMES)
    ] = "eu"
    cost: Annotated[float | None, _share("Cost of capital", "A year.")] = None
    taper: Annotated[float | None, _share("Taper", "Each year's weight, as a share of the year before's.")] = None
    floor: Annotated[float | None, _share("Least weight", "The taper takes no year's weight below this.")] = None

    @classmethod
    def blank_value(cls, field: str, siblings: Mapping[str, Any]) -> float | None:
        return PRESETS.get(str(siblings.get("regime")), {}).get(field)

    @property
    def parameters(self) -> dict[str, float]:
        given = {"cost": self.cost, "taper": self.taper, "floor": self.floor}
        return PRESETS[self.regime] | {name: value for name, value in given.items() if value is not None}


class RiskAdjustment(Settings):
    level: Annotated[
        float, about("Confidence level", "Of the present value of outgo.", unit="percent", ge=0.5, lt=1)
    ] = 0.75
    margin: Annotated[
        float | None,
        about(
            "Margin to disclose",
            "A margin for the whole book, whose confidence level is wanted. Blank for the risk margin.",
            unit="money",
            ge=0,
        ),
    ] = None


class Capital(Settings):
    module: Annotated[
        Literal["health", "life"],
        about(
            "Module",
            "Of Solvency II. Life adds a catastrophe, and has a smaller revision.",
            labels={"health": "SLT health underwriting", "life": "Life underwriting"},
        ),
    ] = "health"
    mortality: Annotated[
        float, _rise("Mortality rises by", "For policies whose provisions then rise.", heading="Stresses")
    ] = 0.15
    longevity: Annotated[float, _share("Mortality falls by", "For policies whose provisions then rise.")] = 0.2
    inception_first_year: Annotated[float, _rise("Inception rises at first by", "For the next twelve months.")] = 0.35
    inception: Annotated[float, _rise("Inception rises later by", "The rise in inception after twelve months.")] = 0.25
    recovery: Annotated[float, _share("Recovery falls by", "Together with the rise in inception.")] = 0.2
    recovery_reading: Annotated[
        Literal["intensity", "annual"],
        about(
            "Recovery is read as",
            "On the annual reading, a yearly probability of recovery below a half falls; from a half on, that of "
            "staying sick rises.",
            labels={"intensity": "An intensity", "annual": "A yearly probability"},
        ),
    ] = "intensity"
    expense: Annotated[float, _rise("Expenses rise by", "All of them, commission included.")] = 0.1
    expense_inflation: Annotated[
        float, _share("Expense inflation rises by", "Points a year, for all but those that are of the premium.")
    ] = 0.01
    revision: Annotated[
        float | None,
        _rise("Claims are revised by", "A rise in annuities to claimants. Blank for the module's."),
    ] = None
    revision_of: Annotated[
        Literal["claimants", "all"],
        about(
            "Revision applies to",
            "Whose annuities are revised.",
            labels={"claimants": "Lives now claiming", "all": "Future claims too"},
        ),
    ] = "claimants"
    lapse_up: Annotated[float, _rise("Lapses rise by", "While a lapse would raise the provisions.")] = 0.5
    lapse_down: Annotated[float, _share("Lapses fall by", "While a lapse would lower the provisions.")] = 0.5
    lapse_down_limit: Annotated[
        float, _share("Lapses fall by at most", "The largest fall in a lapse rate, in points.")
    ] = 0.2
    mass_lapse: Annotated[float, _share("Mass lapse", "The share that lapses at once, where that is a loss.")] = 0.4
    catastrophe: Annotated[
        float, _share("Catastrophe", "Points added to mortality for twelve months.", shown=("module", "life"))
    ] = 0.0015
    correlations: Annotated[
        list[list[float]],
        about("Correlations", "Between the charges. The health module does not use catastrophe's.", labels=RISKS),
    ] = _CORRELATIONS
    variance_rows: Annotated[
        int,
        about(
            "Exact variance for up to",
            "A run checks its variance against Hattendorff's, which is slow for a book of many rows.",
            unit="rows",
            heading="One-year view",
            ge=0,
        ),
    ] = 2_000
    risk_margin: Annotated[RiskMargin, about("Risk margin")] = RiskMargin()
    risk_adjustment: Annotated[RiskAdjustment, about("IFRS 17 risk adjustment")] = RiskAdjustment()

    def __hash__(self) -> int:
        """Its correlations are lists, and pydantic copies a default that has no hash each time that it is used."""
        return hash(self.module)

    @classmethod
    def blank_value(cls, field: str, siblings: Mapping[str, Any]) -> float | None:
        return _REVISION.get(str(siblings.get("module"))) if field == "revision" else None

    @property
    def revised_by(self) -> float:
        return _REVISION[self.module] if self.revision is None else self.revision

    @property
    def risks(self) -> list[str]:
        return [risk for risk in RISKS if risk != "catastrophe" or self.module == "life"]

    @field_validator("correlations")
    @classmethod
    def _is_a_correlation_matrix(cls, rows: list[list[float]]) -> list[list[float]]:
        names, size = list(RISKS), len(RISKS)
        if len(rows) not in (size - 1, size):
            raise InputError(f"the matrix needs a row and a column for each of {', '.join(names)}")
        for r, row in enumerate(rows):
            if len(row) != len(rows):
                raise InputError(f"the row for {names[r]} needs {len(rows)} numbers, but has {len(row)}", (r,))
        for r, c in np.ndindex(len(rows), len(rows)):
            pair, value = f"{names[r]} with {names[c]}", rows[r][c]
            if r == c and value != 1:
                raise InputError(f"the correlation of {names[r]} with itself must be 1, not {value:g}", (r, c))
            if abs(value) > 1:
                raise InputError(f"the correlation of {pair} must be from -1 to 1, not {value:g}", (r, c))
            if value != rows[c][r]:
                message = f"the correlation of {pair} is {value:g} here, but {rows[c][r]:g} the other way round"
                raise InputError(message, (r, c))
        _check_definite(np.array(rows))
        return rows


def _check_definite(matrix: np.ndarray) -> None:
    """The place is the pair that does most to make a variance negative, among those changed from the standard."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -1e-10:
        return
    names, size = list(RISKS), len(matrix)
    blame = np.triu((matrix - np.array(_CORRELATIONS)[:size, :size]) * np.outer(vectors[:, 0], vectors[:, 0]))
    r, c = (int(index) for index in np.unravel_index(blame.argmin(), blame.shape))
    message = (
        f"the matrix is not positive semi-definite (its least eigenvalue is {values[0]:.3g}), so no risks can have "
        f"these correlations; most at odds is {matrix[r, c]:g}, of {names[r]} with {names[c]}"
    )
    raise InputError(message, (r, c))
