"""The private server's folder and its password, both for their owner alone."""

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
from dtaflow.sql.warehouse import beside
from dtaflow.sql.windows import keep_to_owner

PASSWORD_FILE = "password.txt"


@contextlib.contextmanager
def private_home(warehouse: Path) -> Iterator[Path]:
    """The folder that keeps this warehouse's run history. Servers that run at once cannot share one."""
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
    """A password in Prefect's form, user:secret. It is on disk for as long as it is good."""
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
    """The first user of a shared warehouse has the plain name, and each colleague a folder of their own."""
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
    raise DtaflowError(f"{folder} belongs to another user. Have it removed, or give --engine local.")
