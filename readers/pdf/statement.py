"""Collects the figures from all of a statement's pages, and reports the pages that could not be read."""

from collections.abc import Sequence
from itertools import groupby

from dtaflow.readers.pdf.balance_sheet import read_assets, read_liabilities, read_nonadmitted
from dtaflow.readers.pdf.exhibit import Exhibit, read_exhibit, warn_misread
from dtaflow.readers.pdf.history import join_pages, read_history
from dtaflow.readers.pdf.identity import page_header
from dtaflow.readers.pdf.income import read_income
from dtaflow.readers.pdf.note import by_field_and_year, confirm_unrealized_tax, disagreements, read_note
from dtaflow.readers.pdf.survey import Survey
from dtaflow.readers.printed.figures import Cell, Line, Printed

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
    """Return the general account's pages of this kind. Add a warning to `printed` for any that cannot be read."""
    exhibits = []
    for page in survey.found.get(kind, ()):
        if (header := page_header(survey, page)) and header.is_separate_accounts:
            continue
        if exhibit := read_exhibit(lines_of(survey, page), by_year=kind == "history"):
            exhibits.append(exhibit)
        else:
            warn_misread(printed, f"page {page}", "the columns have no headings or the lines no numbers", "figures are")
    return exhibits


def lines_of(survey: Survey, page: int) -> list[Line]:
    """Return a surveyed page as printed lines."""
    return [Line([Cell(word.text, word.left, word.right) for word in row], page) for row in survey.rows[page]]


def read_statement(survey: Survey, year: int) -> Printed:
    """Return the statement's figures for `year` and the earlier years that it shows, with any warnings."""
    printed = Printed()
    for kind, read in (("assets", read_assets), ("liabilities", read_liabilities), ("nonadmitted", read_nonadmitted)):
        if pages := exhibits_of(survey, kind, printed):
            read(pages[0], year, printed)
            printed.warnings += _warn_of_repeats(pages)
    tables = exhibits_of(survey, "history", printed)
    history = join_pages(tables) if tables else None
    account = read_income(exhibits_of(survey, "income", printed), history, year, printed)
    if history:
        read_history(history, year, printed)
    statement = by_field_and_year(printed.figures)
    missing = [name for kind, name in PARTS.items() if kind not in survey.found]
    if note_pages := survey.found.get("note"):
        note = read_note([line for page in note_pages for line in lines_of(survey, page)], year, statement)
        printed.warnings += note.warnings + disagreements(by_field_and_year(note.figures), statement)
        printed.readings += note.readings if note.figures else []
        # The note's figures go first and so take precedence, because its other lines add up to its own net DTA.
        printed.figures[:0] = note.figures
    confirmed, warnings = confirm_unrealized_tax(by_field_and_year(printed.figures), account, year)
    printed.figures += confirmed
    printed.warnings += warnings
    if missing:
        why = why_unreadable(survey)
        message = f"{_list_in_words(missing)} could not be {'read' if why else 'found'}"
        remedy = f": {why}. {UNREADABLE_REMEDY}" if why else f". {MISSING_REMEDY}"
        printed.warnings.append(("pages_not_read", message[0].upper() + message[1:] + remedy))
    return printed


def _warn_of_repeats(pages: Sequence[Exhibit]) -> list[tuple[str, str]]:
    """Return a warning if copies of an exhibit differ, as when an amendment is bound in with the original page."""
    first, *others = ([entry.cells for entry in page.entries] for page in pages)
    fault = f"{_pages_in_words([page.page for page in pages])} are the same exhibit with different figures."
    remedy = "The first was used. If the other is an amendment, give its figures in a sheet."
    return [("statement_disagrees", f"{fault.capitalize()} {remedy}")] if any(o != first for o in others) else []


def why_unreadable(survey: Survey) -> str:
    """Return which pages have no usable text and why, or an empty string if all have."""
    causes = {
        "the fonts of {} map to no letters": survey.unmapped,
        "there is no text on {}, as in a scan, and dtaflow has no OCR": survey.textless,
        "the file is damaged at {}": survey.damaged,
    }
    return "; ".join(cause.format(_pages_in_words(pages)) for cause, pages in causes.items() if pages)


def _pages_in_words(pages: Sequence[int], most: int = 8) -> str:
    runs = [[page for _, page in run] for _, run in groupby(enumerate(pages), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return f"page{'s' * (len(pages) > 1)} {_list_in_words(spans[:most] + ['others'] * (len(spans) > most))}"


def _list_in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
