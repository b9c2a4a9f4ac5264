"""Collects the figures from all of a statement's pages, and reports the pages that could not be read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from dtaflow.readers.pdf.balance_sheet import read_assets, read_liabilities, read_nonadmitted
from dtaflow.readers.pdf.copies import find_copies, settle
from dtaflow.readers.pdf.exhibit import Exhibit, read_exhibit, warn_misread
from dtaflow.readers.pdf.history import join_pages, read_history
from dtaflow.readers.pdf.identity import page_header
from dtaflow.readers.pdf.income import read_income
from dtaflow.readers.pdf.note import Figures, by_field_and_year, confirm_unrealized_tax, disagreements, read_note
from dtaflow.readers.pdf.survey import Page, Survey
from dtaflow.readers.printed.figures import Cell, Line, Printed
from dtaflow.readers.printed.note9 import PROVED
from dtaflow.schemas.sources import Reading

PARTS = {
    "assets": "the Assets page",
    "liabilities": "the Liabilities page",
    "income": "the income statement",
    "history": "Five-Year Historical Data",
    "note": "Note 9",
}
MISSING_REMEDY = "Give the whole statement, or type the figures into a sheet."
UNREADABLE_REMEDY = "Ask for a copy saved from the filing software, or type the figures into a sheet."


def exhibits_of(survey: Survey, kind: str, printed: Printed) -> list[Exhibit]:
    """Return the pages of this kind. Add a warning to `printed` for any that cannot be read."""
    exhibits = []
    for page in survey.found.get(kind, ()):
        if exhibit := read_exhibit(lines_of(survey, page), by_year=kind == "history"):
            exhibits.append(exhibit)
        else:
            fault = "the figures do not stand under column headings and beside numbered captions"
            warn_misread(printed, f"page {page}", fault, "figures are")
    return exhibits


def lines_of(survey: Survey, page: Page) -> list[Line]:
    """Return a surveyed page as printed lines."""
    return [Line([Cell(word.text, word.left, word.right) for word in row], page.number) for row in survey.rows[page]]


def read_statement(survey: Survey, year: int) -> Printed:
    """Return the statement's figures for `year` and the earlier years that it shows, with any warnings."""
    groups = find_copies(survey)

    def read_with(copy: Page | None = None) -> Printed:
        found: dict[str, list[Page]] = {}
        for group in groups:
            found.setdefault(group.kind, []).append(copy if copy and copy in group.pages else group.pages[0])
        return _read_pages(replace(survey, found=found), year)

    printed = read_with()
    others = [(group.pages[0], copy, read_with(copy)) for group in groups for copy in group.pages[1:]]
    settle(printed, others, survey.amended)
    return printed


def _read_pages(survey: Survey, year: int) -> Printed:
    """Return the figures and warnings from a survey that has one copy of each page."""
    printed = Printed()
    for kind, read in (("assets", read_assets), ("liabilities", read_liabilities), ("nonadmitted", read_nonadmitted)):
        if pages := exhibits_of(survey, kind, printed):
            read(pages[0], year, printed)
    tables = exhibits_of(survey, "history", printed)
    history = join_pages(tables) if tables else None
    account = read_income(exhibits_of(survey, "income", printed), history, year, printed)
    if history:
        read_history(history, year, printed)
    statement = by_field_and_year(printed.figures)
    missing = [name for kind, name in PARTS.items() if kind not in survey.found]
    if proved := sorted(
        {int(number) for f in printed.figures for number in re.findall(r"page (\d+)", f.heading.place or "")}
    ):
        printed.readings.append(Reading("figures", f"on {_pages_in_words(proved)}", "proved by captions and totals"))
    if "note" in survey.found:
        note = _read_note(survey, year, statement)
        printed.warnings += note.warnings + disagreements(by_field_and_year(note.figures), statement)
        printed.readings += note.readings if note.figures else []
        # The note's figures go first and so take precedence, because its other lines add up to its own net DTA.
        printed.figures[:0] = note.figures
    confirmed, warnings = confirm_unrealized_tax(by_field_and_year(printed.figures), account, year)
    printed.figures += confirmed
    printed.warnings += warnings
    if survey.crowded and not missing:
        printed.warnings.append(("pages_not_read", f"Not every page was read: {why_unreadable(survey)}."))
    if missing:
        why = why_unreadable(survey)
        message = f"{_list_in_words(missing)} could not be {'read' if why else 'found'}"
        remedy = f": {why}. {UNREADABLE_REMEDY}" if why else f". {MISSING_REMEDY}"
        printed.warnings.append(("pages_not_read", message[0].upper() + message[1:] + remedy))
    return printed


def _read_note(survey: Survey, year: int, statement: Figures) -> Printed:
    """Return Note 9, or only a warning if the file has two, or if it adds up in neither year."""
    pages = survey.found["note"]
    starts = [page.number for page in pages if page in survey.note_starts and page_header(survey, page)]
    if starts[1:]:
        message = f"Note 9 was not read: one begins on each of {_pages_in_words(sorted(starts))}."
        return Printed(warnings=[("page_repeated", f"{message} Remove the wrong one from the PDF.")])
    note = read_note([line for page in pages for line in lines_of(survey, page)], year, statement)
    if note.figures and not any(reading.aspect == PROVED for reading in note.readings):
        where = _pages_in_words(sorted({page.number for page in pages}))
        message = f"Note 9 ({where}) was not used: as read, its gross DTA less its deductions is not its net DTA."
        return Printed(warnings=[("note9_not_read", f"{message} Check the pages, and give its figures in a sheet.")])
    if offsets := {page.number: survey.offsets[page.number] for page in pages if page.number in survey.offsets}:
        shifted = _pages_in_words(sorted(offsets))
        by = _list_in_words([str(offset) for offset in sorted(set(offsets.values()))])
        note.readings.append(Reading("glyphs", f"shifted by {by}", f"{shifted}, proved by the captions and sums"))
    return note


def why_unreadable(survey: Survey) -> str:
    """Return which pages have no usable text and why, or an empty string if all have."""
    causes = {
        "the fonts of {} map to no letters": survey.unmapped,
        "there is no text on {}, as in a scan, and dtaflow has no OCR": survey.textless,
        "several pages are printed together on {}": survey.crowded,
        "the file is damaged at {}": survey.damaged,
    }
    return "; ".join(cause.format(_pages_in_words(pages)) for cause, pages in causes.items() if pages)


def _pages_in_words(pages: Sequence[int], most: int = 8) -> str:
    runs = [[page for _, page in run] for _, run in groupby(enumerate(pages), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return f"page{'s' * (len(pages) > 1)} {_list_in_words(spans[:most] + ['others'] * (len(spans) > most))}"


def _list_in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
