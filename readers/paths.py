"""Find the files behind the paths that a user names, and load their bytes."""

import errno
import glob
import hashlib
import os
import re
import stat
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

from dtaflow.readers.limits import check_size
from dtaflow.schemas.errors import DtaflowError, Place, TransientError

SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".fods", ".parquet", ".pq"}
# These formats cannot be read, and are refused. Skipping one would publish a folder without some of its companies.
UNREAD_SUFFIXES = {".numbers", ".feather", ".arrow", ".avro", ".sas7bdat", ".xpt", ".dta", ".sav", ".slk"}
PACKED_SUFFIXES = {".gz", ".bz2", ".xz", ".zst", ".zip", ".7z"}
# Most files of these kinds are settings or documents, so only their content tells.
DATA_MARKS = {".xml": rb"urn:schemas-microsoft-com:office:spreadsheet"} | dict.fromkeys(
    (".json", ".jsonl", ".ndjson"), rb'(?i)\A[^{]{0,200}\{[^{}]*"(company_id|block_id|plan_id|naic[^"]*|surplus)"\s*:'
)
NOT_DATA = "not a CSV, Excel, Parquet or PDF file"
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# Windows gives EACCES for a file that Excel is saving.
TRANSIENT_ERRORS = {errno.EIO, errno.EBUSY, errno.EAGAIN, errno.ETIMEDOUT, errno.ESTALE, errno.EACCES}


@dataclass(frozen=True)
class Candidate:
    """Describe a file that may be an input, and whether the user named it or it was found in a folder."""

    path: Path
    name: str
    named_by_user: bool
    folders: Mapping[str, str] = field(default_factory=dict)
    """The captions and values of the folders named `column=value` that it is in."""


def list_files(paths: Sequence[Path]) -> list[Candidate]:
    """Return, once each, the files named and those in the folders named and their `column=value` subfolders."""
    found: dict[Path, tuple[Path, bool]] = {}
    for given in paths:
        with prefix_errors(str(given)):
            for path in _expand(given):
                if path.is_dir():
                    for child in _children(path, set()):
                        found.setdefault(child.resolve(), (child, False))
                else:
                    found[path.resolve()] = (path, True)
    names = Counter(path.name for path, _ in found.values())
    return [
        Candidate(resolved, printable(path.name if names[path.name] == 1 else str(path)), named, _folders(path))
        for resolved, (path, named) in found.items()
    ]


def _expand(path: Path) -> list[Path]:
    """Return the paths that match a pattern such as `*.csv`, which Windows' shells do not expand themselves."""
    if os.path.exists(path):  # noqa: PTH110 (on Windows, Path.exists can raise for a name with a star)
        return [path]
    if not re.search(r"[*?\[]", str(path)):
        path.exists()  # This raises if a folder above it cannot be opened.
        raise DtaflowError("there is no such file or folder. Check the path.", code="file_not_found")
    # Brackets are ordinary in folders' names, so they are first matched literally.
    for pattern in (str(path).replace("[", "[[]"), str(path)):
        if matches := sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 (the pattern may be absolute)
            return [Path(match) for match in matches]
    raise DtaflowError("no file matches this pattern. Check the folder and the file names.", code="no_file_matches")


def _children(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for child in sorted(folder.iterdir()):
        if not (child.is_dir() and _partition(child.name)):
            yield child
        elif child.resolve() not in seen:
            yield from _children(child, seen)


def _partition(name: str) -> tuple[str, str] | None:
    caption, equals, value = name.partition("=")
    if not equals or not caption.strip() or caption.startswith("."):
        return None
    return printable(unquote(caption)).strip(), "" if value == NO_VALUE else printable(unquote(value)).strip()


def _folders(path: Path) -> dict[str, str]:
    """Return the captions and values of the `column=value` folders directly above the file."""
    folders: dict[str, str] = {}
    for parent in Path(os.path.normpath(path.absolute())).parents:
        if not (partition := _partition(parent.name)):
            break
        caption, value = partition
        if folders.setdefault(caption, value) != value:
            problem = f"its folders give two values for {caption}. Rename one of them."
            raise DtaflowError(problem, code="folder_conflict", place=Place(str(path)))
    return folders


def printable(name: str) -> str:
    """Return the name as valid Unicode, which the warehouse needs and a file's name need not be."""
    return name.encode(errors="replace").decode()


def reason_to_skip(candidate: Candidate) -> str | None:
    """Return why a file is not to be loaded, or None if it should be tried."""
    name = Path(Path(candidate.name).name.lower())
    # A shell's pattern names the lock file of any workbook that is open.
    if name.name.startswith(("~$", ".~lock.")) or name.name == "_success":
        return "a hidden or temporary file"
    if candidate.named_by_user:
        return None
    if candidate.path.is_dir():
        return "a folder; name it to load it"
    if name.name.startswith("."):
        return "a hidden or temporary file"
    if name.suffix in PACKED_SUFFIXES:
        is_data = Path(name.stem).suffix in SUFFIXES - {".txt"} or name.name.endswith(".txt.gz")
        is_data |= name.suffix == ".gz" and not Path(name.stem).suffix
        return None if is_data or _zips_data(candidate.path) else "an archive; unpack it to load its files"
    if name.suffix in DATA_MARKS and _starts_like_data(candidate.path, DATA_MARKS[name.suffix]):
        return None
    # Spark and Hive may give the parts of a table no suffix.
    is_part = candidate.folders and re.fullmatch(r"part-[\w-]+|\d+_\d+", name.name)
    return None if is_part or name.suffix in SUFFIXES | UNREAD_SUFFIXES | {".pdf"} else NOT_DATA


def _starts_like_data(path: Path, mark: bytes) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(4000).replace(b"\0", b"")
            # Records come in a list. What dtaflow itself prints as JSON is one object.
            is_one_object = path.suffix.lower() == ".json" and head.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")[:1] == b"{"
            return not is_one_object and bool(re.search(mark, head))
    return False


def _zips_data(path: Path) -> bool:
    """Return whether this is a zip archive of data files that have not been unpacked beside it."""
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            packed = [Path(name) for name in archive.namelist()]
    except (OSError, ValueError, zipfile.BadZipFile):
        return False
    data = [file for file in packed if file.suffix.lower() in SUFFIXES - {".txt"} and not file.name.startswith(".")]
    return any(not path.with_name(file.name).exists() for file in data)


@contextmanager
def prefix_errors(file: str | None = None, sheet: str | None = None) -> Iterator[None]:
    """Add the file or sheet to the place of any error raised inside, and turn an OSError into one of ours."""
    try:
        yield
    except DtaflowError as error:
        error.place = replace(error.place, file=error.place.file or file, sheet=error.place.sheet or sheet)
        raise
    except OSError as error:
        kind = TransientError if error.errno in TRANSIENT_ERRORS else DtaflowError
        problem = f"it cannot be read ({error.strerror}). Check that it is there and not in use."
        raise kind(problem, code="file_unreadable", place=Place(file, sheet)) from error


def load_bytes(path: Path) -> tuple[bytes, str]:
    """Return a file's content and its SHA-256. The file is read once, so the hash is that of what was loaded."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise DtaflowError("it is not an ordinary file. Save the data to a file, and name that.", code="not_a_file")
    check_size("bytes", path.stat().st_size)
    data = path.read_bytes()
    return data, hashlib.sha256(data).hexdigest()
