import math
import subprocess
import sys
from pathlib import Path

import numpy as np

import workbench

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


def example(name="income-protection", settings=None):
    analysis = workbench.load(name)
    for path, value in (settings or {}).items():
        analysis.set(path, value)
    return analysis


def small(settings=None):
    return example(
        settings={"groups.main.lives": 200, "groups.main.entry_age": 55, "run.simulations": 60, **(settings or {})}
    )


def portfolio(moves, flows=None, group=None, policy=None, **sections):
    """`moves` maps "a>b" to a formula, or to further settings of that transition."""
    transitions = {
        name: dict(zip(("from", "to"), name.split(">"), strict=True))
        | (rate if isinstance(rate, dict) else {"formula": rate})
        for name, rate in moves.items()
    }
    states = list(dict.fromkeys(state for name in moves for state in name.split(">")))
    return workbench.Analysis(
        {
            "kind": "portfolio",
            "model": {"states": states, "transitions": transitions},
            "policy": {"end_age": 50, "cashflows": flows or {}, **(policy or {})},
            "groups": {"main": {"lives": 2000, "entry_age": 40, **(group or {})}},
            "economy": {"returns": "fixed", "fixed_return": 0.05},
            "run": {"simulations": 200},
            **sections,
        }
    )


def assert_near(figure, expected, slack=0.0, errors=4):
    """Within four standard errors, plus the reference's own rounding or error."""
    assert abs(figure.value - expected) <= errors * figure.se + slack, (figure, expected)


def assert_mean(sample, expected, slack=0.0):
    assert abs(np.mean(sample) - expected) <= 4 * np.std(sample, ddof=1) / math.sqrt(len(sample)) + slack


def numbers(report):
    return {name: (figure.value, figure.se) for name, figure in report.figures.items()}


def python(code, *arguments, **options):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=ROOT,
        check=False,
        **options,
    )
