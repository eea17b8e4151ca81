"""Sweeps, tornadoes, goal seeks, recalibrations and grids. Each is a series of overrides on common random numbers."""

from itertools import product
from typing import Any

import numpy as np

from engine.portfolio import recalibration
from engine.portfolio.settings import PortfolioSettings
from engine.problems import InputError, Place, dotted, suggestion, undotted
from engine.report import Chart, Column, Figure, Note, Report, Series, Table, figure
from projects.records import Document, Finding
from workbench import schema, variants
from workbench.checking import check, root_of, validate
from workbench.formatting import number_text, setting_text
from workbench.investigation_settings import Investigation
from workbench.runner import Progress
from workbench.runs import Bench, named_figure

_NEEDS = {
    "sweep": ("figure", "setting", "low", "high"),
    "tornado": ("figure",),
    "goal_seek": ("figure", "target", "setting", "low", "high"),
    "recalibration": ("transition", "dead_states"),
    "grid": ("figures",),
}


def numeric_settings(document: Document) -> dict[str, str]:
    """The path and description of each setting that can be swept."""
    root = root_of(document)
    leaves = schema.leaves(root, document)
    return {dotted(place): schema.describe(root, place) for place, node, _ in leaves if node.kind in ("int", "float")}


def specification(document: Document, name: str) -> Investigation:
    known = document.get("investigations", {})
    if name not in known:
        raise InputError(f"unknown investigation '{name}'{suggestion(name, known)}")
    try:
        spec = validate(Investigation, known[name])
        pairs = [("second_setting", "second_values"), *[("setting", "values")] * (spec.kind == "grid")]
        needed = [
            *_NEEDS[spec.kind],
            *(values for setting, values in pairs if getattr(spec, setting) and spec.kind in ("sweep", "grid")),
        ]
        for field in (field for field in needed if getattr(spec, field) in (None, [])):
            raise InputError("a value is needed", (field,))
    except InputError as error:
        raise InputError(problem.within("investigations", name) for problem in error.problems) from None
    return spec


