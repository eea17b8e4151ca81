"""Facts about this installation: versions, the user's folders, and where compiled kernels are kept."""

import hashlib
import os
import platform
from functools import cache
from pathlib import Path

import platformdirs

import engine

NAME, VERSION = "actuarial-workbench", "1.0.0"
_ENGINE = Path(engine.__file__).parent
_COMPILED = (
    "lanes",
    "streams",
    "multistate/path_layout",
    "multistate/path_clocks",
    "multistate/path_tally",
    "multistate/path_kernel",
    "multistate/hazard_grid",
    "multistate/ceiling",
    "multistate/lattice",
    "multistate/lattice_kernel",
    "office/projection",
    "office/book",
)


def folder(purpose: str) -> Path:
    """The user's "cache" or "state" folder; WORKBENCH_HOME holds both if it is set."""
    if home := os.environ.get("WORKBENCH_HOME"):
        return Path(home, purpose)
    return platformdirs.user_cache_path(NAME) if purpose == "cache" else platformdirs.user_state_path(NAME)


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    return {
        NAME: VERSION,
        "python": platform.python_version(),
        **{n: version(n) for n in ("numpy", "scipy", "numba", "h5py")},
    }


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in paths)).hexdigest()[:16]


@cache
def fingerprint() -> dict[str, str]:
    """What must match for two machines to give the same figures."""
    python = ".".join(platform.python_version_tuple()[:2])
    libraries = {name: versions()[name] for name in (NAME, "numpy", "scipy", "numba")}
    return libraries | {"python": python, "engine code": _digest(sorted(_ENGINE.rglob("*.py"), key=Path.as_posix))}


def use_kernel_cache() -> None:
    """Keep compiled kernels for each user, under a digest of their sources: numba would miss an edit to a callee."""
    digest = _digest([_ENGINE / f"{name}.py" for name in _COMPILED])
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder("cache") / f"kernels-{digest}"))
