"""Surveys a PDF: one quick pass that finds the few pages worth reading word by word.

Worker processes run this module, so it must not import Polars or anything else that is slow to load.
"""

import re
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from dtaflow.readers.limits import check_size
from dtaflow.readers.pdf.glyphs import UNKNOWN, find_offset, letters_of
from dtaflow.readers.pdf.sheets import Rows, pages_on, text_of
from dtaflow.readers.pdf.words import words_of
from dtaflow.schemas.errors import DtaflowError

DAMAGED = "it is a damaged PDF. Download or save it again."
LOCKED = "it is a PDF with a password. Open it, and save a copy that has none."
# For each exhibit: its title, and a caption that the separate accounts' page of the same title does not have.
EXHIBITS = {
    "assets": ("assets", "netdeferredtaxasset"),
    "liabilities": ("liabilities(surplusandotherfunds|capitalandsurplus)", "netdeferredtaxliability"),
    "income": (
        "summaryofoperations|statementofincome|statementofrevenueandexpenses",
        "federalandforeignincometaxesincurred|changeinnetdeferredincometax",
    ),
    "history": ("fiveyearhistoricaldata", "totaladmittedassets|totaladjustedcapital"),
    "nonadmitted": ("exhibitofnonadmittedassets", "netdeferredtaxasset"),
}
RUNNING_HEAD = r"statement(fortheyear|(asof|for)(march|june|september|december))|quarterlystatement"
NOTE_9 = r"(note)?0?9(federal)?incometax"
NOTE_10 = r"(note)?10informationconcerning"
NOTE_TABLE = r"gross(deferredtaxassets|dtas)|componentsof(the)?net(deferredtax|dta)"
TOP_ROWS, MOST_NOTE_PAGES, MOST_IDENTITY_PAGES = 8, 10, 4
_NOT_PLAIN = bytes(set(range(256)) - set(b"abcdefghijklmnopqrstuvwxyz0123456789"))
_UNMAPPED = re.compile(r"[\x00\x01\x03-\x08\x0e-\x1f\ue000-\uf8ff\ufffd]")
_COMMON = re.compile("the|and|tion|total|ment|ing")
# A stamp or a title, and not the word in a sentence, the name of an agreement or a pointer to another page.
_AMENDED = re.compile(
    r"(?m)(?<!NOT )(?<!SEE )(?<!BE )(?<!BEFORE )\bAMENDED\b(?! AND| BY| ON PAGE)"
    r"|^\W*(?:As )?Amended(?i: page| filing| copy| annual statement .*)?[\W\d]*$"
)
# pdfium is not thread-safe, even across documents.
_PDFIUM = threading.Lock()


class Page(NamedTuple):
    """A page of the statement. Several share a `number` where they were printed on one page of the PDF."""

    number: int
    part: int = 0

    def __str__(self) -> str:
        return str(self.number)


@dataclass
class Survey:
    """The pages of a PDF that matter, and the words on them. Pages count from 1."""

    pages: int = 0
    found: dict[str, list[Page]] = field(default_factory=dict)
    """Pages by kind: each of `EXHIBITS`, `note`, `head` (has a page header) and `code` (has the NAIC code)."""
    rows: dict[Page, Rows] = field(default_factory=dict)
    barcodes: list[tuple[int, str, int]] = field(default_factory=list)
    """The page number, NAIC code and year of each bar code."""
    note_starts: list[Page] = field(default_factory=list)
    """The pages on which a Note 9 begins."""
    amended: set[Page] = field(default_factory=set)
    offsets: dict[int, int] = field(default_factory=dict)
    """For each page whose fonts hold glyph ids, the number that was added to make them letters."""
    crowded: list[int] = field(default_factory=list)
    """The pages that hold several of the statement's pages, which could not be told apart."""
    textless: list[int] = field(default_factory=list)
    unmapped: list[int] = field(default_factory=list)
    """The pages whose fonts map to no letters, so that their text is gibberish."""
    damaged: list[int] = field(default_factory=list)
    refusal: DtaflowError | None = None


def letters_and_digits(text: str) -> str:
    """Return the text's lower-case letters and digits, since filing software varies in spacing and punctuation."""
    return text.lower().replace("\ufb01", "fi").encode("ascii", "ignore").translate(None, _NOT_PLAIN).decode()


@contextmanager
def _opened(data: bytes) -> Iterator[pdfium.PdfDocument]:
    check_size("bytes of PDF", len(data))
    with _PDFIUM:
        try:
            document = pdfium.PdfDocument(data)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise DtaflowError(LOCKED, code="file_encrypted") from error
            raise DtaflowError(DAMAGED, code="file_damaged") from error
        with closing(document):
            check_size("pages", len(document))
            yield document


def survey(data: bytes) -> Survey:
    """Return the PDF's survey. If the PDF cannot be opened, the survey's `refusal` holds the error."""
    try:
        with _opened(data) as document:
            return _Surveyor(document).survey()
    except DtaflowError as error:
        return Survey(refusal=error)


def _kind_by_title(rows: list[str]) -> str:
    """Return the exhibit that the page's topmost title names. Lower down, "Assets" may be part of a column heading."""
    titles = {kind: title for kind, (title, _) in EXHIBITS.items()} | {"": "overflowpageforwriteins"}
    for row in rows[:TOP_ROWS]:
        for kind, title in titles.items():
            if re.fullmatch(rf"(underwritingandinvestmentexhibit)?({title})(continued)?\d*", row):
                return kind
    return ""


def _printed_text(text: pdfium.PdfTextPage, offset: int) -> str:
    return letters_of(text, offset) if offset else str(text.get_text_range())


