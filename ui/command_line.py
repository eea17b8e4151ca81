"""The command line. It loads Qt only for a window or a picture."""

import argparse
import json
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import workbench
from engine.problems import Cancelled, InputError, suggestion
from engine.study import Cancel
from projects import files, toml_files
from ui import console, file_commands
from workbench import compiling, installation
from workbench.checking import Checked
from workbench.executors import Executor
from workbench.exporting import Exhibit
from workbench.project import ChangedOnDisk, Project
from workbench.runs import Bench, Run

_NO_DISPLAY = """there is no display to open the window on. Everything runs without one; for example:

    workbench run income-protection        (from a clone: python bootstrap.py run income-protection)"""


def _parser() -> tuple[argparse.ArgumentParser, list[str]]:
    parser = argparse.ArgumentParser(
        "workbench", description="With no command, or with a file alone, opens the window."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {installation.VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[[argparse.Namespace], int], text: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(action=action)
        if name != "export":
            sub.add_argument("--json", action="store_true", help="print JSON")
        return sub

    command("examples", _examples, "list the examples")
    run, value = command("run", _run, "simulate"), command("value", _value, "exact expected values, with no simulation")
    for sub in (run, value):
        sub.add_argument("source", metavar="SOURCE", help="an example's name, a .toml or a .h5")
        sub.add_argument("--variant", default="", metavar="NAME")
        sub.add_argument(
            "--set", action="append", default=[], metavar="PATH=VALUE", help="change a setting; may be repeated"
        )
    value.add_argument(
        "--tables", action="store_true", help="also print probabilities, cash flows and reserves by year"
    )
    run.add_argument("--simulations", type=int, metavar="N")
    run.add_argument("--seed", type=int, metavar="N")
    run.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    run.add_argument(
        "--out", type=Path, metavar="PROJECT.h5", help="add the run to this project, keeping what is there"
    )
    run.add_argument("--until", metavar="FIGURE=SE", help="stop once the figure's standard error is below SE")
    run.add_argument("--more", type=int, metavar="N", help="add N simulations to the latest run stored in SOURCE")
    run.add_argument("--investigation", metavar="NAME", help="carry out a sweep, tornado, goal seek or grid instead")
    run.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tls://host:8786")
    for option in ("--tls-ca-file", "--tls-cert", "--tls-key"):
        run.add_argument(option, default="", metavar="FILE")
    command("show", _show, "the latest stored run, without running it again").add_argument(
        "project", type=Path, metavar="PROJECT.h5"
    )
    export = command("export", _export, "write the latest stored run as csv, xlsx, png, svg, pdf or toml")
    export.add_argument("project", type=Path, metavar="PROJECT.h5")
    export.add_argument("out", type=Path, metavar="OUT")
    only = export.add_mutually_exclusive_group()
    only.add_argument("--chart", metavar="NAME", help="this chart, or its data")
    only.add_argument("--table", metavar="NAME", help="this table; also 'figures', and 'simulations' for a row each")
    only.add_argument("--compare", action="store_true", help="the comparison of the latest run of each variant")
    file_commands.add_to(command)
    validate = command("validate", _validate, "recompute the published tables")
    validate.add_argument("cases", nargs="*", metavar="CASE", help="default: all")
    validate.add_argument("--markdown", action="store_true", help="print the tables of docs/validation.md")
    return parser, list(commands.choices)


def _examples(arguments: argparse.Namespace) -> int:
    found = {name: workbench.load(name) for name in workbench.examples()}
    if arguments.json:
        print(
            json.dumps({"examples": [{"name": n, "title": a.name, "variants": a.variants} for n, a in found.items()]})
        )
    for name, analysis in () if arguments.json else found.items():
        print(f"{name:28}{analysis.name}" + f" (variants: {', '.join(analysis.variants)})" * bool(analysis.variants))
    return 0


def _pair(text: str, flag: str) -> tuple[str, object]:
    path, equals, value = text.partition("=")
    if not equals or not path.strip():
        raise InputError(f"{flag} needs a name, '=' and a value, not '{text}'")
    return path.strip(), toml_files.parse_value(value.strip())


def _checked(analysis: workbench.Analysis, arguments: argparse.Namespace, overrides: dict[str, object]) -> Checked:
    checked = analysis.checked(arguments.variant, overrides)
    for warning in checked.warnings:
        console.warn(str(warning))
    # Start-up is not computing time
    compiling.start()
    compiling.wait(Cancel())
    compiling.load(checked.study)
    return checked


def _value(arguments: argparse.Namespace) -> int:
    analysis = workbench.load(arguments.source)
    checked = _checked(analysis, arguments, dict(_pair(text, "--set") for text in arguments.set))
    began = time.perf_counter()
    report = checked.study.value(checked.settings, Cancel(), brief=not arguments.tables)
    console.show(
        f"{analysis.name}: exact values", report, time.perf_counter() - began, arguments.json, arguments.tables
    )
    return 0


def _executor(arguments: argparse.Namespace) -> Executor:
    if arguments.scheduler is not None:
        return workbench.Cluster(arguments.scheduler, arguments.tls_ca_file, arguments.tls_cert, arguments.tls_key)
    return workbench.Threads(arguments.threads)


@contextmanager
def _cancel_on_interrupt() -> Iterator[Cancel]:
    cancel = Cancel()
    previous = signal.signal(signal.SIGINT, lambda *_: cancel.set())
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous)


def _destination(path: Path) -> Project:
    files.check_writable(path)
    project = Project.open(path) if path.exists() else Project()
    if project.damage:
        raise InputError(f"{path}: adding to this project would discard its damaged results; choose another file")
    return project


def _store(path: Path, analysis: workbench.Analysis, add: Callable[[workbench.Analysis], None]) -> None:
    """Add to the same analysis if the project has it, and otherwise to a new one."""
    for attempt in range(5):
        project = _destination(path)
        same = next((other for other in project.analyses if other.document == analysis.document), None)
        if same is None:
            project.analyses.append(same := workbench.Analysis(analysis.document))
        add(same)
        try:
            return project.save(path)
        except ChangedOnDisk:  # another run finished in between
            if attempt == 4:
                raise
    return None


def _run(arguments: argparse.Namespace) -> int:
    analysis = workbench.load(arguments.source)
    if arguments.out:
        _destination(arguments.out)
    overrides = dict(_pair(text, "--set") for text in arguments.set)
    overrides |= {
        f"run.{name}": value for name in ("simulations", "seed") if (value := getattr(arguments, name)) is not None
    }
    if arguments.until:
        overrides["run.target_figure"], overrides["run.target_se"] = _pair(arguments.until, "--until")
        overrides.setdefault("run.simulations", 100_000)
    stored = [run for run in analysis.runs if run.variant == arguments.variant or not arguments.variant]
    if arguments.more is not None and (overrides or not stored):
        raise InputError("--more needs a project with a stored run, and keeps that run's settings")
    checked = _checked(analysis, arguments, overrides)
    if not arguments.variant and arguments.more is None:  # the saved analysis is the one that was run
        for path, value in overrides.items():
            if Path(arguments.source).resolve() != (arguments.out or Path()).resolve():
                analysis.set(path, value)
    with _cancel_on_interrupt() as cancel:
        bench, began = Bench(_executor(arguments), cancel), time.perf_counter()
        if arguments.investigation:
            from workbench import investigations, variants

            finding = investigations.investigate(
                variants.overridden(analysis.document, overrides), arguments.investigation, bench
            )
            console.show(
                arguments.investigation, finding.report, time.perf_counter() - began, arguments.json, tables=True
            )
            if arguments.out:
                _store(
                    arguments.out, analysis, lambda target: target.findings.update({arguments.investigation: finding})
                )
            return 0
        run = (
            bench.run(checked, arguments.variant)
            if arguments.more is None
            else bench.extend(stored[-1], arguments.more)
        )
    _print_run(run, arguments.json)
    if arguments.out:
        _store(arguments.out, analysis, lambda target: target.runs.append(run))
    return 130 if run.partial else 0


def _print_run(run: Run, as_json: bool) -> None:
    exhibit = Exhibit.of(run)
    title = f"{exhibit.title}: {run.simulations:,} simulations, seed {exhibit.facts['Seed']}"
    console.show(title, run.report, run.seconds, as_json, simulations=run.simulations)


def _latest(path: Path, needs_run: bool = True) -> tuple[workbench.Analysis, Run | None]:
    project = Project.open(path)
    analysis, run = project.latest()
    # An older run must not pass for the latest
    if needs_run and project.damage:
        raise InputError(
            "\n".join([f"{path}: its settings still open, in the window or with 'run', but:", *project.damage])
        )
    if needs_run and run is None:
        raise InputError(f"{path}: the project holds no run; make one with: workbench run {path} --out {path}")
    return analysis, run


def _show(arguments: argparse.Namespace) -> int:
    _, run = _latest(arguments.project)
    assert run is not None
    _print_run(run, arguments.json)
    return 0


def _export(arguments: argparse.Namespace) -> int:
    out, kind = arguments.out, arguments.out.suffix.lower()
    if kind not in (".csv", ".xlsx", ".png", ".svg", ".pdf", ".toml"):
        raise InputError(f"{out}: the extension must be .csv, .xlsx, .png, .svg, .pdf or .toml")
    if out.resolve() == arguments.project.resolve():
        raise InputError(f"{out}: that would overwrite the project itself")
    analysis, run = _latest(arguments.project, needs_run=kind != ".toml")
    if kind == ".toml" or run is None:
        analysis.save_toml(out)
        return 0
    exhibit = Exhibit.of(run)
    if arguments.compare:
        runs = list({other.variant: other for other in analysis.runs}.values())
        exhibit = Exhibit.of_comparison(runs, workbench.compare(runs))
    report, tables = exhibit.report, {"figures": run.report.figures_table(), **exhibit.report.tables}
    for noun, name, known in (
        ("chart", arguments.chart, report.charts),
        ("table", arguments.table, [*tables, "simulations"]),
    ):
        if name is not None and name not in known:
            raise InputError(f"unknown {noun} '{name}'{suggestion(name, known)}")
    chart = report.charts[arguments.chart] if arguments.chart else next(iter(report.charts.values()), None)
    if kind in (".csv", ".xlsx"):
        table = run.outcomes() if arguments.table == "simulations" else tables.get(arguments.table)
        part = chart.table() if arguments.chart and chart else table
        workbench.export(exhibit if part is None else part, out, caveat=report.caveat)
        return 0
    if arguments.table or chart is None:
        raise InputError(f"{out}: a table is written as .csv or .xlsx")
    from ui import pictures

    pictures.start_without_window()
    if kind == ".pdf" and not arguments.chart:
        from ui.pdf_report import write_report

        write_report(out, exhibit)
    else:
        pictures.save_chart(out, chart, report.caveat)
    return 0


def _validate(arguments: argparse.Namespace) -> int:
    from workbench import validation

    compiling.start()
    compiling.wait(Cancel())
    results = validation.validate(arguments.cases, Bench())
    console.show_validation(results, arguments.json, arguments.markdown)
    return int(any(row.verdict == validation.FAILS for result in results.values() for row in result.rows))


def _window(arguments: list[str], commands: list[str]) -> int:
    if arguments and not Path(arguments[0]).exists() and arguments[0] not in workbench.examples():
        hint = "" if Path(arguments[0]).suffix else suggestion(arguments[0], commands)
        raise InputError(f"there is no command, example or file called '{arguments[0]}'{hint}")
    if len(arguments) > 1:
        raise InputError(
            f"the window opens one file, and takes no '{arguments[1]}'; to simulate: workbench run {arguments[0]}"
        )
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError(_NO_DISPLAY)
    from ui.application import open_window

    return open_window(arguments[0] if arguments else None)


def main(arguments: list[str]) -> int:
    parser, commands = _parser()
    console.prepare()
    try:
        if not arguments or not (arguments[0] in commands or arguments[0].startswith("-")):
            return _window(arguments, commands)
        parsed = parser.parse_args(arguments)
        status = parsed.action(parsed)
        sys.stdout.flush()
    except InputError as error:
        console.fail(error)
        return 2
    except MemoryError:
        console.fail(InputError("this needs more memory than the machine allows"))
        return 2
    except (Cancelled, KeyboardInterrupt):
        compiling.stop()
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
