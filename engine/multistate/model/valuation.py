"""The settings of the valuation basis: interest, timing, reserves and the profit test."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from engine import limits
from engine.multistate.model.settings import STATES, check_rising
from engine.problems import InputError
from engine.settings import Name, Settings, about

Rate = Annotated[float, Field(ge=-0.5, le=1)]


class Curve(Settings):
    """The log of the discount factor is linear between terms, and the last forward rate holds onward."""

    terms: Annotated[list[Annotated[float, Field(ge=0)]], about("Terms", unit="years", min_length=1, max_length=20_000)]
    rates: Annotated[list[Rate], about("Spot rates", "Compounded yearly.", unit="percent")]
    source: Annotated[str, about("Source", "Where the rates came from.")] = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_rising(self.terms, "terms")
        if len(self.rates) != len(self.terms):
            raise InputError(f"there are {len(self.terms)} terms but {len(self.rates)} rates", ("rates",))
        if not self.terms[-1]:
            raise InputError("at least one term must be above 0", ("terms",))
        return self


class Reserves(Settings):
    method: Annotated[
        Literal["gross", "net", "preliminary_term", "given"],
        about(
            "Method",
            "Net reserves leave out expenses, and use the premium that meets the benefits from issue. Preliminary "
            "term solves that premium from the second year.",
            labels={"gross": "Gross premium", "net": "Net premium", "preliminary_term": "Full preliminary term"},
        ),
    ] = "gross"
    basis: Annotated[
        str | None,
        about(
            "On the basis of",
            "A variant whose intensities, expenses and interest the reserves use. Blank for this analysis's own.",
            refers="@variants",
            shown=("method", "gross", "net", "preliminary_term"),
        ),
    ] = None
    floor: Annotated[bool, about("Never negative", "Holds each policy's reserve at nil or above.")] = False
    given: Annotated[
        dict[Name, Annotated[list[float], Field(max_length=limits.YEARS)]],
        about(
            "Given reserves",
            "For a policy in each state, at the ends of policy years 1, 2 and so on.",
            unit="money",
            refers=STATES,
            shown=("method", "given"),
        ),
    ] = {}
    funded: Annotated[
        bool,
        about(
            "Start with the reserves", "A run's assets at time 0 are the in-force reserves plus the initial capital."
        ),
    ] = False


class Valuation(Settings):
    interest: Annotated[
        Rate, about("Valuation interest", "For exact premiums and reserves, unless there is a curve.", unit="percent")
    ] = 0.05
    curve: Annotated[Curve | None, about("Yield curve", "Spot rates, in place of the interest.")] = None
    timing: Annotated[
        Literal["mid_year", "continuous", "periodic"],
        about(
            "Timing",
            "When cash flows with no timing of their own fall. Periodic premiums are in advance and benefits in "
            "arrears.",
            labels={"mid_year": "Mid-year"},
        ),
    ] = "mid_year"
    payments_per_year: Annotated[int, about("Payments a year", shown=("timing", "periodic"), ge=1, le=366)] = 12
    risk_discount_rate: Annotated[
        Rate, about("Risk discount rate", "For the net present value of profits.", unit="percent")
    ] = 0.15
    earned: Annotated[
        Annotated[list[Rate], Field(min_length=1, max_length=limits.YEARS)] | None,
        about(
            "Return earned",
            "In the exact profit test: a rate, or one for each year, of which the last holds onward. Blank for the "
            "valuation interest or the curve's forward rates.",
            unit="percent",
        ),
    ] = None
    target_margin: Annotated[
        float | None,
        about(
            "Target margin", "Solves the premium at which the profit test has this margin.", unit="percent", gt=-1, lt=1
        ),
    ] = None
    solvency_level: Annotated[
        float,
        about(
            "Solvency level",
            "The chance of staying solvent that a run finds the capital for.",
            unit="percent",
            ge=0.5,
            lt=1,
        ),
    ] = 0.995
    reserves: Annotated[Reserves, about("Reserves")] = Reserves()

    @field_validator("earned", mode="before")
    @classmethod
    def _one_rate_is_a_list(cls, earned: Any) -> Any:
        return [earned] if type(earned) in (int, float) else earned

    def discount(self, times: np.ndarray) -> np.ndarray:
        """Before time 0, the first forward rate holds."""
        if self.curve is None:
            return np.asarray(np.exp(-np.log1p(self.interest) * times))
        terms = np.array(self.curve.terms)
        logs = np.r_[0, (-terms * np.log1p(self.curve.rates))[terms > 0]]
        terms = np.r_[0, terms[terms > 0]]
        forces = -np.diff(logs) / np.diff(terms)
        beyond = forces[0] * np.minimum(times, 0) + forces[-1] * np.maximum(times - terms[-1], 0)
        return np.asarray(np.exp(np.interp(times, terms, logs) - beyond))
