"""Reads a Note 9 that was typed or pasted into a sheet as it is printed, with its lines down the page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from dtaflow.readers.grid import PERCENT_SIGN, Grid, column_letter, column_number
from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.layouts.columns import TableWarning
from dtaflow.readers.layouts.context import Text, cells_as_texts, sheet_name_texts, with_claims
from dtaflow.readers.layouts.header import read_header
from dtaflow.readers.layouts.settings import settings_of_text
from dtaflow.readers.layouts.sheet import Loaded, parse_supplied
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.printed.figures import Cell, Line, as_statements
from dtaflow.readers.printed.headings import CHANGE, PARTS, UNDATED, is_pasted
from dtaflow.readers.printed.note9 import printed_year, read_rows
from dtaflow.readers.printed.note9_lines import name_lines
from dtaflow.readers.printed.numerals import numeral
from dtaflow.readers.printed.rows import Row, find_rows
from dtaflow.readers.values.numbers import choose_mark, split_numbers
from dtaflow.readers.values.spellings import PERCENT, normalize
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError, Place
from dtaflow.schemas.findings import combine, notice
from dtaflow.schemas.sources import Heading

MOST_ROWS, MOST_COLUMNS, FEWEST_LINES = 1000, 60, 3
_COMPANY = re.compile(r"(?i)annual statement for the year \d{4} of the (.+)")
_OUR_OWN_REPORT = r"^A1\. Components of the net deferred tax asset$|, by dtaflow \d|^FIXED: as run"
_OF_OTHER_PAGES = ("surplus", "admitted_assets", "edp", "goodwill", "tac", "acl", "pretax_income")
_REQUIRED_OPTIONS = {"company_id": "{company}", "segment": "{segment}"}
_KEYS = {"companyid", "naiccode", "naiccompanycode", "cocode"}


@dataclass(frozen=True)
class TypedNote:
    """A sheet that holds Note 9, with its lines and the table rows found in them."""

    grid: Grid
    rows: list[Row]
    lines: list[Line]


def find_typed_note(grid: Grid) -> TypedNote | None:
    """Return the sheet's Note 9, or None. The note in a dtaflow report is ignored, since its figures are results."""
    top = grid.cells[:MOST_ROWS, :MOST_COLUMNS]
    # Rule out most sheets quickly: a typed note has all three of these words.
    signs = (r"(?i)\bordinary", "(?i)capital", "(?i)admitted|allowance")
    if grid.hidden or top.is_empty() or not all(_mentions(top, sign) for sign in signs):
        return None
    if _mentions(top, _OUR_OWN_REPORT):
        return None
    lines = _lines(replace(grid, cells=top))
    rows = find_rows(lines)
    named = [(line, row) for line, row in name_lines(rows) if line[:2] in ("A1", "A2") and row.has_figures]
    if len({line for line, _ in named}) < FEWEST_LINES:
        return None
    # A table with a column of companies is a list of many, whatever its rows are called.
    above = ({normalize(cell.text) for cell in line.cells} for line in lines[: named[0][1].at])
    return None if any(cells & _KEYS and "ordinary" in cells for cells in above) else TypedNote(grid, rows, lines)


def _mentions(cells: pl.DataFrame, pattern: str) -> bool:
    return bool(cells.select(pl.any_horizontal(pl.all().str.contains(pattern).any())).item())


def _lines(grid: Grid) -> list[Line]:
    rows = [[(at, text) for at, text in enumerate(row) if text and text.strip()] for row in grid.cells.iter_rows()]
    if sum(len(row) > 1 for row in rows) >= FEWEST_LINES:
        found = [[Cell(text, at, at + 1, column_letter(at)) for at, text in row] for row in rows]
        return [Line(cells, row=number) for number, cells in enumerate(found, 1) if cells]
    # Each whole line is in one cell. Dot leaders become spaces, so that its words keep their places.
    lines = []
    for number, row in enumerate(rows, 1):
        for text in " ".join(text for _, text in row).expandtabs().splitlines():
            words = re.finditer(r"\S+", re.sub(r"\.{2,}", lambda dots: " " * len(dots[0]), text))
            lines.append(Line([Cell(w[0], w.start(), w.end(), column_letter(row[0][0])) for w in words], row=number))
    return [line for line in lines if line.cells]


