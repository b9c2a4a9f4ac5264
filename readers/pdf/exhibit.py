"""Reads one page of the NAIC blank: numbered lines, with figures under numbered columns."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from dtaflow.readers.pdf.survey import letters_and_digits
from dtaflow.readers.printed.figures import Cell, Figure, Line, Printed
from dtaflow.schemas.sources import Heading

CURRENT_YEAR, PRIOR_YEAR = -2, -1
"""These count from the right, because some pages of the health blank have more columns before them."""
# The tolerance in dollars. Filers round each line separately, so their totals are often off by a few dollars.
ROUNDING = 10
MOST_ADRIFT = 0.2
"""The part of a page's lines of figures that may have no caption, as where a caption wraps onto a line of dots."""
LINE_NUMBER = re.compile(r"(\d{1,2})\.(\d{1,2}(?!\d)\.?)?(?=$|[A-Za-z])")
PAGE_NUMBER = re.compile(r"\d{1,3}(\.\d{1,2})?")
AMOUNT = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?"
NOTHING = re.compile(r"(?i)[-–—$()]+|x+|n/?a")


def amount_of(text: str) -> float:
    """Return the printed amount, or zero for a blank. Other text gives NaN, which fails every check that uses it."""
    text = text.replace("$", "").replace(" ", "")
    if not text or NOTHING.fullmatch(text):
        return 0.0
    if not re.fullmatch(rf"\({AMOUNT}\)|[-−–]?{AMOUNT}", text):
        return math.nan
    size = float(text.strip("()-−–").replace(",", ""))
    return size if text[0].isdigit() else 0.0 - size


def warn_misread(printed: Printed, place: str, fault: str, lost: str) -> None:
    """Add a warning that `fault` was found at `place`, and so the figures named in `lost` were not taken."""
    message = f"On {place}, {fault} as read, so {lost} not taken from there."
    printed.warnings.append(("row_not_proved", f"{message} Check the page, and give the figures in a sheet."))


def agree(one: float, other: float, within: float = ROUNDING) -> bool:
    """Return whether two amounts are equal apart from rounding."""
    return abs(one - other) <= within


@dataclass
class Entry:
    """A numbered line, which may wrap. Indexing it gives a column's figure, or zero where that column is blank."""

    page: int
    number: str
    cells: list[str]
    caption: str = ""
    figures_end: int | None = None
    """The caption's length up to the line with its figures. Text after that may be the next section's heading."""

    def __getitem__(self, column: int) -> float:
        return amount_of(self.cells[column])

    @property
    def place(self) -> str:
        """Return the page and line number, as messages show them."""
        return f"page {self.page}, line {self.number}"

    @property
    def title(self) -> str:
        """Return the caption without its references to other pages and lines."""
        return re.split(r" ?\((?:Page|Lines?|Part|Exhibit|Total Lines)\b", self.caption[: self.figures_end])[0]

    def figure(self, name: str, year: int, column: int) -> Figure:
        """Return this line's amount in `column` as the figure for a field and year."""
        return Figure(name, year, self[column], Heading(self.title, place=self.place))


def derived(name: str, year: int, value: float, caption: str, parts: Sequence[Entry]) -> Figure:
    """Return a figure calculated from several lines, with the page and number of each line as its source."""
    pages = {part.page: [other.number for other in parts if other.page == part.page] for part in parts}
    places = [f"page {page}, line{'s' * (len(own) > 1)} {', '.join(own)}" for page, own in pages.items()]
    return Figure(name, year, value, Heading(caption, place="; ".join(places)))


@dataclass
class Exhibit:
    """The numbered lines of a page, in the order printed."""

    page: int
    columns: list[int]
    """What heads each column: its number, or its year."""
    entries: list[Entry] = field(default_factory=list)

    def find(self, caption: str) -> Entry | None:
        """Return the first of `find_all`, or None."""
        return next(iter(self.find_all(caption)), None)

    def find_all(self, caption: str) -> list[Entry]:
        """Return the lines whose captions, reduced to lower-case letters and digits, start with this pattern."""
        return [entry for entry in self.entries if re.match(caption, letters_and_digits(entry.caption))]

    def beside(self, entry: Entry, step: int, caption: str = "") -> Entry | None:
        """Return the line `step` lines below this one (above it if negative), if its caption starts with `caption`."""
        index = self.entries.index(entry) + step
        found = self.entries[index] if 0 <= index < len(self.entries) else None
        return found if found in self.find_all(caption) else None

    def foots(self, first: Entry | None, total: Entry | None, column: int) -> bool:
        """Return whether the lines from `first` down to just above `total` add up to `total`."""
        if first is None or total is None:
            return False
        parts = self.entries[self.entries.index(first) : self.entries.index(total)]
        return agree(sum(part[column] for part in parts), total[column])


