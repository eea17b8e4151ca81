"""Reading within limits, and writing so that a failure at any moment leaves the old file whole."""

import contextlib
import os
import secrets
import shutil
import time
from glob import escape
from pathlib import Path

from engine import limits
from engine.problems import InputError

Stamp = tuple[int, int, int] | None
_ABANDONED_AFTER = 3600  # seconds


def stamp(path: Path) -> Stamp:
    """Changes whenever the file does; None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def check_readable(path: Path, most: int) -> None:
    try:
        if not path.is_file():
            raise InputError(f"{path}: " + ("this is not a file" if path.exists() else "there is no such file"))
        if path.stat().st_size > most:
            raise InputError(f"{path}: the file passes the limit of {most // 2**20:,} MB")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_bytes(path: Path) -> bytes:
    check_readable(path, limits.FILE_BYTES)
    return path.read_bytes()


def check_writable(path: Path) -> None:
    """For failing before long work, not after it."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot be written: it is not a file")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path}: cannot be written: it or its folder is read-only")


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    """Write beside the file, flush to the disk, and only then take its name."""
    target = path.resolve()
    prefix = f".{target.name[:80]}."
    spare = target.with_name(f"{prefix}{secrets.token_hex(4)}.saving")
    try:
        check_writable(target)
        with spare.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, spare)
        spare.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; any earlier file is untouched") from None
    finally:
        with contextlib.suppress(OSError):
            spare.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        for left in target.parent.glob(f"{escape(prefix)}????????.saving"):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER:
                left.unlink()
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
