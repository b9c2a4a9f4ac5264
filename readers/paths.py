"""From the paths that a user names to the bytes of each file."""

import errno
import hashlib
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from dtaflow.readers.limits import check_size
from dtaflow.schemas.errors import DtaflowError, TransientError

SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq"}
# Windows gives EACCES for a file that Excel is saving.
PASSING_ERRORS = {errno.EIO, errno.EBUSY, errno.EAGAIN, errno.ETIMEDOUT, errno.ESTALE, errno.EACCES}


@dataclass(frozen=True)
class Candidate:
    path: Path
    name: str
    named_by_user: bool


def list_files(paths: Sequence[Path]) -> list[Candidate]:
    """The files named, and those directly in the folders named, each once."""
    found: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        with naming(str(path)):
            if path.is_dir():
                for child in sorted(path.iterdir()):
                    found.setdefault(child.resolve(), (child, False))
            elif path.exists():
                found[path.resolve()] = (path, True)
            else:
                raise DtaflowError("there is no such file or folder. Check the path.")
    names = Counter(path.name for path, _ in found.values())
    return [
        Candidate(resolved, printable(path.name if names[path.name] == 1 else str(path)), named)
        for resolved, (path, named) in found.items()
    ]


def printable(name: str) -> str:
    """A file name need not be valid Unicode, but what we store must be."""
    return name.encode(errors="replace").decode()


def reason_to_pass_over(candidate: Candidate) -> str | None:
    if candidate.named_by_user:
        return None
    if candidate.path.is_dir():
        return "a folder; name it to load it"
    if Path(candidate.name).name.startswith((".", "~$")):
        return "a hidden or temporary file"
    return None if Path(candidate.name).suffix.lower() in SUFFIXES else "not a CSV, Excel or Parquet file"


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Say which file or sheet a failure is about."""
    try:
        yield
    except DtaflowError as error:
        raise type(error)(f"{place}: {error}") from error
    except OSError as error:
        kind = TransientError if error.errno in PASSING_ERRORS else DtaflowError
        raise kind(f"{place}: it cannot be read ({error.strerror}). Check that it is there and not in use.") from error


def load_bytes(path: Path) -> tuple[bytes, str]:
    """The content and its SHA-256. It is read once, so the hash is that of what was loaded."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise DtaflowError("it is not an ordinary file. Save the data to a file, and name that.")
    check_size("bytes", path.stat().st_size)
    data = path.read_bytes()
    return data, hashlib.sha256(data).hexdigest()
