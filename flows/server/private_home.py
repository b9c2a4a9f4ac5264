"""The private server's folder and its password, which only their owner may read."""

import contextlib
import getpass
import itertools
import os
import re
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.opening import beside
from dtaflow.warehouse.windows import keep_to_owner

PASSWORD_FILE = "password.txt"


@contextlib.contextmanager
def private_home(warehouse: Path) -> Iterator[Path]:
    """Yield the folder that keeps this warehouse's run history. Servers that run at once each get their own."""
    folder = _own_folder(warehouse.resolve())
    for number in itertools.count(1):
        home = folder if number == 1 else folder / str(number)
        home.mkdir(mode=0o700, exist_ok=True)
        lock = FileLock(home / "server.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            continue
        try:
            yield home
        finally:
            lock.release()
        return


@contextlib.contextmanager
def new_password(home: Path) -> Iterator[str]:
    """Yield a new password in Prefect's form, user:secret. Its file lasts only as long as the block."""
    password, path = f"dtaflow:{secrets.token_urlsafe(24)}", home / PASSWORD_FILE
    path.unlink(missing_ok=True)
    path.touch(mode=0o600, exist_ok=False)
    try:
        keep_to_owner(path)
        path.write_text(password, "ascii")
        yield password
    finally:
        path.unlink(missing_ok=True)


def _own_folder(warehouse: Path) -> Path:
    """Return this user's folder. A shared warehouse's first user has the plain name, and colleagues a suffix."""
    user = re.sub(r"\W", "_", getpass.getuser()) if sys.platform == "win32" else os.getuid()
    warehouse.parent.mkdir(parents=True, exist_ok=True)
    for folder in (beside(warehouse, "prefect"), beside(warehouse, f"prefect-{user}")):
        with contextlib.suppress(FileExistsError):
            folder.mkdir(mode=0o700)
            return folder
        with contextlib.suppress(PermissionError):
            if sys.platform == "win32" or folder.stat().st_uid == user:
                (folder / "server.lock").touch()
                return folder
    advice = "Have it removed, or give {engine=local}."
    raise DtaflowError(f"{folder} belongs to another user.", code="prefect_unavailable", advice=advice)
