"""A run's PDFs, surveyed ahead of their turn on every core."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from dtaflow.readers.limits import check_size
from dtaflow.readers.paths import Candidate, load_bytes
from dtaflow.readers.pdf.survey import Survey, survey
from dtaflow.readers.pdf.workers import cores, survey_apart
from dtaflow.schemas.errors import DtaflowError

# Each worker holds a whole file.
MOST_WORKERS = 16


def is_named_pdf(candidate: Candidate) -> bool:
    return candidate.path.suffix.lower() == ".pdf"


def is_pdf(candidate: Candidate, data: bytes) -> bool:
    """By content, except that a folder's `.pdf` is never tried as a table."""
    if is_named_pdf(candidate):
        return not candidate.named_by_user or not data or b"%PDF-" in data[:1024]
    return bool(re.match(rb"\s*%PDF-", data[:1024]))


def too_large(candidate: Candidate) -> Survey | None:
    """The refusal, before a byte is read."""
    try:
        check_size("bytes of PDF", candidate.path.stat().st_size if is_named_pdf(candidate) else 0)
    except DtaflowError as error:
        return Survey(refusal=error)
    return None


@contextmanager
def surveying(
    candidates: Sequence[Candidate], held: Collection[str], say: Callable[[str], None]
) -> Iterator[Callable[[Candidate, bytes, str], Survey]]:
    """Gives the survey of a file with this content and hash. Hashes that are `held` will probably not be asked for."""
    pdfs = [candidate for candidate in candidates if is_named_pdf(candidate)]
    numbers = {candidate.path: number for number, candidate in enumerate(pdfs, start=1)}
    workers = min(cores(), len(pdfs), MOST_WORKERS)

    def ahead(candidate: Candidate) -> dict[str, Survey]:
        data, sha256 = load_bytes(candidate.path)
        return {} if sha256 in held else {sha256: survey_apart(data)}

    pool = ThreadPoolExecutor(max(workers, 1))
    waiting = iter(pdfs if workers > 1 else ())
    started: dict[Path, Future[dict[str, Survey]]] = {}

    def survey_of(candidate: Candidate, data: bytes, sha256: str) -> Survey:
        number = numbers.get(candidate.path, 0)
        say(f"Read statement {number} of {len(pdfs)}" if number and len(pdfs) > 1 else "Read the statement")
        # Only so far ahead, since surveys wait in memory.
        for later in waiting:
            if numbers[later.path] >= number and not too_large(later):
                started[later.path] = pool.submit(ahead, later)
            if numbers[later.path] > number + 2 * workers:
                break
        future = started.pop(candidate.path, None)
        return (future.result() if future else {}).get(sha256) or survey(data)

    try:
        yield survey_of
    finally:
        pool.shutdown(cancel_futures=True)
