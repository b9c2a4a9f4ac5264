"""The folder in which a run builds the next warehouse, and which a killed run leaves behind."""

import contextlib
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def draft_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder beside the warehouse. The caller holds the lock, so any older draft is removed."""
    folder = target.with_name(f"{target.name}.draft")
    for left in target.parent.iterdir():
        if re.fullmatch(re.escape(folder.name) + "(-[0-9a-f]{8})?", left.name):
            shutil.rmtree(left, ignore_errors=True)
    if os.path.lexists(folder):
        # This draft is a colleague's, and we may not remove it. Their next run will.
        folder = folder.with_name(f"{folder.name}-{secrets.token_hex(4)}")
    try:
        _make(folder, target)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _make(folder: Path, target: Path) -> None:
    """Make the folder, open only to those who may replace the warehouse, so that any of them can clear it."""
    if sys.platform == "win32":
        # A mode of 0o700 would set an owner-only access list, which the warehouse would inherit and keep.
        folder.mkdir()
        return
    folder.mkdir(mode=0o700)
    parent = target.parent.stat()
    model = target.stat() if target.exists() else parent
    writers = model.st_mode & parent.st_mode
    mode = stat.S_IRWXU | (parent.st_mode & (stat.S_ISGID | stat.S_ISVTX))
    # Some network drives keep neither groups nor modes.
    with contextlib.suppress(OSError):
        os.chown(folder, -1, model.st_gid)
        mode |= stat.S_IRWXG if writers & stat.S_IWGRP else 0
    with contextlib.suppress(OSError):
        folder.chmod(mode | (stat.S_IRWXG | stat.S_IRWXO if writers & stat.S_IWOTH else 0))
