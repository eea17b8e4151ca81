"""The settings of a portfolio, and what follows from them for every result."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import PlainValidator, PrivateAttr

from engine.columns import Columns
from engine.economy.settings import Economy
from engine.multistate.model import experience
from engine.multistate.model.basis import Basis, build_basis
from engine.multistate.model.estimates import Estimates
from engine.multistate.model.groups import Group, PolicyClass, checked_groups
from engine.multistate.model.payments import SIGNS, Line, Payments, first_flow
from engine.multistate.model.policy import Policy
from engine.multistate.model.settings import Model
from engine.multistate.model.valuation import Valuation
from engine.portfolio.capital.settings import Capital
from engine.portfolio.reinsurance.settings import Treaty
from engine.settings import Name, RunSettings, StudySettings, about

T = TypeVar("T")
_LEVELS = {"initial_capital", "premium_scale", "benefit_scale"}


class PortfolioRun(RunSettings):
    method: Annotated[
        Literal["paths", "large_portfolio"],
        about(
            "Method",
            "Paths follows every life. Large portfolio is a normal approximation whose "
            "cost does not grow with the lives.",
            labels={"paths": "Every life's path", "large_portfolio": "Large portfolio (approximate)"},
        ),
    ] = "paths"
    scenarios_each: Annotated[
        int,
        about(
            "Scenarios for each",
            "Each simulated experience meets this many economic scenarios. Where the economy drives the risk, that "
            "gives precise tails much sooner.",
            ge=1,
            le=10_000,
        ),
    ] = 1
    draw_constants: Annotated[
        bool, about("Draw estimated constants", "Adds the error of fitted intensities to the risk that is simulated.")
    ] = False


class PortfolioSettings(StudySettings):
    model: Annotated[Model, about("Model")]
    policy: Annotated[Policy, about("Policy")] = Policy()
    groups: Annotated[
        Columns,
        PlainValidator(checked_groups),
        about(
            "Groups",
            "A row is a group of like lives, or one policy. A blank cell takes the policy's own "
            "setting. You can paste rows from a spreadsheet.",
            rows=Group,
        ),
    ]
    classes: Annotated[
        dict[Name, PolicyClass],
        about(
            "Classes",
            "Rating factors and products. A policy takes every class that it matches, in order.",
            max_length=200,
            ordered=True,
        ),
    ] = {}
    economy: Annotated[Economy, about("Economy")] = Economy()
    valuation: Annotated[Valuation, about("Valuation")] = Valuation()
    reinsurance: Annotated[
        dict[Name, Treaty],
        about(
            "Reinsurance",
            "Quota shares and surpluses take shares of the gross policy. An extended wait takes what they leave of a "
            "claim, and a stop-loss covers what is then left of each year's benefits.",
            max_length=20,
        ),
    ] = {}
    capital: Annotated[Capital, about("Capital")] = Capital()
    run: Annotated[PortfolioRun, about("Run")] = PortfolioRun()

    _known: dict[str, Any] = PrivateAttr(default_factory=dict)

    def known(self, name: str, work_out: Callable[[], T]) -> T:
        """Something that follows from these settings, worked out once."""
        known: dict[str, T] = (self.__pydantic_private__ or {})["_known"]  # pydantic finds `self._known` slowly
        if name not in known:
            known[name] = work_out()
        return known[name]

    def learn_from(self, earlier: "PortfolioSettings") -> None:
        """Take over what was worked out for other settings and still holds. For a large book it takes seconds."""

        def design(of: PortfolioSettings) -> tuple[object, ...]:
            policy = of.policy.model_dump(exclude=_LEVELS)
            return of.model, list(of.model.transitions), policy, list(of.policy.cashflows), list(of.classes.items())

        if design(earlier) != design(self) or earlier.groups != self.groups:
            return
        names = ["basis", "estimates"]
        timing = {"timing", "payments_per_year"}
        if earlier.valuation.model_dump(include=timing) == self.valuation.model_dump(include=timing):
            names += ["payments", "weights", "counted cash"]
        self._known |= {name: earlier._known[name] for name in names if name in earlier._known}

    @property
    def basis(self) -> Basis:
        return self.known("basis", lambda: build_basis(self.model, self.policy, self.groups, self.classes))

    @property
    def payments(self) -> Payments:
        return self.known("payments", lambda: Payments.of(self.basis, self.valuation))

    @property
    def weights(self) -> tuple[np.ndarray, ...]:
        return self.known("weights", lambda: experience.weights(self.basis, self.payments))

    @property
    def estimates(self) -> Estimates:
        return self.known("estimates", lambda: Estimates.of(self.model, self.basis))

    def level(self, role: str) -> float:
        """Premiums that are all 0 are yet to be solved for, and stand for a first premium of 1 at a level of 0."""
        if role == "premium":
            return self.policy.premium_scale if self.payments.priced else 0.0
        return self.policy.benefit_scale if role == "benefit" else 1.0

    def scale(self, line: Line, premium_level: float | None = None) -> float:
        """What the levels make of a line's amounts, at the premium entered or another."""
        premium = self.level("premium") if premium_level is None else premium_level
        return (premium if line.by_premium else 1.0) * (self.policy.benefit_scale if line.by_benefit else 1.0)

    def scales(self, premium_level: float | None = None) -> np.ndarray:
        premium = self.level("premium") if premium_level is None else premium_level
        return np.array([self.scale(line, premium) for line in self.payments.lines])

    @property
    def signs(self) -> np.ndarray:
        """Of each line: 1 for income, and -1 for outgo."""
        return np.array([SIGNS[line.role] for line in self.payments.lines])

    def growth(self, index: str | None) -> float:
        return self.economy.indices[index].rate if index else 0.0

    def quoted(self, role: str) -> float:
        """The first premium or benefit at a level of 1: where groups have their own, the mean over policies."""
        owns = [terms.premium if role == "premium" else terms.benefit for terms in self.payments.terms]
        total = sum(float((own * s.cohorts.lives).sum()) for own, s in zip(owns, self.basis.segments, strict=True))
        return total / self.basis.policies

    def first_benefits(self) -> np.ndarray:
        """Each row's, before its pattern and index, at the level entered."""
        benefits = np.zeros(len(self.groups))
        for segment, terms in zip(self.basis.segments, self.payments.terms, strict=True):
            flows = segment.product.policy.cashflows
            if (name := first_flow(flows, "benefit")) is not None:
                column = list(flows).index(name)
                line = self.payments.lines[terms.payments[column].line]  # it may follow the premium's level
                benefits[segment.cohorts.group] = terms.amounts[:, column] * self.scale(line)
        return benefits

    @property
    def initial_capital(self) -> float:
        """The initial capital for each policy; where classes have their own, the mean."""
        standard, more = self.policy.initial_capital, 0.0
        for segment in self.basis.segments:
            if segment.product.classes and "initial_capital" in segment.product.policy.model_fields_set:
                more += (segment.product.policy.initial_capital - standard) * int(segment.cohorts.lives.sum())
        return standard + more / self.basis.policies

    def time_axis(self) -> tuple[str, np.ndarray]:
        """Time 0 and each year end: as ages, if everyone is the same age."""
        times, cohorts = np.arange(self.basis.years + 1.0), [segment.cohorts for segment in self.basis.segments]
        age = cohorts[0].start_age[0]
        if any((own.start_age != age).any() or own.start.any() for own in cohorts):
            return "Year", times
        return "Age", times + age


NO_PREMIUM = (
    "there is no premium to solve for: add a premium cash flow or, if there are several, make the first above 0"
)
