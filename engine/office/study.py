"""The model office study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine import streams
from engine.economy import scenarios
from engine.office import book, deterministic
from engine.office.book import Book, Economy
from engine.office.settings import OfficeSettings
from engine.problems import Place, Problem
from engine.report import Chart, Column, Report, Series, Table, fan, figure, tail_chart, worst
from engine.risk import measures
from engine.study import Arrays, Cancel, Page, Sample, Study

NEEDED = ("inflation", "equity", "consols", "dividend_yield", "consols_yield")
_RESULTS = {  # name: title, axis label, unit
    "asset_ratio": ("Assets over liabilities (A/L)", "A/L", ""),
    "statutory_ratio": ("Assets over statutory liabilities (A/StL)", "A/StL", ""),
    "bonus_rate": ("Reversionary bonus", "Rate on sum assured", "percent"),
    "terminal_bonus": ("Terminal bonus at maturity", "Rate on guaranteed benefit", "percent"),
    "equity_share": ("Asset mix", "Share in equities", "percent"),
}
_RATES = {"inflation": "Inflation", "equity_return": "Net return on equities", "gilt_return": "Net return on gilts"}
_FAILURES = {
    "insolvency_probability": ("Insolvency (A/L < 1)", "asset_ratio"),
    "statutory_failure_probability": ("Statutory failure (A/StL < 1)", "statutory_ratio"),
}
_PATHS_SHOWN = 50


def economy(settings: OfficeSettings, start: int, stop: int) -> Economy:
    series = scenarios.series(settings.economy, NEEDED, settings.run.seed, start, stop, settings.business.years)
    opening = settings.economy.wilkie.opening
    return book.net_of_tax(series, opening["Y"], opening["C"], settings.business.tax)


@dataclass(frozen=True)
class _Simulator:
    settings: OfficeSettings
    terms: Book

    def __call__(self, start: int, stop: int, cancel: Cancel) -> Arrays:
        from engine.office.projection import project

        drawn, keys = (
            economy(self.settings, start, stop),
            streams.keys(self.settings.run.seed, "sums assured", start, stop),
        )
        arrays = project(self.terms, book.rules(self.settings), drawn, keys) | drawn._asdict()
        return {name: array.T.copy() for name, array in arrays.items()}


def _problems(settings: OfficeSettings) -> Iterator[Problem]:
    business = settings.business
    if len(business.mortality) < business.term:
        yield Problem(("business", "mortality"), f"{business.term} rates are needed, one for each policy year")
    for section, level in (("business", business.mortality_level), ("statutory", settings.statutory.mortality_level)):
        if max(business.mortality, default=0) * level >= 1:
            yield Problem((section, "mortality_level"), "this takes a probability of death to 1 or beyond")
    if business.years > (last := business.term + business.new_business_years - 2):
        yield Problem(("business", "years"), f"no business is left in force after year {last}")
    if not settings.endowment.policies:
        yield Problem(("endowment", "policies"), "a with-profits office needs some endowments")
    if settings.investment.upper_ratio <= settings.investment.lower_ratio:
        yield Problem(("investment", "upper_ratio"), "this must be above the ratio at which all is in gilts")
    for problem in scenarios.problems(settings.economy, NEEDED, settings.run.simulations, business.years):
        yield problem.within("economy")


def _worst_scenarios(settings: OfficeSettings, sample: Sample, lowest: np.ndarray) -> Report:
    report, times = Report(), np.arange(settings.business.years + 1.0)
    chosen = worst(lowest, max(1, round(settings.tests.worst_share * len(lowest))))
    label = f"Worst {100 * settings.tests.worst_share:g}%"
    for name, title in _RATES.items():
        lines = []
        for who, rates in (("All scenarios", sample[name]), (label, sample[name][chosen])):
            mean, margin = rates.mean(axis=0), 1.96 * rates.std(axis=0) / np.sqrt(max(len(rates) - 1, 1))
            lines += [
                Series("line", who, times[1:], mean),
                Series("band", f"{who}, 95% interval", times[1:], mean + [[-1], [1]] * margin),
            ]
        report.charts[f"worst_{name}"] = Chart(
            f"{title} in the worst scenarios", "Year", "Mean rate", lines, y_unit="percent"
        )
    falls = (
        (1 + sample["equity_return"]) / (1 + (1 - settings.business.tax) * sample["dividend_yield"][:, 1:]) < 0.75
    ).sum(axis=1)
    among = measures.mean(falls * np.isin(np.arange(len(falls)), chosen)) / measures.mean(
        np.isin(np.arange(len(falls)), chosen)
    )
    report.figures["equity_falls"] = figure(
        "In all scenarios", measures.mean(falls), "", "Equity price falls of over 25%"
    )
    report.figures["equity_falls_worst"] = figure("In the worst scenarios", among, "", "Equity price falls of over 25%")
    medians = deterministic.median_economy(
        Economy(*(sample[name][chosen].T for name in Economy._fields)), settings.business.tax
    )
    line = Series("line", "On the medians", times, deterministic.run(settings, medians)["asset_ratio"])
    report.charts["median_run"] = Chart("A/L on the medians of the worst scenarios", "Year", "A/L", [line])
    return report


def _deterministic_tests(settings: OfficeSettings, stochastic: Series) -> Report:
    tests, report = deterministic.tests(settings), Report()
    times = np.arange(len(tests["Best estimate"]["asset_ratio"]), dtype=float)
    lines = [Series("line", name, times, result["asset_ratio"]) for name, result in tests.items()]
    behind = Series("fan", "", times, stochastic.y[:, : len(times)])
    report.charts["tests"] = Chart("Deterministic tests over the stochastic fan", "Year", "A/L", [behind, *lines])
    lowest = {key: np.array([result[key].min() for result in tests.values()]) for _, key in _FAILURES.values()}
    columns = [Column(f"Lowest {_RESULTS[key][1]}", values) for key, values in lowest.items()]
    report.tables["tests"] = Table("Deterministic tests", [Column("Test", list(tests), "text"), *columns])
    for key, values in lowest.items():
        report.figures[f"tests_lowest_{key}"] = figure(
            f"Lowest {_RESULTS[key][1]} in any test", values.min(), "", "Deterministic tests"
        )
    return report


class OfficeStudy(Study[OfficeSettings]):
    kind = "office"
    title = "With-profits office"
    settings_type = OfficeSettings
    pages = (
        Page("Business", ("business",), "office"),
        Page("Products", ("endowment", "term_assurance"), "office"),
        Page("Management", ("bonus", "investment", "statutory"), "office"),
        Page("Tests", ("tests",), "office"),
        Page("Economy", ("economy", "economy.wilkie"), "economy"),
        Page("Run", ("run",), "running"),
    )
    arrays = {
        **dict.fromkeys((*_RESULTS, "dividend_yield", "gilt_yield"), ("ratio", "time 0 and each year end")),
        **dict.fromkeys(_RATES, ("rate over the year", "year")),
    }
    headline = {name: label for name, (label, _) in _FAILURES.items()}

    def check(self, settings: OfficeSettings) -> list[Problem]:
        return list(_problems(settings))

    def simulator(self, settings: OfficeSettings, cancel: Cancel) -> _Simulator:
        return _Simulator(settings, book.build(settings, settings.business.years, settings.business.random_sums))

    def experience_key(self, settings: OfficeSettings) -> object:
        return [value for name, value in settings if name not in ("run", "tests")], settings.run.seed

    def report(self, settings: OfficeSettings, sample: Sample, brief: bool = False) -> Report:
        report, times, n = Report(), np.arange(settings.business.years + 1.0), sample.simulations
        for name, (label, key) in _FAILURES.items():
            failed = measures.mean(sample[key][:, 1:].min(axis=1) < 1)
            report.figures[name] = figure(label, failed, "percent", "Probability, at some year end")
            for side, bound in zip(("low", "high"), measures.wilson_interval(failed.value, n), strict=True):
                text = f"{label.split(' (')[0]}: 95% interval, {side}"
                report.figures[f"{name}_{side}"] = figure(text, bound, "percent", "Probability, at some year end")
        for _, key in _FAILURES.values():
            report.figures[f"opening_{key}"] = figure(f"Opening {_RESULTS[key][1]}", sample[key][0, 0], "", "At time 0")
        for name, (title, label, unit) in _RESULTS.items():
            first = int(name == "terminal_bonus")
            report.charts[name] = Chart(title, "Year", label, [fan(times[first:], sample[name].T[first:])], y_unit=unit)
        if brief:
            return report
        ratios, threshold = sample["asset_ratio"], settings.tests.threshold
        low = ratios[:, 1:] < threshold
        first_low = np.bincount(low.argmax(axis=1)[low.any(axis=1)], minlength=len(times) - 1) / n
        bars = Series("bars", "Share of scenarios", times[1:], first_low)
        title = f"Year in which A/L first falls below {threshold:g}"
        report.charts["first_low"] = Chart(title, "Year", "Share of scenarios", [bars], y_unit="percent")
        paths = [Series("path", f"Scenario {i + 1}", times, path) for i, path in enumerate(ratios[:_PATHS_SHOWN])]
        report.charts["paths"] = Chart("Single paths of A/L", "Year", "A/L", paths)
        report.charts["tail"] = tail_chart("Worst scenarios", "Lowest A/L", ratios[:, 1:].min(axis=1), "")
        columns = [Column("Year", times)]
        for name, (title, label, unit) in _RESULTS.items():
            columns.append(
                Column(f"Median {label if not unit else title.lower()}", np.median(sample[name], axis=0), unit)
            )
        columns.append(
            Column("Insolvent by then", np.logical_or.accumulate(ratios < 1, axis=1).mean(axis=0), "percent")
        )
        report.tables["yearly"] = Table("Yearly table", columns)
        report.extend(_deterministic_tests(settings, report.charts["asset_ratio"].series[0]))
        report.extend(_worst_scenarios(settings, sample, ratios[:, 1:].min(axis=1)))
        return report

    def outcomes(self, settings: OfficeSettings, sample: Sample) -> Table:
        columns = [Column("Scenario", np.arange(1, sample.simulations + 1), "count")]
        columns += [
            Column(f"Lowest {_RESULTS[key][1]}", sample[key][:, 1:].min(axis=1)) for _, key in _FAILURES.values()
        ]
        return Table(
            "Scenarios", columns + [Column(f"A/L at {t}", ratio) for t, ratio in enumerate(sample["asset_ratio"].T)]
        )

    def inspect(self, settings: OfficeSettings, sample: Sample, simulation: int) -> Report:
        times = np.arange(settings.business.years + 1.0)
        ratios = [Series("line", _RESULTS[key][1], times, sample[key][simulation]) for _, key in _FAILURES.values()]
        rates = [Series("line", label, times[1:], sample[key][simulation]) for key, label in _RATES.items()]
        actions = [Series("line", _RESULTS[key][0], times, sample[key][simulation]) for key in list(_RESULTS)[2:]]
        return Report(
            charts={
                "ratios": Chart("Solvency", "Year", "Ratio", ratios),
                "economy": Chart("Returns and inflation", "Year", "Rate a year", rates, y_unit="percent"),
                "management": Chart("Bonuses and equities", "Year", "Rate or share", actions, y_unit="percent"),
            }
        )

    def assumptions(self, settings: OfficeSettings) -> list[Place]:
        return [
            *(("business", name) for name in ("opening_ratio", "mortality_level", "growth", "tax")),
            *(("bonus", name) for name in ("share", "payout", "surrender")),
            ("endowment", "premium"),
            ("investment", "equity"),
            *(("economy", "wilkie", name) for name in ("QMU", "QSD", "YSD")),
        ]