def read_typed_note(
    note: TypedNote, remote: Sequence[Text], options: ReadOptions, ids: Iterator[int]
) -> tuple[list[Loaded], pl.DataFrame]:
    """Return the note's rows of `statements`, and its findings.

    `remote` is what the printed header and footer, or a cover sheet, say about the unit.
    """
    grid, named, table = note.grid, name_lines(note.rows), INPUTS["statements"]
    if grid.problem:
        raise DtaflowError(grid.problem, code="sheet_unreadable")
    _refuse_two_notes(note, named)
    texts, year = _texts(note, named), printed_year(named)
    header = read_header(Grid(pl.DataFrame({"0": ["gross_dta_ordinary"]})), table.name)
    settings = settings_of_text(Part(grid, header, 0, 0), texts, remote, year, options)
    given = {name: (parse_supplied(table, name, *text), text[0]) for name, text in settings.supplied.items()}
    if lacking := [option for name, option in _REQUIRED_OPTIONS.items() if name not in given]:
        raise DtaflowError(
            "it holds Note 9, but does not say whose.",
            code="company_unknown" if "company_id" not in given else "segment_unknown",
            advice=f"Give {' and '.join(lacking)}, or add lines such as "
            "'NAIC Code: 12345' and 'Segment: Life' above the note.",
        )
    year = int(str(given.pop("year")[0]))
    identity = {name: (str(value), Heading(caption)) for name, (value, caption) in given.items()}
    if "company_name" not in identity and (match := next(filter(None, (_COMPANY.match(t.text) for t in texts)), None)):
        identity["company_name"] = match[1], Heading("the title")
    lines = _as_shown(note, settings.scale, options)
    printed = read_rows(lines, find_rows(lines), year, {0: settings.scale})
    if not printed.figures:
        reasons = " ".join(message for _, message in printed.warnings[:3])
        raise DtaflowError(reasons or "its Note 9 has no figures.", code="note9_not_read")
    printed.readings += settings.readings
    loaded = as_statements(printed, year, identity, grid.sheet, ids)
    warnings = [TableWarning(*warning) for warning in printed.warnings] + settings.warnings
    warnings += [TableWarning(*warning) for warning in _other_figures(note, named, options)]
    place: dict[str, str | int] = {"input": table.name, "source_id": loaded[0].source.source_id}
    return loaded, combine(notice(w.code, w.message, "warning", advice=w.advice, **place) for w in warnings)


def _refuse_two_notes(note: TypedNote, named: Sequence[tuple[str, Row]]) -> None:
    first: dict[object, Row] = {}
    for row in (row for line, row in named if line == "A1(a)" and row.has_figures):
        for period in {column.period for column in row.columns} - {CHANGE, UNDATED}:
            if (earlier := first.setdefault(period, row)) is not row:
                numbers = " and ".join(str(note.lines[own.at].row) for own in (earlier, row))
                raise DtaflowError(
                    f"rows {numbers} both give the gross DTA for one year. Put each Note 9 on a sheet of its own.",
                    code="note9_repeated",
                    place=Place(row=note.lines[row.at].row),
                )


def _other_figures(note: TypedNote, named: Sequence[tuple[str, Row]], options: ReadOptions) -> list[tuple[str, str]]:
    """Return a warning if the sheet also has figures from other pages, such as surplus or TAC, which are not read."""
    captions, of_the_note = Captions("statements", options.captions), {row.at for _, row in named}
    others = [
        f"'{cell.text}' (row {line.row})"
        for at, line in enumerate(note.lines)
        for cell in line.cells
        if at not in of_the_note and not is_pasted(line) and captions.column(cell.text) in _OF_OTHER_PAGES
    ]
    message = f"Only Note 9 was read from this sheet, and not {', '.join(others[:4])}."
    return [("not_loaded", f"{message} Put those on a sheet of their own.")] if others else []


def _texts(note: TypedNote, named: Sequence[tuple[str, Row]]) -> list[Text]:
    """Return the texts that give the note's context.

    Any may state the unit, but only those above it name the company.
    """
    first = note.lines[named[0][1].at].row or 0
    texts = [with_claims(text) for text in sheet_name_texts(note.grid)]
    for at, cells in enumerate(note.grid.texts(0, MOST_ROWS)):
        words = ["" if at + 1 >= first and numeral(Cell(cell, 0, 0)) else cell for cell in cells[:MOST_COLUMNS]]
        for text in cells_as_texts(note.grid, at, words, is_title=True):
            if text.text.lower() in PARTS or (numeral(Cell(text.text, 0, 0)) and text.text.strip("($)") != "000"):
                continue
            text = with_claims(text)
            claims = tuple(claim for claim in text.claims if claim.aspect == "units" or at + 1 < first)
            texts += [replace(text, claims=claims)] if claims or at + 1 < first else []
    return texts


def _as_shown(note: TypedNote, unit: float, options: ReadOptions) -> list[Line]:
    """Return the lines with decimal points, and with each formatted number converted to the sheet's unit."""
    grid = note.grid

    def is_text(line: Line, cell: Cell) -> bool:
        stored = grid.numeric is not None and grid.numeric.item((line.row or 1) - 1, _column(cell))
        return not stored and not re.search(r"[A-Za-z/]", cell.text)

    typed = [(c.text, line.row, _column(c)) for line in note.lines for c in line.cells if is_text(line, c)]
    cells = pl.DataFrame(typed, schema={"text": pl.String, "row": pl.Int64, "column": pl.Int64}, orient="row")
    letters = [column_letter(at) for at in range(grid.cells.width)]
    has_comma = (options.decimal or choose_mark(split_numbers(cells), grid.usual_mark, letters)) == "comma"

    def shown(line: Line, cell: Cell) -> Cell:
        if has_comma and is_text(line, cell) and not re.fullmatch(r"\d+\.|12\.31\.\d+", cell.text):
            return replace(cell, text=cell.text.translate(str.maketrans(".,", ",.")))
        formats = grid.shown_in.get(_column(cell))
        scale = None if formats is None else formats[(line.row or 1) - 1]
        if scale is None or not (figure := numeral(cell)) or figure.value is None:
            return cell
        if scale in (PERCENT, PERCENT_SIGN):
            return replace(cell, text=f"{figure.value * (100 if scale == PERCENT else 1):.8f}%")
        value = figure.value * -scale / unit if scale < 0 else figure.value / min(scale, unit)
        return replace(cell, text=f"{value:.15g}")

    return [replace(line, cells=[shown(line, cell) for cell in line.cells]) for line in note.lines]


def _column(cell: Cell) -> int:
    return column_number(cell.letter or "A")
