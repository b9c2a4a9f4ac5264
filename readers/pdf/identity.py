"""Finds which company a statement belongs to, its segment and its year."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from dtaflow.readers.pdf.sheets import HEADER_ROWS, text_of
from dtaflow.readers.pdf.survey import EXHIBITS, TOP_ROWS, Page, Survey, letters_and_digits
from dtaflow.schemas.errors import DtaflowError

PAGE_HEADER = re.compile(
    r"(?i)(?:\W?\d{17}\W? )?(?P<kind>annual |quarterly |combined (?:annual )?)?statement (?:for the year|as of|for) "
    r"(?:end(?:ed|ing) )?(?:(?P<month>[a-z]+) \d\d?,? ?)?(?P<year>(?:19|20)\d\d) ?(?:of the|of|for the) ?(?P<name>.*)"
)
AMENDED = re.compile(r"(?i)\W*\b(?:as )?amended\b")
COMPANY_CODE = re.compile(r"(?i)NAIC Company Code\W{0,3}(\d{5})(?!\d)")
GROUP_CODE = re.compile(r"(?i)NAIC Group Code\W{0,3}(\d{1,5})(?!\d)")
SEGMENTS = {
    "life": "aggregatereserveforlife|summaryofoperations|lifeinsuranceinforce",
    "pc": "reinsurancepayableonpaidlosses|surplusasregardspolicyholders"
    "|netincomeofprotectedcells|propertyandliabilitycombined",
    "health": "liabilitiescapitalandsurplus|statementofrevenueandexpenses|totalmembermonths",
}


@dataclass(frozen=True)
class PageHeader:
    """The line at the top of each page, such as "Annual Statement for the Year 2024 of the ..."."""

    year: int
    name: str
    page: Page
    is_quarterly: bool
    is_combined: bool

    @property
    def is_separate_accounts(self) -> bool:
        """Return whether the page belongs to the statement of separate accounts."""
        return letters_and_digits(self.name).startswith("separateaccount")

    @property
    def statement(self) -> tuple[int, bool, bool, str]:
        """Return what all the headers of one statement have in common, however they abbreviate the name."""
        name = re.sub(r"\b(?:the|and|company|co|incorporated|inc|corporation|corp)\b|[\W\d]+$", "", self.name.lower())
        return self.year, self.is_quarterly, self.is_combined, letters_and_digits(name.replace("insurance", "ins"))


@dataclass(frozen=True)
class StatedSetting:
    """A year, segment or code, with where it was stated."""

    value: str
    origin: str
    place: str | None = None


def texts_of(survey: Survey, page: Page) -> list[str]:
    """Return the text of each row of the page."""
    return [text_of(row) for row in survey.rows[page]]


def page_header(survey: Survey, page: Page) -> PageHeader | None:
    """Return the header in the page's first three rows, or None."""
    for text in texts_of(survey, page)[:HEADER_ROWS]:
        if found := PAGE_HEADER.match(AMENDED.sub("", text).lstrip(" :-–")):
            kind, month = (found["kind"] or "").lower(), (found["month"] or "december").lower()
            name = re.sub(r" ?\*\d{17}\*", "", found["name"]).strip()
            return PageHeader(int(found["year"]), name, page, month != "december", kind.startswith("combined"))
    return None


def page_headers(survey: Survey) -> list[PageHeader]:
    """Return the headers of the surveyed pages, starting with the pages that figures are taken from."""
    pages = [page for kind in (*EXHIBITS, "note", "head") for page in survey.found.get(kind, ())]
    return [header for page in pages if (header := page_header(survey, page))]


def own_header(survey: Survey, headers: list[PageHeader]) -> PageHeader:
    """Return the header of the statement that most exhibits belong to. Raise if another has more than stray pages."""
    exhibits = {page: kind for kind in EXHIBITS for page in survey.found.get(kind, ())}
    kinds = {(header.statement, exhibits[header.page]) for header in headers if header.page in exhibits}
    ranked = Counter(statement for statement, _ in kinds).most_common(2) or [(headers[0].statement, 0)]
    if ranked[1:] and 2 * ranked[1][1] > ranked[0][1]:
        problem = "it holds more than one statement. Save each as a file of its own."
        raise DtaflowError(problem, code="several_statements")
    return next(header for header in headers if header.statement == ranked[0][0])


def without_strays(survey: Survey, own: PageHeader | None) -> tuple[Survey, list[PageHeader]]:
    """Return the survey without the pages of any other statement, and the headers of those pages."""
    headers = filter(None, (page_header(survey, page) for page in survey.rows))
    strays = {h.page: h for h in headers if h.is_separate_accounts or (own and h.statement != own.statement)}
    found = {kind: kept for kind, pages in survey.found.items() if (kept := [p for p in pages if p not in strays])}
    numbers = {page.number for page in strays}
    barcodes = [barcode for barcode in survey.barcodes if barcode[0] not in numbers]
    return replace(survey, found=found, barcodes=barcodes), [h for h in strays.values() if not h.is_separate_accounts]


def is_quarterly(survey: Survey, header: PageHeader | None) -> bool:
    """Return whether the header is quarterly or, with no header, a page is titled "Quarterly Statement"."""
    if header:
        return header.is_quarterly
    tops = (text for page in survey.found.get("head", ()) for text in texts_of(survey, page)[:TOP_ROWS])
    return any(re.fullmatch(r"\d*quarterlystatement(ofthe)?\d*", letters_and_digits(text)) for text in tops)


def segment_of(survey: Survey) -> StatedSetting | None:
    """Return the segment from the first page whose captions belong to only one segment's blank, or None."""
    for kind in ("liabilities", "income", "history"):
        for page in survey.found.get(kind, ()):
            letters = letters_and_digits("".join(texts_of(survey, page)))
            if len(named := [name for name, captions in SEGMENTS.items() if re.search(captions, letters)]) == 1:
                return StatedSetting(named[0], f"the captions on page {page}", f"page {page}")
    return None


def codes_of(survey: Survey, year: int) -> tuple[StatedSetting | None, StatedSetting | None]:
    """Return the NAIC company code and group code. Either is None if it cannot be told.

    A scanned page's hidden text can have a wrong digit, so every page and bar code that gives a code has a vote.
    """
    companies = Counter(code for _, code, own in survey.barcodes if own == year)
    groups, pages = Counter[str](), dict[str, Page]()
    for page in survey.found.get("code", ()):
        text = "\n".join(texts_of(survey, page))
        for pattern, votes in ((COMPANY_CODE, companies), (GROUP_CODE, groups)):
            # The heading of a list of other companies is followed by its first row, not by a code on the same line.
            if (found := pattern.search(text)) and "\n" not in found[0]:
                code = found[1] if votes is companies else f"{int(found[1]):04}"
                votes[code] += 1
                pages.setdefault(code, page)
    return _majority_code(companies, pages), _majority_code(groups, pages)


def _majority_code(votes: Counter[str], pages: dict[str, Page]) -> StatedSetting | None:
    """Return the code that has at least two thirds of the votes, unless it is all zeros."""
    for code, count in votes.most_common(1):
        if int(code) and count >= 2 * (votes.total() - count):
            place = f"page {pages[code]}" if code in pages else None
            return StatedSetting(code, place or "the bar codes", place)
    return None
