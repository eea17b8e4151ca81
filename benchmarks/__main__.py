"""Print every benchmark as a Markdown table: python -m benchmarks [NAME ...]"""

import os
import subprocess
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads, so that one core means one

import workbench  # noqa: F401  (it says where compiled code is cached, so it comes before numba)

# isort: split
from benchmarks import books, capital, features, fitting, kernels, million, released, waiting, whole_runs, window

BENCHMARKS = {
    "kernel": kernels.path_speed,
    "lifelib": books.term_book,
    "books": books.income_books,
    "size": books.scaling,
    "released": released.its_books,
    "million": million.memory,
    "policies": features.real_book,
    "terms": features.product_terms,
    "precision": waiting.precision,
    "first": waiting.first_run,
    "office": kernels.office,
    "accuracy": kernels.accuracy,
    "threads": whole_runs.threads,
    "scaling": whole_runs.scaling,
    "large": whole_runs.large_portfolio,
    "interaction": whole_runs.interaction,
    "capital": capital.stresses,
    "fit": fitting.gompertz,
    "start": window.start_up,
    "streaming": window.streaming,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"unknown benchmark {min(unknown)}; the choices are {', '.join(BENCHMARKS)}")
print("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |", flush=True)
for name in sys.argv[1:] or BENCHMARKS:
    # Each has a process of its own, so that none is charged for the memory, threads or garbage of another
    work = BENCHMARKS[name]
    code = f"import workbench, {work.__module__} as own\nfor line in own.{work.__name__}(): print(line, flush=True)"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[1], check=True)