class _Investigator:
    def __init__(self, document: Document, name: str, bench: Bench) -> None:
        self.document, self.name, self.bench = document, name, bench
        self.spec, self.root = specification(document, name), root_of(document)
        self.start = variants.resolve(document, "" if self.spec.kind == "grid" else self.spec.variant or "")
        self.checked = check(self.start)
        self.report, self.overrides = Report(), dict[str, Any]()
        self.done, self.total = 0, 1
        study, settings = self.checked.study, self.checked.settings
        wanted = {self.spec.figure} if self.spec.kind != "grid" else set(self.spec.figures)
        might_be_exact = study.exact_headline and not wanted & set(study.headline) and self.spec.kind != "recalibration"
        self.exact = bool(might_be_exact) and wanted <= set(study.value(settings, bench.cancel, brief=True).figures)

    def node(self, path: str) -> schema.Node:
        node = self.root.at(undotted(path))
        if node.kind not in ("int", "float", "any"):
            raise InputError("this setting is not a number", undotted(path))
        return node

    def label(self, path: str) -> str:
        return schema.describe(self.root, undotted(path))

    def evaluate(self, overrides: dict[str, Any], variant: str | None = None) -> Report:
        self.bench.cancel.check()
        self.bench.tell(Progress(self.name, self.done, max(self.total, self.done + 1)))
        self.done += 1
        overrides = {path: round(v) if self.node(path).kind == "int" else float(v) for path, v in overrides.items()}
        document = variants.overridden(
            self.start if variant is None else variants.resolve(self.document, variant), overrides
        )
        try:
            checked = check(document, like=self.checked)
        except InputError as error:
            tried = ", ".join(f"{path} = {value:g}" for path, value in overrides.items())
            raise InputError(f"with {tried or variant}: {error}") from None
        if self.exact:
            return checked.study.value(checked.settings, self.bench.cancel, brief=True)
        report = self.bench.quietly(
            checked, [self.spec.figure or ""] if self.spec.kind != "grid" else self.spec.figures
        )
        self.report.notes += [n for n in report.notes if n.level == "approximate" and n not in self.report.notes]
        return report

    def watch(self, overrides: dict[str, Any]) -> Figure:
        return named_figure(self.evaluate(overrides), self.spec.figure or "", ("investigations", self.name, "figure"))

    def axis(self, path: str | None, values: list[float]) -> list[tuple[str, dict[str, float]]]:
        return [(setting_text(self.node(path), v, brief=True), {path: v}) for v in values] if path else [("", {})]

    def sweep(self) -> None:
        spec, path = self.spec, self.spec.setting or ""
        x, curves = (
            np.linspace(spec.low or 0.0, spec.high or 0.0, spec.points).round(12),
            self.axis(spec.second_setting, spec.second_values),
        )
        x = np.unique(x.round()) if self.node(path).kind == "int" else x
        self.total, unit = len(x) * len(curves), self.node(path).unit
        series, columns = [], [Column(self.label(path), x, unit if unit in ("percent", "money") else "")]
        for text, second in curves:
            found = [self.watch({path: value, **second}) for value in x]
            name = (
                f"{' › '.join(self.label(spec.second_setting).split(' › ')[-2:])} {text}"
                if spec.second_setting
                else found[0].label
            )
            series.append(Series("line", name, x, np.array([f.value for f in found], float)))
            columns.append(Column(name, series[-1].y, found[0].unit))
            if not self.exact:
                columns.append(Column(f"{name}: s.e.", np.array([f.se for f in found], float), found[0].unit))
        self.report.charts["sweep"] = Chart(
            self.name, columns[0].name, found[0].label, series, columns[0].unit, found[0].unit
        )
        self.report.tables["sweep"] = Table(self.name, columns)

    def _number_at(self, place: Place) -> Any:
        value, parent = schema.get(self.root, self.start, place), self.root.at(place[:-1])
        if value is None and parent.kind == "section":
            return parent.type.blank_value(
                str(place[-1]), schema.filled(parent, schema.get(self.root, self.start, place[:-1]))
            )
        return value

    def tornado(self) -> None:
        from workbench.comparison import paired_error

        places = [place for place in self.checked.study.assumptions(self.checked.settings) if self._number_at(place)]
        self.total = 2 * len(places) + 1
        base = self.watch({})
        if base.value is None:
            raise InputError(f"'{base.label}' does not exist for these settings")
        rows: list[Any] = []
        for place in places:
            try:
                pair = [
                    self.watch({dotted(place): self._number_at(place) * (1 + sign * self.spec.change)})
                    for sign in (-1, 1)
                ]
            except InputError as error:
                self.report.notes.append(Note(f"{schema.describe(self.root, place)} is left out: {error}", "warning"))
                continue
            values = np.array([f.value for f in pair], float)
            rows.append((schema.describe(self.root, place), *values, *(paired_error(base, f) for f in pair)))
        rows.sort(key=lambda row: -np.nan_to_num(abs(row[1] - base.value) + abs(row[2] - base.value)))
        labels, numbers = [row[0] for row in rows], np.array([row[1:] for row in rows]).reshape(-1, 4).T
        names = [f"{word} {100 * self.spec.change:g}%" for word in ("Down", "Up")]
        columns = [Column("Assumption", labels, "text")]
        for i, name in enumerate(names):
            columns += [
                Column(name, numbers[i], base.unit),
                Column(f"{name}: change", numbers[i] / (base.value or np.nan) - 1, "percent"),
            ]
            columns += [Column(f"{name}: paired s.e.", numbers[2 + i], base.unit)] * (not self.exact)
        moved = [i for i, row in enumerate(rows) if not np.allclose(row[1:3], base.value, rtol=1e-12, atol=0)]
        level = np.full(len(moved), base.value)
        bars = [
            Series("ranges", name, np.arange(len(moved), dtype=float), np.array([level, numbers[i, moved]]))
            for i, name in enumerate(names)
        ]
        short = [labels[i].split(" › ", 1)[-1] for i in moved]
        self.report.figures["base"] = base
        self.report.charts["tornado"] = Chart(self.name, base.label, "Assumption", bars, base.unit, categories=short)
        self.report.tables["tornado"] = Table(self.name, columns)

    def goal_seek(self) -> None:
        from scipy.optimize import brentq

        spec, path, seen = self.spec, self.spec.setting or "", dict[float, Figure]()
        node, target, self.total = self.node(path), spec.target or 0.0, 14

        def gap(value: float) -> float:
            value = round(value) if node.kind == "int" else value
            found = seen[value] = seen.get(value) or self.watch({path: value})
            if found.value is None:
                raise InputError(f"'{found.label}' does not exist when {path} is {value:g}")
            return found.value - target

        low, high = sorted((spec.low or 0.0, spec.high or 0.0))
        if gap(low) * gap(high) > 0:
            unit = next(iter(seen.values())).unit
            ends = " to ".join(number_text(gap(end) + target, unit) for end in (low, high))
            raise InputError(
                f"the target {number_text(target, unit)} cannot be reached in this range, "
                f"where the figure goes from {ends}"
            )
        brentq(
            gap,
            low,
            high,
            xtol=0.4 if node.kind == "int" else max((high - low) * (1e-9 if self.exact else 1e-5), 1e-300),
            disp=False,
        )
        best = min(seen, key=lambda value: abs(gap(value)))
        reached, unit = seen[best], node.unit if node.unit in ("percent", "money") else ""
        if abs(gap(best)) > max(reached.se or 0, 1e-5 * max(abs(gap(low)), abs(gap(high)))):
            self.report.notes.append(
                Note(
                    "The target cannot be reached exactly: the figure jumps across it. This is the nearest.", "warning"
                )
            )
        # The setting is uncertain by the figure's error over the slope, taken where the figure is a few errors away
        far = [value for value in seen if reached.se and abs(gap(value) - gap(best)) > 3 * reached.se]
        near = min(far, key=lambda value: abs(value - best), default=None)
        error = None if near is None or not reached.se else reached.se * abs((near - best) / (gap(near) - gap(best)))
        self.report.figures = {"solution": Figure(self.label(path), best, error, unit), "reached": reached}
        x = np.array(sorted(seen))
        lines = [
            Series("line", reached.label, x, np.array([seen[v].value for v in x])),
            Series("exact", "Target", x, x * 0 + target),
        ]
        self.report.charts["search"] = Chart(self.name, self.label(path), reached.label, lines, unit, reached.unit)
        self.overrides = {path: best if node.kind == "int" else float(f"{best:.10g}")}

    def recalibration(self) -> None:
        spec, settings, cancel = self.spec, self.checked.settings, self.bench.cancel
        if not isinstance(settings, PortfolioSettings):
            raise InputError("recalibration needs a portfolio", ("investigations", self.name, "kind"))
        name, states = spec.transition or "", (spec.dead_states, spec.excluded_states)

        def mortality(of: PortfolioSettings) -> np.ndarray:
            deaths, exposure = recalibration.mortality(of, *states, cancel)
            return np.divide(deaths, exposure, out=np.zeros(len(deaths)), where=exposure > 0)

        before = mortality(settings)
        base = check(variants.resolve(self.document)).settings
        target = recalibration.target_rates(settings, spec.target_table) if spec.target_table else mortality(base)
        if len(target) != len(before):
            raise InputError("the base and the variant cover different years, so a target table is needed")
        rates = recalibration.recalibrate(settings, name, target, *states, spec.last_age or np.inf, cancel)
        self.overrides = {dotted(("model", "transitions", name, "table", "rates")): rates}
        solved, table = (
            check(variants.overridden(self.start, self.overrides)).settings,
            settings.model.transitions[name].table,
        )
        assert table is not None
        columns = [
            Column("From age", np.array(table.ages)),
            Column("Before", np.array(table.rates)),
            Column("Solved", np.array(rates)),
        ]
        self.report.tables["rates"] = Table(f"Rates of {name}", columns)
        ages = settings.basis.cohorts.entry_age[0] + np.arange(len(before))
        lines = [
            Series("line", "Before", ages, before),
            Series("line", "Solved", ages, mortality(solved)),
            Series("exact", "Target", ages, target),
        ]
        self.report.charts["mortality"] = Chart("Overall mortality", "Age", "Deaths for each year lived", lines)
        for key, label, of in (
            ("premium_before", "Premium before", settings),
            ("premium_after", "Premium once solved", solved),
        ):
            self.report.figures[key] = figure(
                label, self.checked.study.value(of, cancel, True).figures["equivalence_premium"].value, "money"
            )

    def grid(self) -> None:
        spec = self.spec
        down, across, models = (
            self.axis(spec.setting, spec.values),
            self.axis(spec.second_setting, spec.second_values),
            ["", *spec.variants],
        )
        self.total, cells = len(down) * len(across) * len(models), {}
        for (r, (_, row)), (text, column), variant in product(
            enumerate(down), across, models
        ):  # variants last: they share experience
            report = self.evaluate({**row, **column}, variant)
            heading = ", ".join(filter(None, (variant or "Base", text)))
            for key in spec.figures:
                cells[key, heading, r] = named_figure(report, key, ("investigations", self.name, "figures"))
        headings = list(dict.fromkeys(heading for _, heading, _ in cells))
        by = (
            f" by variant and {self.label(spec.second_setting).split(' › ')[-1].lower()}" if spec.second_setting else ""
        )
        for key in spec.figures:
            first = cells[key, headings[0], 0]
            columns = [
                Column(
                    self.label(spec.setting).split(" › ")[-1] if spec.setting else "",
                    [text for text, _ in down],
                    "text",
                )
            ]
            lines, margins = [], list[Column]()
            for heading in headings:
                values, errors = (
                    np.array([getattr(cells[key, heading, r], f) for r in range(len(down))], float)
                    for f in ("value", "se")
                )
                columns.append(Column(heading, values, first.unit))
                margins += [Column(f"s.e.: {heading}", errors, first.unit)] * (not self.exact)
                lines.append(Series("line", heading, np.array(spec.values), values))
            self.report.tables[key] = Table(first.label + by, columns + margins)
            if len(down) > 1:
                self.report.charts[key] = Chart(
                    first.label + by, columns[0].name, first.label, lines, y_unit=first.unit
                )


def investigate(document: Document, name: str, bench: Bench) -> Finding:
    investigator = _Investigator(document, name, bench)
    getattr(investigator, investigator.spec.kind)()
    inherited = (
        document["variants"][investigator.spec.variant] if investigator.spec.variant and investigator.overrides else {}
    )
    return Finding(inputs(document, name), investigator.report, inherited | investigator.overrides)


def inputs(document: Document, name: str) -> Document:
    """The parts of a document that an investigation depends on."""
    spec = document["investigations"][name]
    used = [spec.get("variant"), *(spec["variants"] if isinstance(spec.get("variants"), list) else [])]
    kept = {variant: overrides for variant, overrides in document.get("variants", {}).items() if variant in used}
    return {**document, "variants": kept, "investigations": {"this": spec}}


def is_current(finding: Finding, document: Document, name: str) -> bool:
    now = inputs(document, name)
    return not variants.changes(finding.document, now) and all(
        finding.document[k] == now[k] for k in ("variants", "investigations")
    )
