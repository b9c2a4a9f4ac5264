"""The figures in a statement's pages, and what could not be read."""

from collections.abc import Sequence
from itertools import groupby

from dtaflow.readers.pdf.balance_sheet import read_assets, read_liabilities, read_nonadmitted
from dtaflow.readers.pdf.exhibit import Exhibit, misread, read_exhibit
from dtaflow.readers.pdf.history import joined, read_history
from dtaflow.readers.pdf.identity import head_of
from dtaflow.readers.pdf.income import read_income
from dtaflow.readers.pdf.note import by_key, disagreements, prove_movement, read_note
from dtaflow.readers.pdf.survey import Survey
from dtaflow.readers.printed.figures import Cell, Line, Printed

PARTS = {
    "assets": "the Assets page",
    "liabilities": "the Liabilities page",
    "income": "the income statement",
    "history": "Five-Year Historical Data",
    "note": "Note 9",
}
WAY_OUT = "Ask for a copy saved from the filing software, or type the figures into a sheet."


def exhibits_of(seen: Survey, kind: str, printed: Printed) -> list[Exhibit]:
    """The general account's pages of this kind."""
    exhibits = []
    for page in seen.found.get(kind, ()):
        if (head := head_of(seen, page)) and head.is_separate_accounts:
            continue
        if exhibit := read_exhibit(lines_of(seen, page), by_year=kind == "history"):
            exhibits.append(exhibit)
        else:
            misread(printed, f"page {page}", "the columns have no headings or the lines no numbers", "figures are")
    return exhibits


def lines_of(seen: Survey, page: int) -> list[Line]:
    return [Line([Cell(word.text, word.left, word.right) for word in row], page) for row in seen.rows[page]]


def read_statement(seen: Survey, year: int) -> Printed:
    printed = Printed()
    for kind, read in (("assets", read_assets), ("liabilities", read_liabilities), ("nonadmitted", read_nonadmitted)):
        if pages := exhibits_of(seen, kind, printed):
            read(pages[0], year, printed)
            printed.warnings += _repeats(pages)
    tables = exhibits_of(seen, "history", printed)
    history = joined(tables) if tables else None
    account = read_income(exhibits_of(seen, "income", printed), history, year, printed)
    if history:
        read_history(history, year, printed)
    statement, in_note = by_key(printed.figures), None
    missing = [name for kind, name in PARTS.items() if kind not in seen.found]
    if note_pages := seen.found.get("note"):
        note = read_note([line for page in note_pages for line in lines_of(seen, page)], year, statement)
        printed.warnings += note.printed.warnings + disagreements(by_key(note.printed.figures), statement)
        printed.readings += note.printed.readings if note.printed.figures else []
        # The note's other lines add up to its own net DTA, so that one stands.
        printed.figures[:0], in_note = note.printed.figures, note.change_in_deferred
    proved, warnings = prove_movement(by_key(printed.figures), account, in_note, year)
    printed.figures += proved
    printed.warnings += warnings
    if missing:
        why = why_unreadable(seen)
        told = f"{_and(missing)} could not be {'read' if why else 'found'}"
        remedy = f": {why}. {WAY_OUT}" if why else ". Give the whole statement, or type the figures into a sheet."
        printed.warnings.append(("pages_not_read", told[0].upper() + told[1:] + remedy))
    return printed


def _repeats(pages: Sequence[Exhibit]) -> list[tuple[str, str]]:
    """An amendment may be bound in with the page that it replaces."""
    first, *others = ([entry.cells for entry in page.entries] for page in pages)
    told = f"{_pages_in_words([page.page for page in pages]).capitalize()} are the same exhibit with different figures."
    remedy = "The first was used. If the other is an amendment, give its figures in a sheet."
    return [("statement_disagrees", f"{told} {remedy}")] if any(other != first for other in others) else []


def why_unreadable(seen: Survey) -> str:
    causes = {
        "the fonts of {} map to no letters": seen.unmapped,
        "there is no text on {}, as in a scan, and dtaflow has no OCR": seen.textless,
        "the file is damaged at {}": seen.damaged,
    }
    return "; ".join(cause.format(_pages_in_words(pages)) for cause, pages in causes.items() if pages)


def _pages_in_words(pages: Sequence[int], most: int = 8) -> str:
    runs = [[page for _, page in run] for _, run in groupby(enumerate(pages), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return f"page{'s' * (len(pages) > 1)} {_and(spans[:most] + ['others'] * (len(spans) > most))}"


def _and(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
