"""Version 1.0, whose solver takes each policy alone: the reference for speed and for accuracy.

It is run from the repository's history. `python -m benchmarks.released` renews the values that the tests keep of it.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.income_book import EXAMPLES, SAMPLED, VALUES, policies
from benchmarks.measuring import Line, best, python
from workbench import installation

COMMIT = "6807e2a"
_ROOT = Path(__file__).parents[1]
_PROGRAM = """
import json, sys, time, workbench
from engine.study import Cancel
example, rows, names = json.load(sys.stdin)
def solve(groups):
    analysis = workbench.load(example)
    analysis.document = {**analysis.document, "groups": groups}
    checked, began = analysis.checked(), time.process_time()
    figures = checked.study.value(checked.settings, Cancel(), brief=True).figures
    return time.process_time() - began, [figures[name].value for name in names]
values = [solve({name: row})[1] for name, row in rows.items()]
json.dump([solve(rows)[0] / len(rows), values], sys.stdout)
"""
_TAKING_TURNS = """
import json, sys
sys.path[0] = {folder!r}
import workbench
from engine.study import Cancel
assert workbench.__file__.startswith(sys.path[0])
for turn, line in enumerate(sys.stdin):
    example, changes, work = json.loads(line)
    analysis = workbench.load(example)
    for transition in analysis.document["model"]["transitions"].values():
        transition["multiplier"] = 1 + 1e-9 * turn  # so that no rates are kept from the last turn
    for path, value in changes.items():
        analysis.set(path, value)
    checked = analysis.checked()
    if work == "run":
        analysis.run()
    elif work == "tornado":
        analysis.document["investigations"] = dict(timed=dict(kind="tornado", figure="equivalence_premium"))
        analysis.investigate("timed")
    else:
        checked.study.value(checked.settings, Cancel(), brief=work == "figures")
    print(flush=True)
"""
_GROUPS = {f"g{i}": {"lives": 100, "entry_age": 25 + i / 6, "benefit": 5000 + 20 * i} for i in range(100)}
_MONTHLY = {"valuation.timing": "periodic", "valuation.payments_per_year": 12}
_IRREGULAR = {
    "groups.main.entry_age": 30.4,
    "groups.ill": {"lives": 200, "entry_age": 40, "start_state": "sick", "start_weeks": 30},
}
_BOOKS: dict[str, tuple[str, dict[str, Any]]] = {
    "`income-protection`": ("income-protection", {}),
    "The same in 100 groups": ("income-protection", {"groups": _GROUPS}),
    "Those groups, paid monthly": ("income-protection", {"groups": _GROUPS, **_MONTHLY}),
    "Paid monthly, with a broken term and lives in claim": ("income-protection", {**_IRREGULAR, **_MONTHLY}),
    "With entrants for ten years": ("income-protection", {"groups.main.new_lives": 800, "groups.main.new_years": 10}),
    "`income-protection-duration`": ("income-protection-duration", {}),
    "`phi-six-state`": ("phi-six-state", {}),
    "`long-term-care`": ("long-term-care", {}),
}
_SLOW = ("The same in 100 groups", "Those groups, paid monthly", "`income-protection-duration`")
_ROUNDS = {"run": 12, "figures": 60, "tables": 40, "tornado": 5}


@cache
def _checkout() -> Path:
    folder = installation.folder("cache") / f"release-{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=_ROOT, capture_output=True, check=True).stdout
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder


def solve_alone(example: str, rows: dict[str, dict[str, Any]]) -> tuple[float, np.ndarray]:
    """Seconds for each policy, and each policy's `VALUES`."""
    request = json.dumps([example, rows, VALUES])
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM], input=request, cwd=_checkout(), capture_output=True, text=True, check=True
    )
    seconds, values = json.loads(done.stdout)
    return seconds, np.array(values)


def _ask(child: Any, *request: object) -> None:
    print(json.dumps(request), file=child.stdin, flush=True)
    if not child.stdout.readline():
        raise RuntimeError(f"the process that was asked for {request[0]} has failed")


def its_books() -> Iterator[Line]:
    """Books that use nothing new, from loading to the report."""
    children = [python(_TAKING_TURNS.format(folder=str(folder))) for folder in (_checkout(), _ROOT)]
    for title, book in _BOOKS.items():
        for work, rounds in (("run", 5), ("figures", 5), ("tables", 5)) if title in _SLOW else _ROUNDS.items():
            then, now = best(*(partial(_ask, child, *book, work) for child in children), rounds=rounds)
            measured = f"{now / then:.2f} times the time ({1000 * now:,.0f} ms against {1000 * then:,.0f})"
            yield Line(f"{title}, {work}, against version 1.0", measured, "at most 1", now <= then)
    for child in children:
        child.communicate()


if __name__ == "__main__":
    sample = dict(list(policies(SAMPLED).items())[::200])
    kept = {example: solve_alone(example, sample)[1].round(5).tolist() for example in EXAMPLES}
    (_ROOT / "tests" / "fixtures" / "solved-alone.json").write_text(json.dumps(kept) + "\n", encoding="utf-8")
