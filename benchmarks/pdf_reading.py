"""Reading a drawn statement of 170 pages, against pypdfium2 extracting its text. Both run in this process."""

import itertools
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pypdfium2

from dtaflow.readers.options import ReadOptions
from dtaflow.readers.pdf.filing import read_pdf
from dtaflow.readers.pdf.survey import survey
from dtaflow.schemas.sources import File

PAGES, TARGET = 170, 5


def drawn() -> bytes:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from pdf_support import note, pdf, schedule, statement

    pages = statement() | note()
    return pdf(pages | {number: schedule() for number in range(PAGES - len(pages))})


def extract(data: bytes) -> None:
    for page in pypdfium2.PdfDocument(data):
        page.get_textpage().get_text_range()


def read(data: bytes) -> None:
    read_pdf(survey(data), File("drawn.pdf", "drawn.pdf"), True, ReadOptions(), itertools.count())


def seconds(work: Callable[[bytes], None], data: bytes) -> float:
    started = time.perf_counter()
    work(data)
    return time.perf_counter() - started


if __name__ == "__main__":
    data = drawn()
    rounds = [(seconds(read, data), seconds(extract, data)) for _ in range(int(sys.argv[1]))]
    ours, floor = map(statistics.median, zip(*rounds, strict=True))
    holds = ours / floor < TARGET
    print(f"{'pdf':20}{ours:7.1f} s{floor:7.1f} s{ours / floor:9.1f}{'':23}  {'holds' if holds else 'MISSED'}")
    sys.exit(not holds)
