"""Writing files so that a reader sees the old one or the new one, never part of one."""

import contextlib
import errno
import secrets
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO

import polars as pl

from dtaflow.schemas.errors import DtaflowError

SUFFIX = ".dtaflow-partial"
ABANDONED_SECONDS = 3600


def replace_files(writers: Mapping[Path, Callable[[BinaryIO], object]]) -> None:
    """Write every file under a hidden name, and only then swap them all in."""
    # A name of its own keeps two writers from swapping in each other's unfinished file.
    partials = {target: target.with_name(f".{secrets.token_hex(6)}{SUFFIX}") for target in writers}
    try:
        for folder in {target.parent for target in writers}:
            _remove_abandoned(folder)
        for target, write in writers.items():
            _write(target, partials[target], write)
        _swap(partials)
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def _remove_abandoned(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for partial in folder.glob(f".*{SUFFIX}"):
            if time.time() - partial.stat().st_mtime > ABANDONED_SECONDS:
                partial.unlink()


def _write(target: Path, partial: Path, write: Callable[[BinaryIO], object]) -> None:
    remedy = "Name a folder that you can write to."
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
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
