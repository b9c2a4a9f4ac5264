"""Recognizes a run's PDFs, and surveys the coming ones in parallel while the current one is read."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from dtaflow.readers.limits import check_size
from dtaflow.readers.paths import Candidate, load_bytes
from dtaflow.readers.pdf.survey import Survey, survey
from dtaflow.readers.pdf.workers import cores, survey_in_worker
from dtaflow.schemas.errors import DtaflowError

# Each worker holds a whole file in memory, so their number is capped.
MOST_WORKERS = 16


def is_named_pdf(candidate: Candidate) -> bool:
    """Return whether the file's name ends in .pdf."""
    return candidate.path.suffix.lower() == ".pdf"


def is_pdf(candidate: Candidate, data: bytes) -> bool:
    """Return whether to read the file as a PDF. Content decides, but a .pdf found in a folder is always one."""
    if is_named_pdf(candidate):
        return not candidate.named_by_user or not data or b"%PDF-" in data[:1024]
    return bool(re.match(rb"\s*%PDF-", data[:1024]))


def size_refusal(candidate: Candidate) -> Survey | None:
    """Return a survey that refuses a PDF over the size limit, without reading the file. Otherwise return None."""
    try:
        check_size("bytes of PDF", candidate.path.stat().st_size if is_named_pdf(candidate) else 0)
    except DtaflowError as error:
        return Survey(refusal=error)
    return None


@contextmanager
def survey_ahead(
    candidates: Sequence[Candidate], loaded_hashes: Collection[str], on_progress: Callable[[str], None]
) -> Iterator[Callable[[Candidate, bytes, str], Survey]]:
    """Yield a function that returns a PDF's survey, given the file, its content and its hash.

    Files whose hashes are in `loaded_hashes` will probably be skipped, so they are not surveyed in advance.
    """
    pdfs = [candidate for candidate in candidates if is_named_pdf(candidate)]
    numbers = {candidate.path: number for number, candidate in enumerate(pdfs, start=1)}
    workers = min(cores(), len(pdfs), MOST_WORKERS)

    def survey_ahead(candidate: Candidate) -> dict[str, Survey]:
        data, sha256 = load_bytes(candidate.path)
        return {} if sha256 in loaded_hashes else {sha256: survey_in_worker(data)}

    pool = ThreadPoolExecutor(max(workers, 1))
    waiting = iter(pdfs if workers > 1 else ())
    started: dict[Path, Future[dict[str, Survey]]] = {}

    def survey_of(candidate: Candidate, data: bytes, sha256: str) -> Survey:
        number = numbers.get(candidate.path, 0)
        on_progress(f"Read statement {number} of {len(pdfs)}" if number and len(pdfs) > 1 else "Read the statement")
        # Start only a few files ahead, because finished surveys wait in memory.
        for later in waiting:
            if numbers[later.path] >= number and not size_refusal(later):
                started[later.path] = pool.submit(survey_ahead, later)
            if numbers[later.path] > number + 2 * workers:
                break
        future = started.pop(candidate.path, None)
        return (future.result() if future else {}).get(sha256) or survey(data)

    try:
        yield survey_of
    finally:
        pool.shutdown(cancel_futures=True)