class _Surveyor:
    def __init__(self, document: pdfium.PdfDocument) -> None:
        self.document, self.result = document, Survey(len(document))
        self.pages_on: dict[int, list[Page]] = {}
        self.note_headings: list[Page] = []
        self.note_tables: list[int] = []

    def survey(self) -> Survey:
        """Look at every page, and return the survey with the words of only the pages that matter."""
        for number in range(1, self.result.pages + 1):
            try:
                with closing(self.document[number - 1]) as page, closing(page.get_textpage()) as text:
                    self._look_at(number, self._legible_text(number, text))
            except pdfium.PdfiumError:
                self.result.damaged.append(number)
        self._find_note()
        kept = {page for pages in self.result.found.values() for page in pages}
        self.result.rows = {page: self.result.rows[page] for page in sorted(kept)}
        return self.result

    def _legible_text(self, number: int, text: pdfium.PdfTextPage) -> str:
        """Return the page's text, with any glyph ids turned into letters. Record a page that has no usable text."""
        printed = _printed_text(text, 0)
        visible = len(printed) - sum(map(printed.count, " .\r\n"))
        is_unmapped = len(_UNMAPPED.findall(printed)) > max(20, visible / 50)
        if is_unmapped or (visible > 500 and not _COMMON.search(letters_and_digits(printed))):
            if (offset := find_offset(printed)) and (shifted := _printed_text(text, offset)) != letters_of(text, 0):
                self.result.offsets[number] = offset
                return shifted
            self.result.unmapped.append(number)
        elif visible < 20:
            self.result.textless.append(number)
        return printed

    def _look_at(self, number: int, printed: str) -> None:
        letters, result = letters_and_digits(printed), self.result
        if "*" in printed:
            for code, year in re.findall(r"\*(\d{5})(20\d\d)\d{8}\*", printed.replace(" ", "")):
                result.barcodes.append((number, code, int(year)))
        for kind, marks in EXHIBITS.items():
            if all(re.search(mark, letters) for mark in marks):
                for page, rows in self._plain_rows(number).items():
                    if _kind_by_title(rows) == kind and re.search(marks[1], "".join(rows)):
                        result.found.setdefault(kind, []).append(page)
        # Schedules Y, D and S list other companies' codes, but never beside an "NAIC Group Code".
        has_code = "naicgroupcode" in letters and "companycode" in letters
        for kind, is_one in (("code", has_code), ("head", re.search(RUNNING_HEAD, letters))):
            if is_one and len(result.found.setdefault(kind, [])) < MOST_IDENTITY_PAGES:
                result.found[kind] += self._plain_rows(number)
        if re.search("9(federal)?incometax", letters) and re.search("notesto|deferred", letters):
            pages = self._plain_rows(number).items()
            self.note_headings += [page for page, rows in pages if any(re.match(NOTE_9, row) for row in rows)]
        if re.search(NOTE_TABLE, letters):
            self.note_tables.append(number)

    def _plain_rows(self, number: int) -> dict[Page, list[str]]:
        """Return the letters and digits of each row, for each of the statement's pages on this page of the PDF."""
        if number not in self.pages_on:
            self._read_words(number)
        rows = self.result.rows
        return {page: [letters_and_digits(text_of(row)) for row in rows[page]] for page in self.pages_on[number]}

    def _read_words(self, number: int) -> None:
        offset = self.result.offsets.get(number, 0)
        with closing(self.document[number - 1]) as sheet, closing(sheet.get_textpage()) as text:
            left, bottom, right, top = sheet.get_bbox()
            letters = letters_of(text, offset)
            words = words_of(text, letters, complex(left + right, bottom + top) / 2)
        # Among shifted glyphs, an unknown one by itself is usually the dash of an empty cell. The sums will tell.
        parts = pages_on([word for word in words if not offset or word.text != UNKNOWN])
        self.pages_on[number] = [Page(number, part) for part in range(len(parts))]
        self.result.crowded += [] if parts else [number]
        for page, rows in zip(self.pages_on[number], parts, strict=True):
            self.result.rows[page] = rows
            # A slanting stamp is in the letters, but in no row.
            if _AMENDED.search("\n".join([*map(text_of, rows), letters if len(parts) == 1 else ""])):
                self.result.amended.add(page)

    def _find_note(self) -> None:
        """Record Note 9's pages: those from its heading to Note 10's, and then any others that carry its heading."""
        # A heading with no table after it may be a contents page.
        headed = [page for page in self.note_headings if {page.number, page.number + 1} & set(self.note_tables)]
        self.result.note_starts = [page for page in headed if self._has_row(page, rf"{NOTE_9}(?!.*continued)")]
        tables = (page for number in self.note_tables[:1] for page in self._plain_rows(number))
        if not (starts := self.result.note_starts or headed or list(tables) or self.note_headings):
            return
        pages = self.result.found["note"] = []
        exhibits = {page for kind in EXHIBITS for page in self.result.found.get(kind, ())}
        for start in self.result.note_starts or starts[:1]:
            numbers = range(start.number, min(start.number + MOST_NOTE_PAGES, self.result.pages + 1))
            following = (page for n in numbers if n not in self.result.damaged for page in self._plain_rows(n))
            for page in (page for page in following if page >= start):
                if page in pages or (page in exhibits and page != start):
                    break
                pages.append(page)
                if self._has_row(page, NOTE_10):
                    break
        pages += [
            page for page in self.note_headings if page not in pages and self._has_row(page, NOTE_9 + ".*continued")
        ]
        # The page on which Note 10 begins is the note's last, wherever it was bound.
        pages[1:] = sorted(pages[1:], key=lambda page: self._has_row(page, NOTE_10))

    def _has_row(self, page: Page, start: str) -> bool:
        return any(re.match(start, row) for row in self._plain_rows(page.number)[page])
