"""The compiled kernels on one core, against their plain counterparts."""

import hashlib
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from numba import njit

import workbench
from benchmarks import office_numpy
from benchmarks.measuring import Line, best, events, python, simulator
from engine import streams
from engine.lanes import LANES, aligned
from engine.multistate.paths import clocks, layout
from engine.office import book, projection
from engine.office.study import economy
from engine.reference import Reference
from engine.study import Cancel
from workbench import installation
from workbench.validation import thinning

DEFERRED = 13 / 52.18


_WITH_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt"}


@njit
def _draws(rounds: int, lives: np.ndarray, block: Any) -> None:
    for key in range(rounds):
        clocks.draw(len(lives), lives, lives, np.uint64(key), 0, block)


def against_thinning() -> tuple[float, float, str]:
    """Seconds for a life in the kernel and by thinning, and a digest of the kernel's results."""
    markov, rng = simulator("income-protection"), np.random.default_rng(1)
    ours, plain = best(
        lambda: markov(0, 200, Cancel()), lambda: thinning.simulate(rng, 100_000, 30.0, 35, DEFERRED), rounds=100
    )
    digest = hashlib.sha256(b"".join(array.tobytes() for array in markov(0, 200, Cancel()).values()))
    return ours / 2e6, plain / 1e5, digest.hexdigest()


def _with_avx2(digest: str) -> Line:
    work, target = "The same with AVX2 only", "15, with identical results"
    if "+avx2" not in installation.processor():
        return Line(work, "skipped: this processor has no AVX2", target)
    code = "import workbench; from benchmarks import kernels; print(*kernels.against_thinning())"
    ours, plain, own_digest = python(code, **_WITH_AVX2).communicate()[0].split()
    ratio, same = float(plain) / float(ours), own_digest == digest
    return Line(
        work, f"{ratio:.1f} times, with {'identical' if same else 'other'} results", target, ratio >= 15 and same
    )


def path_speed() -> Iterator[Line]:
    ours, plain, digest = against_thinning()
    yield Line(
        "Path kernel against compiled thinning",
        f"{plain / ours:.1f} times ({1e-6 / ours:.1f} and {1e-6 / plain:.2f} million lives a second)",
        "25; the goal is 40",
        plain >= 25 * ours,
    )
    yield _with_avx2(digest)
    markov, duration = simulator("income-protection"), simulator("income-protection-duration")
    lives = np.arange(layout.BLOCK, dtype=np.int32)
    block = Reference(layout.Block(*aligned((len(layout.Block._fields), layout.BLOCK + LANES), np.int32)))
    kernel, slow, random = best(
        lambda: markov(0, 200, Cancel()),
        lambda: duration(0, 100, Cancel()),
        lambda: _draws(40_000, lives, block),
        rounds=20,
    )
    each, each_slow = 1e9 * kernel / events(markov(0, 200, Cancel())), 1e9 * slow / events(duration(0, 100, Cancel()))
    yield Line("One event; its random numbers alone", f"{each:.2f} ns; {1e9 * random / 40_000 / len(lives):.2f} ns")
    yield Line(
        "Duration example's events a second, against the Markov example's",
        f"{each / each_slow:.2f}",
        "1/3",
        each / each_slow >= 1 / 3,
    )
    if find_spec("heormodel") is None:
        yield Line("Path kernel against heormodel", "skipped: install the extra 'benchmark'", "60; the goal is 100")
        return
    from benchmarks.heormodel_baseline import microsimulation

    run, years_sick = microsimulation(100_000)
    kernel, theirs = best(lambda: markov(0, 200, Cancel()), run, rounds=8)
    measured = f"{20 * theirs / kernel:.0f} times (it finds {years_sick:.3f} years sick; exactly, 1.377)"
    yield Line("Path kernel against heormodel", measured, "60; the goal is 100", 20 * theirs / kernel >= 60)


def office() -> Iterator[Line]:
    settings = workbench.load("with-profits-office").checked().settings
    inputs = (
        book.build(settings, 25, True),
        book.rules(settings),
        economy(settings, 0, 10_000),
        streams.keys(1, "sums", 0, 10_000),
    )
    compiled, plain = best(lambda: projection.project(*inputs), lambda: office_numpy.project(*inputs))
    yield Line(
        "10,000 office scenarios against NumPy",
        f"{plain / compiled:.1f} times ({1000 * compiled:.0f} ms)",
        "5",
        plain >= 5 * compiled,
    )


def accuracy() -> Iterator[Line]:
    for example in ("income-protection", "income-protection-duration"):
        analysis = workbench.load(example)
        analysis.set("groups.main.lives", 100_000)
        paid = analysis.run(simulations=2000).outcomes()["Benefits paid"]
        exact = analysis.value().tables["cash_flows"]["Benefits"].sum()
        gap = (paid.mean() - exact) / paid.std(ddof=1) * len(paid) ** 0.5
        measured = f"{paid.mean():,.2f} against {exact:,.2f}: {gap:+.1f} standard errors"
        yield Line(f"Mean claim cost over 200 million lives, `{example}`", measured, "within 3", bool(abs(gap) < 3))
