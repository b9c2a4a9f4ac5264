"""Reads the tables of a web page, which many systems export under the name .xls."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from html.parser import HTMLParser

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import to_superscript
from dtaflow.readers.formats.sheets import Cell, Sheet, in_batches, to_grids
from dtaflow.readers.grid import Grid
from dtaflow.readers.looks import Look, indent_of, is_bold
from dtaflow.schemas.errors import DtaflowError

SAVE_AS_XLSX = "Open it in a spreadsheet, and save it as .xlsx."
BLOCKS = {"p", "div", "br", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6"}
TAG_STYLES = dict.fromkeys(("b", "strong", "th"), "font-weight:bold")
TAG_STYLES |= dict.fromkeys(("s", "strike", "del"), "text-decoration:line-through")
INVISIBLE_TAGS = {"script", "style", "title", "xml"}


def read_web_page(text: str) -> Grid:
    """Return the page as one sheet. Text between the tables keeps its place, since it may state the unit."""
    page = _Page()
    page.feed(text)
    page.close()
    page.end_text()
    if page.depth:
        raise DtaflowError("it is a web page (an HTML file) that is cut short. Download it again.", code="file_damaged")
    sheet = replace(page.sheet, batches=in_batches(page.cells))
    grid = next(to_grids([sheet], f"it is a damaged web page (an HTML file). {SAVE_AS_XLSX}", None), None)
    if grid is None or not page.tables:
        raise DtaflowError(
            "it is a web page (an HTML file) with no table, such as a login page or the frame of a saved workbook. "
            "Download it again, or save it as .xlsx from a spreadsheet.",
            code="web_page_without_table",
        )
    return replace(grid, numeric=None)


@dataclass(eq=False)
class _Page(HTMLParser):
    cells: list[Cell] = field(default_factory=list)
    sheet: Sheet = field(default_factory=lambda: Sheet(None, []))
    classes: dict[str, str] = field(default_factory=dict)
    """By class, the declarations that the page's style sheets give it."""
    row_style: str = ""
    style: str = ""
    """The declarations of the open cell, and of the tags that open before its text."""
    taken_until: dict[int, int] = field(default_factory=dict)
    """By column, the last row that a cell from above covers."""
    words: list[str] = field(default_factory=list)
    open_tags: set[str] = field(default_factory=set)
    cell: tuple[int, int] | None = None
    row: int = -1
    column: int = 0
    depth: int = 0
    tables: int = 0

    def __post_init__(self) -> None:
        super().__init__()

    def end_text(self) -> None:
        """Store the text read so far in the open cell, or in a new row if it is outside any cell."""
        if text := " ".join("".join(self.words).split()).removesuffix(" /"):
            self.row += self.cell is None
            # A browser shows only those leading spaces that are non-breaking.
            written = "".join(self.words)
            spaces = " " * written[: len(written) - len(written.lstrip())].count("\xa0")
            look = self.sheet.index_of(_look(self.row_style + self.style))
            self.cells.append((*(self.cell or (self.row, 0)), spaces + text, False, None, look))
        self.words, self.cell, self.style = [], None, ""
        self.open_tags.discard("sup")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Move to the table, row or cell that the tag opens."""
        self._break_at(tag)
        self.open_tags.add(tag)
        given = {name: value or "" for name, value in attrs}
        classes = [self.classes.get(name, "") for name in given.get("class", "").split()]
        style = ";".join(["", TAG_STYLES.get(tag, ""), *classes, given.get("style", "")])
        if tag == "tr":
            self.row_style = style
        elif not "".join(self.words).strip():
            self.style += style
        if tag == "table":
            self.row += bool(self.tables)
            self.depth, self.tables, self.taken_until = self.depth + 1, self.tables + 1, {}
        elif tag == "tr":
            self.row, self.column = self.row + 1, 0
        elif tag in ("td", "th"):
            self.row = max(self.row, 0)
            while self.taken_until.get(self.column, -1) >= self.row:
                self.column += 1
            down, across = (_span(dict(attrs).get(name)) - 1 for name in ("rowspan", "colspan"))
            self.cell = (self.row, self.column)
            if down or across:
                self.sheet.merges.append(merge := CellRange(*self.cell, self.row + down, self.column + across))
                self.taken_until |= dict.fromkeys(range(merge.left, merge.right + 1), merge.bottom)
            self.column += across + 1

    def handle_endtag(self, tag: str) -> None:
        """Finish the text, cell or table that the tag closes."""
        self._break_at(tag)
        self.open_tags.discard(tag)
        if tag in ("tr", "table"):
            self.row_style = ""
        self.depth -= tag == "table" and self.depth > 0

    def _break_at(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th") or (tag in BLOCKS and self.cell is None):
            self.end_text()
        elif tag in BLOCKS:
            # Two figures on two lines of a cell must not read as one with a space between its thousands.
            self.words.append(" / " if tag == "br" and re.search(r"\d\s*$", "".join(self.words)) else " ")

    def handle_data(self, data: str) -> None:
        """Collect text that a browser would show."""
        if "style" in self.open_tags:
            for rule in data.split("}"):
                selectors, _, declarations = rule.rpartition("{")
                for name in re.findall(r"\.([\w-]+)\s*(?:,|$)", selectors):
                    self.classes[name] = f"{self.classes.get(name, '')};{declarations}"
        if not self.open_tags & INVISIBLE_TAGS:
            self.words.append(to_superscript(data) if "sup" in self.open_tags else data)


@lru_cache(maxsize=1024)
def _look(style: str) -> Look:
    """Return the look that these CSS declarations give. Of two that set one property, the later holds."""
    declared = {name.strip(): value for name, _, value in (part.partition(":") for part in style.lower().split(";"))}
    indent = sum(indent_of(declared.get(name, "")) for name in ("padding-left", "margin-left", "text-indent"))
    struck = any("line-through" in declared.get(name, "") for name in ("text-decoration", "text-decoration-line"))
    return Look(indent, is_bold(declared.get("font-weight", "")), struck)


def _span(written: str | None) -> int:
    return max(1, min(int(written), 1000)) if written and written.strip().isdecimal() else 1
