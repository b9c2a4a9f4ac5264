"""Whose statement it is, and for which year."""

import re
from collections import Counter
from dataclasses import dataclass

from dtaflow.readers.pdf.survey import KINDS, TOP_ROWS, Survey, plain

HEAD = re.compile(
    r"(?i)(?:\W?\d{17}\W? )?(?P<kind>annual |quarterly |combined (?:annual )?)?statement (?:for the year|as of|for) "
    r"(?:end(?:ed|ing) )?(?:(?P<month>[a-z]+) \d\d?,? ?)?(?P<year>(?:19|20)\d\d) ?(?:of the|of|for the) ?(?P<name>.*)"
)
COMPANY_CODE = re.compile(r"(?i)NAIC Company Code\W{0,3}(\d{5})(?!\d)")
GROUP_CODE = re.compile(r"(?i)NAIC Group Code\W{0,3}(\d{1,5})(?!\d)")
SEGMENTS = {
    "life": "aggregatereserveforlife|summaryofoperations|lifeinsuranceinforce",
    "pc": "reinsurancepayableonpaidlosses|surplusasregardspolicyholders"
    "|netincomeofprotectedcells|propertyandliabilitycombined",
    "health": "liabilitiescapitalandsurplus|statementofrevenueandexpenses|totalmembermonths",
}


@dataclass(frozen=True)
class Head:
    """The line at the top of each page."""

    year: int
    name: str
    page: int
    is_quarterly: bool
    is_combined: bool

    @property
    def is_separate_accounts(self) -> bool:
        return plain(self.name).startswith("separateaccount")


@dataclass(frozen=True)
class StatedSetting:
    value: str
    origin: str
    place: str | None = None


def texts_of(seen: Survey, page: int) -> list[str]:
    return [" ".join(word.text for word in row) for row in seen.rows[page]]


def head_of(seen: Survey, page: int) -> Head | None:
    for text in texts_of(seen, page)[:3]:
        if found := HEAD.match(text):
            kind, month = (found["kind"] or "").lower(), (found["month"] or "december").lower()
            name = re.sub(r" ?\*\d{17}\*", "", found["name"]).strip()
            return Head(int(found["year"]), name, page, month != "december", kind.startswith("combined"))
    return None


def heads_of(seen: Survey) -> list[Head]:
    """Those of the pages that we take figures from come first."""
    pages = [page for kind in (*KINDS, "note", "head") for page in seen.found.get(kind, ())]
    return [head for page in pages if (head := head_of(seen, page))]


def has_quarterly_cover(seen: Survey) -> bool:
    tops = (text for page in seen.found.get("head", ()) for text in texts_of(seen, page)[:TOP_ROWS])
    return any(re.fullmatch(r"\d*quarterlystatement(ofthe)?\d*", plain(text)) for text in tops)


def segment_of(seen: Survey) -> StatedSetting | None:
    for kind in ("liabilities", "income", "history"):
        for page in seen.found.get(kind, ()):
            letters = plain("".join(texts_of(seen, page)))
            if len(named := [name for name, captions in SEGMENTS.items() if re.search(captions, letters)]) == 1:
                return StatedSetting(named[0], f"the captions on page {page}", f"page {page}")
    return None


def codes_of(seen: Survey, year: int) -> tuple[StatedSetting | None, StatedSetting | None]:
    """The company's and its group's. A scanned page's hidden text can have a wrong digit, so the pages vote."""
    companies = Counter({code: count for (code, own), count in seen.barcodes.items() if own == year})
    groups, pages = Counter[str](), dict[str, int]()
    for page in seen.found.get("code", ()):
        text = "\n".join(texts_of(seen, page))
        for pattern, votes in ((COMPANY_CODE, companies), (GROUP_CODE, groups)):
            # The heading of a list of other companies is followed by its first row, not by a code on the same line.
            if (found := pattern.search(text)) and "\n" not in found[0]:
                code = found[1] if votes is companies else f"{int(found[1]):04}"
                votes[code] += 1
                pages.setdefault(code, page)
    return _elected(companies, pages), _elected(groups, pages)


def _elected(votes: Counter[str], pages: dict[str, int]) -> StatedSetting | None:
    for code, count in votes.most_common(1):
        if int(code) and count >= 2 * (votes.total() - count):
            place = f"page {pages[code]}" if code in pages else None
            return StatedSetting(code, place or "the bar codes", place)
    return None
