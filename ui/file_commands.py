"""Commands that show how a file of rates, policies or scenarios is read."""

import argparse
import datetime
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from engine.economy.settings import SERIES
from engine.problems import InputError, suggestion
from engine.report import Column, Table
from projects.reading.sheets import Options, Sheet
from ui import console

Action = Callable[[argparse.Namespace], int]


def add_to(command: Callable[[str, Action, str], argparse.ArgumentParser]) -> None:
    table = command("table", _table, "show how a rate table file is read")
    policies = command("policies", _policies, "show how a policy file is read")
    scenarios = command("scenarios", _scenarios, "show how a file of economic scenarios is read")
    for sub in (table, policies, scenarios):
        sub.add_argument("file", type=Path, metavar="FILE")
        sub.add_argument("--encoding", default="")
        sub.add_argument("--decimal", choices=("point", "comma"), default="")
    table.add_argument(
        "--intensities", action="store_true", help="print the first table as a transition's setting, in TOML"
    )
    table.add_argument("--kind", choices=("probability", "intensity"), help="what the values are, for --intensities")
    for sub in (policies, scenarios):
        sub.add_argument("--sheet", help="default: the largest")
    policies.add_argument(
        "--analysis", default="income-protection", metavar="SOURCE", help="for its states and transitions"
    )
    policies.add_argument("--valuation-date", type=datetime.date.fromisoformat, metavar="YYYY-MM-DD")
    policies.add_argument("--date-order", choices=("dmy", "mdy"), default="")
    scenarios.add_argument("--series", choices=list(SERIES), help="what a wide file holds")
    scenarios.add_argument("--step", choices=("year", "month"))
    scenarios.add_argument("--values", choices=("rate", "index"))


def _options(arguments: argparse.Namespace) -> Options:
    return Options(arguments.encoding, arguments.decimal, getattr(arguments, "date_order", ""))


def _sheet(arguments: argparse.Namespace) -> Sheet:
    from projects.reading import sheets

    found = {sheet.name: sheet for sheet in sheets.read(arguments.file, _options(arguments))}
    if arguments.sheet and arguments.sheet not in found:
        raise InputError(f"{arguments.file}: unknown sheet '{arguments.sheet}'{suggestion(arguments.sheet, found)}")
    return found[arguments.sheet] if arguments.sheet else sheets.largest(list(found.values()))


def _table(arguments: argparse.Namespace) -> int:
    from projects.reading import file_table, rate_tables

    tables = rate_tables.read(arguments.file, _options(arguments))
    for table in tables:
        for warning in table.warnings:
            console.warn(f"{table.name}: {warning}")
    if arguments.intensities:
        import tomli_w

        tables[0].kind = arguments.kind or tables[0].kind
        setting = {"table": file_table.to_setting(tables[0])}
        print(json.dumps(setting) if arguments.json else tomli_w.dumps(setting))
    elif arguments.json:
        listed = [
            {
                "name": t.name,
                "axes": t.axes,
                "rows": [[*(int(k) if k % 1 == 0 else k for k in row[:-1]), row[-1]] for row in t.scaled_rows()],
            }
            | {"kind": t.kind or None, "warnings": t.warnings}
            for t in tables
        ]
        print(json.dumps({"tables": listed}))
    else:
        for table in tables:
            print(f"\n{table.name}\n{table.description()}")
            print("\n".join("  ".join(f"{value:<10.10g}" for value in row).rstrip() for row in table.scaled_rows()))
    return 0


def _policies(arguments: argparse.Namespace) -> int:
    import workbench
    from projects.reading import policies

    analysis, found = workbench.load(arguments.analysis), policies.locate(_sheet(arguments))
    mapping = found.suggested_mapping(list(analysis.get("model.transitions")))
    states, end_age = analysis.get("model.states"), analysis.get("policy.end_age")
    result = policies.convert(found, mapping, states, end_age, arguments.valuation_date, _options(arguments))
    for heading in (
        heading for column, heading in enumerate(found.headings) if column not in mapping and heading.strip("!")
    ):
        console.warn(f"the column '{heading}' is not recognised, and is left out")
    for row, reason in result.rejected:
        console.warn(f"row {row} is left out: {reason}")
    if arguments.json:
        print(json.dumps({"groups": result.groups}))
    else:
        import tomli_w

        print(tomli_w.dumps({"groups": result.groups}))
    return 0


def _scenarios(arguments: argparse.Namespace) -> int:
    from projects.reading import scenario_files

    layout = scenario_files.suggest(sheet := _sheet(arguments))
    for name in ("series", "step", "values"):
        setattr(layout, name, getattr(arguments, name) or getattr(layout, name))
    series = scenario_files.convert(sheet, layout, _options(arguments))
    if arguments.json:
        print(json.dumps({"series": dict(sorted(series.items()))}))
        return 0
    count, years = np.shape(next(iter(series.values())))
    means = [Column(SERIES[name], np.mean(rows, axis=0), "percent") for name, rows in series.items()]
    console.print_table(Table(f"Means of {count:,} scenarios", [Column("Year", np.arange(1.0, years + 1)), *means]))
    return 0