def read_exhibit(lines: Sequence[Line], by_year: bool = False) -> Exhibit | None:
    """Return the page's numbered lines, or None if it lacks them, its column headings, or captions beside its figures.

    With `by_year`, the columns are headed by years and not by numbers.
    """
    start = next((index for index, line in enumerate(lines) if _is_first_entry(line)), 0)
    # Years are all on one line. Column numbers may be on several, where a wider heading spans some of them.
    groups = [line.cells for line in lines[:start]]
    groups += [] if by_year else [[cell for cells in groups for cell in cells]]
    heads = max((_column_centers(cells, by_year) for cells in groups), key=len, default={})
    if len(heads) < 2:
        return None
    centers = list(heads.values())
    exhibit, last = Exhibit(lines[0].page or 0, list(heads)), 0
    has_caption = []
    ends_in_page_number = len(lines[-1].cells) == 1 and PAGE_NUMBER.fullmatch(lines[-1].cells[0].text)
    for line in lines[start : -1 if ends_in_page_number else None]:
        cells = list(line.cells)
        if letters_and_digits("".join(cell.text for cell in cells)).startswith("detailsofwritein"):
            break
        if re.fullmatch(r"\d{4}\.|\d\d\.\d{3}\.?", cells[0].text) and len(exhibit.entries) > 20:
            break
        number = LINE_NUMBER.match(cells[0].text)
        if number and (not exhibit.entries or _is_next_line_number(int(number[1]), last, exhibit.entries[-1])):
            last, first = int(number[1]), cells.pop(0)
            exhibit.entries.append(Entry(exhibit.page, number[0].rstrip("."), [""] * len(centers)))
            exhibit.entries[-1].caption = first.text[number.end() :]
        _fill(exhibit.entries[-1], cells, centers)
        if any(cell.right > centers[0] and re.search(r"\d", cell.text) for cell in cells):
            has_caption.append(line.cells[0].right < centers[0] - (centers[1] - centers[0]) / 2)
    # A column still foots if its figures slip to the next line, so they must also stand level with their captions.
    return exhibit if has_caption.count(False) <= MOST_ADRIFT * len(has_caption) else None


def _is_first_entry(line: Line) -> bool:
    return bool(LINE_NUMBER.match(line.cells[0].text)) and any(re.search("[A-Za-z]", c.text) for c in line.cells)


def _is_next_line_number(number: int, last: int, entry: Entry) -> bool:
    """Return whether the number starts a new line. A wrapped cross-reference can also start with a number."""
    is_open = entry.caption.count("(") > entry.caption.count(")")
    return last <= number <= last + 1 if is_open else number >= last


def _column_centers(cells: Iterable[Cell], by_year: bool) -> dict[int, float]:
    """Return each column's center by its heading. The headings must be falling years, or else 1, 2, 3 and so on."""
    middles: dict[int, float] = {}
    for cell in cells:
        if found := re.fullmatch(r"(?:12/31/)?((?:19|20)\d\d)\*?" if by_year else r"\(?([1-9])\)?", cell.text):
            middles.setdefault(int(found[1]), (cell.left + cell.right) / 2)
    heads = dict(sorted(middles.items(), key=lambda head: head[1]))
    first, step = (max(heads, default=0), -1) if by_year else (1, 1)
    return heads if list(heads) == [first + step * index for index in range(len(heads))] else {}


def _fill(entry: Entry, cells: list[Cell], centers: list[float]) -> None:
    """Add a printed line's words to the entry's caption and columns.

    Figures are right-aligned, so a word's right edge decides its column. A "|" is put in a cell that holds more than
    one figure, or a stray word, so that it cannot be read as an amount.
    """
    width = centers[1] - centers[0]
    own, in_caption = [""] * len(centers), []
    for cell in cells:
        column = sum(cell.right > center - width / 4 for center in centers) - 1
        if column < 0 or (column == 0 and cell.text.isalpha() and not NOTHING.fullmatch(cell.text)):
            in_caption.append(cell.text)
        else:
            # Only a sign or a bracket may stand apart from its figure.
            is_second = re.search(r"\d", own[column]) and re.search(r"\d", cell.text)
            own[column] += "|" * bool(is_second) + cell.text
    entry.caption = " ".join([entry.caption, *in_caption]).strip()
    for column, text in enumerate(own):
        if re.search(r"\d", text):
            entry.cells[column] += "|" * bool(entry.cells[column]) + text
            entry.figures_end = len(entry.caption)
        elif text and not NOTHING.fullmatch(text) and in_caption:
            entry.cells[column] += "|"
