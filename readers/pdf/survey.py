"""Surveys a PDF: one quick pass that finds the few pages worth reading word by word.

Worker processes run this module, so it must not import Polars or anything else that is slow to load.
"""

import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from dtaflow.readers.limits import check_size
from dtaflow.readers.pdf.words import Word, rows_of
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
# pdfium is not thread-safe, even across documents.
_PDFIUM = threading.Lock()


@dataclass
class Survey:
    """The pages of a PDF that matter, and the words on them. Pages count from 1."""

    pages: int = 0
    found: dict[str, list[int]] = field(default_factory=dict)
    """Page numbers by kind: each of `EXHIBITS`, `note`, `head` (has a page header) and `code` (has the NAIC code)."""
    rows: dict[int, list[list[Word]]] = field(default_factory=dict)
    barcodes: Counter[tuple[str, int]] = field(default_factory=Counter)
    """How many bar codes give each NAIC code and year."""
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


class _Surveyor:
    def __init__(self, document: pdfium.PdfDocument) -> None:
        self.document, self.result = document, Survey(len(document))
        self.note_headings: list[int] = []
        self.note_tables: list[int] = []

    def survey(self) -> Survey:
        """Look at every page, and return the survey with the words of only the pages that matter."""
        for number in range(1, self.result.pages + 1):
            try:
                with closing(self.document[number - 1]) as page, closing(page.get_textpage()) as text:
                    self._look_at(number, text)
            except pdfium.PdfiumError:
                self.result.damaged.append(number)
        self._find_note()
        kept = {number for numbers in self.result.found.values() for number in numbers}
        self.result.rows = {number: self.result.rows[number] for number in sorted(kept)}
        return self.result

    def _look_at(self, number: int, text: pdfium.PdfTextPage) -> None:
        printed, result = text.get_text_range(), self.result
        letters = letters_and_digits(printed)
        visible = len(printed) - sum(map(printed.count, " .\r\n"))
        is_unmapped = len(_UNMAPPED.findall(printed)) > max(20, visible / 50)
        if is_unmapped or (visible > 500 and not _COMMON.search(letters)):
            result.unmapped.append(number)
        elif visible < 20:
            result.textless.append(number)
        if "*" in printed:
            for code, year in re.findall(r"\*(\d{5})(20\d\d)\d{8}\*", printed.replace(" ", "")):
                result.barcodes[code, int(year)] += 1
        kinds = [kind for kind, marks in EXHIBITS.items() if all(re.search(mark, letters) for mark in marks)]
        if kinds and (titled := _kind_by_title(self._plain_rows(number))) in kinds:
            result.found.setdefault(titled, []).append(number)
        # Schedules Y, D and S list other companies' codes, but never beside an "NAIC Group Code".
        has_code = "naicgroupcode" in letters and "companycode" in letters
        for kind, is_one in (("code", has_code), ("head", re.search(RUNNING_HEAD, letters))):
            if is_one and len(result.found.setdefault(kind, [])) < MOST_IDENTITY_PAGES:
                self._plain_rows(number)
                result.found[kind].append(number)
        is_mentioned = re.search("9(federal)?incometax", letters) and re.search("notesto|deferred", letters)
        if is_mentioned and any(re.match(NOTE_9, row) for row in self._plain_rows(number)):
            self.note_headings.append(number)
        if re.search(NOTE_TABLE, letters):
            self.note_tables.append(number)

    def _plain_rows(self, number: int) -> list[str]:
        if number not in self.result.rows:
            with closing(self.document[number - 1]) as page, closing(page.get_textpage()) as text:
                self.result.rows[number] = rows_of(text)
        return [letters_and_digits("".join(word.text for word in row)) for row in self.result.rows[number]]

    def _find_note(self) -> None:
        """Record Note 9's pages, from its heading to Note 10's.

        A heading with no table after it may be a contents page.
        """
        headed = [page for page in self.note_headings if {page, page + 1} & set(self.note_tables)]
        if not (starts := headed or self.note_tables or self.note_headings):
            return
        pages = self.result.found["note"] = []
        for number in range(starts[0], min(starts[0] + MOST_NOTE_PAGES, self.result.pages + 1)):
            if number in self.result.damaged:
                continue
            rows = self._plain_rows(number)
            if pages and any(number in self.result.found.get(kind, ()) for kind in EXHIBITS):
                break
            pages.append(number)
            if any(re.match(NOTE_10, row) for row in rows):
                break
