"""Whole runs and exact values, through the Python API. Memory is read from Linux's /proc."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import workbench
from benchmarks.measuring import Line, best, python

_CHILD = """
import re, sys, workbench
analysis = workbench.load("income-protection")
analysis.set("groups.main.lives", {lives})
workbench.load("income-protection").run(simulations=50)
print("ready", flush=True)
for _ in sys.stdin:
    analysis.runs.clear()
    analysis.run(simulations={simulations}, threads={threads})
    print(re.search("VmHWM:[^0-9]*([0-9]+)", open("/proc/self/status").read())[1], flush=True)
"""


def run(
    threads: int | None = None, example: str = "income-protection", variant: str = "", **settings: Any
) -> workbench.Run:
    analysis = workbench.load(example)
    for name, value in settings.items():
        analysis.set("groups.main.lives" if name == "lives" else f"run.{name}", value)
    return analysis.run(variant, threads=threads)


def _go(*children: Any) -> list[int]:
    for child in children:
        print(file=child.stdin, flush=True)
    return [int(child.stdout.readline()) for child in children]


def _child(lives: int, simulations: int, threads: int | None) -> Any:
    child = python(_CHILD.format(lives=lives, simulations=simulations, threads=threads))
    assert child.stdout is not None
    child.stdout.readline()
    return child


def threads() -> Iterator[Line]:
    children = [_child(50_000, 2000, count) for count in (1, 1, 2)]
    one, processes, two = best(partial(_go, children[0]), partial(_go, *children[:2]), partial(_go, children[2]))
    for child in children:
        child.communicate()
    gain, possible = one / two, 2 * one / processes
    measured = f"{gain:.2f} times, against {possible:.2f} for two processes: {gain / possible:.0%}"
    yield Line("Two threads against one, whole run", measured, "90%", gain >= 0.9 * possible)


def _peak_megabytes(lives: int, simulations: int) -> float:
    child = _child(lives, simulations, None)
    peak = _go(child)[0] / 1024
    child.communicate()
    return peak


def scaling() -> Iterator[Line]:
    base, lives, simulations = best(run, partial(run, lives=100_000), partial(run, simulations=20_000), rounds=3)
    for name, seconds in (("lives", lives), ("simulations", simulations)):
        yield Line(
            f"Ten times the {name}",
            f"{seconds / base:.1f} times the time ({seconds:.1f} s)",
            "at most 11",
            seconds <= 11 * base,
        )
    few, many, long = _peak_megabytes(10_000, 100), _peak_megabytes(1_000_000, 100), _peak_megabytes(10_000, 100_000)
    yield Line("Peak memory for 10,000 and 1,000,000 lives", f"{few:.0f} and {many:.0f} MB", "flat", many < 1.05 * few)
    yield Line("Peak memory for 100,000 simulations", f"{long:.0f} MB", "under 1 GB", long < 1e9 / 2**20)


def large_portfolio() -> Iterator[Line]:
    quick = best(partial(run, lives=1_000_000, simulations=10_000, method="large_portfolio"), rounds=3)[0]
    slow = run(lives=1_000_000, simulations=500).seconds * 20
    measured = f"{slow / quick:.0f} times ({quick:.1f} s; paths scaled from 500 simulations)"
    yield Line(
        "Large-portfolio method against paths: a million lives, 10,000 simulations",
        measured,
        "100",
        slow >= 100 * quick,
    )
    paths, normal = (
        run(variant="dam", simulations=50_000, method=method).figures for method in ("paths", "large_portfolio")
    )
    for name, label in (("final_assets_sd", "spread"), ("capital_1", "99% capital")):
        a, b = (np.array([figures[name].value, figures[name].se], float) for figures in (paths, normal))
        gap, error = b[0] / a[0] - 1, np.hypot(a[1], b[1]) / a[0]
        yield Line(
            f"Its {label} at 10,000 lives and a fixed return, against paths",
            f"{gap:+.1%} ± {error:.1%}",
            "3% or sampling error",
            bool(abs(gap) < max(0.03, 2 * error)),
        )


def interaction() -> Iterator[Line]:
    stored, steps = run(simulations=10_000), itertools.count(1)
    levers = stored.levers()
    slowest = max(
        best(*(lambda v=v: stored.what_if(v.overrides(v.value + next(steps) * 1e-3)) for v in levers), rounds=10)
    )
    yield Line(
        "What-if on 10,000 simulations, the slowest slider", f"{1000 * slowest:.0f} ms", "under 100 ms", slowest < 0.1
    )
    for example in workbench.examples()[:4]:
        analysis, aim = workbench.load(example), 1.0 if "duration" in example else 0.05

        def figures(analysis: workbench.Analysis = analysis) -> None:
            checked = analysis.checked()
            checked.study.value(checked.settings, stored.sample.cancel, brief=True)

        brief, whole = best(figures, analysis.value)
        measured = f"{1000 * brief:.0f} ms; with all tables, {1000 * whole:.0f} ms"
        yield Line(f"Exact figures, `{example}`", measured, f"{1000 * aim:.0f} ms", brief <= aim)
    cases = best(lambda: [run(example="group-cover", variant=f"case-{n}") for n in range(1, 7)], rounds=1)[0]
    yield Line("Group cover: six cases of 100,000 simulations", f"{cases:.1f} s", "seconds", cases < 60)
