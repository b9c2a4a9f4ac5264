"""Writing files so that a reader sees the old one or the new one, never part of one."""

import contextlib
import errno
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import polars as pl

from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.windows import copy_access_list

SUFFIX = ".dtaflow-partial"
ABANDONED_SECONDS = 3600


def replace_files(writers: Mapping[Path, Callable[[BinaryIO], object]]) -> None:
    """Write every file under a hidden name, and only then swap them all in. Each keeps its permissions."""
    # A name of its own keeps two writers from swapping in each other's unfinished file.
    partials = {target: target.with_name(f".{secrets.token_hex(6)}{SUFFIX}") for target in writers}
    try:
        for folder in {target.parent for target in writers}:
            _remove_abandoned(folder)
        for target, write in writers.items():
            _write(target, partials[target], write, writers)
        _swap(partials)
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def write_new(path: Path, content: bytes) -> None:
    """Write a file that must not exist yet. A failure leaves none of it, since a part would block the next try."""
    file = _create_among(path)
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise


def _create_among(path: Path, fellows: Iterable[Path] = ()) -> BinaryIO:
    """Open a new file that is no more widely readable than the files around it.

    Those are its `fellows`, such as the rest of an export. If none exists yet, they are the files in its folder.
    """

    def access(status: os.stat_result) -> tuple[int, int]:
        return status.st_mode & stat.S_IRWXO, status.st_mode & stat.S_IRWXG

    model = min(_statuses(fellows), key=access, default=None)
    model = model or max(_statuses(path.parent.glob("[!.]*")), key=access, default=None)
    # On Windows a new file takes its folder's access list.
    if sys.platform == "win32" or model is None or model.st_mode & stat.S_IROTH:
        return path.open("xb")
    file = _create(path, 0o600 | (model.st_mode & 0o060))
    _keep_group(path, model)
    return file


def _create_like(path: Path, target: Path) -> BinaryIO:
    """Open a new file with the owner, group and permissions of the one that it will replace."""
    file = _create(path, 0o600)
    if sys.platform == "win32":
        copy_access_list(target, path)
        return file
    # Some network drives keep neither owners nor modes, and only an administrator may give a file away.
    with contextlib.suppress(OSError):
        shutil.copystat(target, path)
        os.utime(path)
    _keep_group(path, target.stat())
    with contextlib.suppress(OSError):
        shutil.chown(path, user=target.stat().st_uid)
    return file


def _create(path: Path, mode: int) -> BinaryIO:
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode))


def _keep_group(path: Path, model: os.stat_result) -> None:
    """Give the file the model's group. Failing that, give its own group no more than everyone has."""
    with contextlib.suppress(OSError):
        shutil.chown(path, group=model.st_gid)
    with contextlib.suppress(OSError):
        if (own := path.stat()).st_gid != model.st_gid:
            path.chmod(stat.S_IMODE(own.st_mode) & ~stat.S_IRWXG | (own.st_mode & stat.S_IRWXO) << 3)


def _statuses(paths: Iterable[Path]) -> list[os.stat_result]:
    """Return the status of each path that is a file with content. An empty one, such as a lock, guards nothing."""
    found = []
    for path in paths:
        with contextlib.suppress(OSError):
            found.append(path.stat())
    return [status for status in found if stat.S_ISREG(status.st_mode) and status.st_size]


def _remove_abandoned(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for partial in folder.glob(f".*{SUFFIX}"):
            if time.time() - partial.stat().st_mtime > ABANDONED_SECONDS:
                partial.unlink()


def _write(target: Path, partial: Path, write: Callable[[BinaryIO], object], fellows: Iterable[Path]) -> None:
    remedy = "Name a folder that you can write to."
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _create_like(partial, target) if target.is_file() else _create_among(partial, fellows) as file:
            remedy = "Check the free disk space, or name another place."
            write(file)
    except (OSError, pl.exceptions.ComputeError) as error:
        # Polars' errors carry their reason only as text.
        reason = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) == errno.EEXIST:
            reason = f"{target.parent} is not a folder"
        raise DtaflowError(f"{target} could not be written ({reason}). {remedy}", code="write_failed") from error


def _swap(partials: Mapping[Path, Path]) -> None:
    """Swap in every file that can be, so that one that is held open does not leave the rest out of date."""
    refused = []
    for target, partial in partials.items():
        try:
            partial.replace(target)
        except OSError as error:
            refused.append(f"{target} could not be written ({error.strerror}).")
    if refused:
        others = " The other files are new." if len(refused) < len(partials) else ""
        problem = f"{' '.join(refused)}{others} Close any program that has it open, or name another place."
        raise DtaflowError(problem, code="write_failed")
