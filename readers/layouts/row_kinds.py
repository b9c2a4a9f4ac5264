"""Find the rows under a header that are not records: headings, repeats of the header, and the next table's header."""

import re
from collections.abc import Mapping

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import is_figure, is_keyed_record, is_note, is_sign_off
from dtaflow.readers.layouts.captions import count_captions, known_captions
from dtaflow.readers.layouts.columns import FIGURES
from dtaflow.readers.layouts.context import Text, is_label, with_claims
from dtaflow.readers.layouts.header import ROWS_SEARCHED, Header, header_at
from dtaflow.readers.values.prose import is_boilerplate
from dtaflow.readers.values.spellings import UNKNOWN, parse_period


def scan_rows(
    grid: Grid, header: Header, own_captions: Mapping[str, str], hint: str
) -> tuple[list[int], list[int], Header | None]:
    """Return the rows of headings, the rows that repeat the header, and the next table's header if there is one."""
    headings: list[int] = []
    repeats: list[int] = []
    own_rows = grid.texts(header.top, header.first_data_row)
    for row in _possible_non_records(grid, header, own_captions):
        if repeats and row <= repeats[-1]:
            continue
        [cells] = grid.texts(row, row + 1)
        if is_keyed_record(header, cells):
            continue
        top = row - (header.row - header.top)
        after_text = bool(headings) and not any(any(line) for line in grid.texts(headings[-1] + 1, top)[:3])
        if grid.texts(top, top + len(own_rows)) == own_rows and not after_text:
            repeats += range(top, top + len(own_rows))
        elif is_sign_off(cells) or _is_page_header(header, cells):
            headings.append(row)
        elif _is_header(grid, header, row, cells, own_captions, after_text):
            return headings, repeats, header_at(grid, row, header.first_data_row, own_captions, hint)
        elif _is_heading(header, cells):
            headings.append(row)
    return headings, repeats, None


def _possible_non_records(grid: Grid, header: Header, own_captions: Mapping[str, str]) -> list[int]:
    """Return the rows that may not be records: they hold no figure, and are nearly empty or have words for figures."""
    figures = [str(column.index) for column in header.holding(*FIGURES)]
    rows = grid.cells.with_row_index("at").slice(header.first_data_row)
    number, year_or_date = r"^[^A-Za-z]*\d[^A-Za-z]*$", r"^(19|20)\d\d$|^\d+[/-]\d+[/-]\d+"
    # A row with a number in any column of figures is a record, unless that number could be a year or a date.
    for name in figures:
        maybe = ~pl.col(name).str.contains(number).fill_null(False) | pl.col(name).str.contains(year_or_date)
        rows = rows.filter(maybe)
    if rows.is_empty():
        return []
    cells = [pl.col(name).str.strip_chars().replace("", None) for name in grid.cells.columns]
    letters = [
        cell.str.to_lowercase().str.replace_all("&", "and").str.replace_all(r"\(.*\)|\bfy|\d ?y\b|[^a-z]", "")
        for cell in cells
    ]
    known = sorted({re.sub(r"\d", "", caption) for caption in (*known_captions(), *own_captions)})
    words = [
        cells[int(n)].str.contains("[A-Za-z]{3}") & ~cells[int(n)].str.to_uppercase().is_in(UNKNOWN) for n in figures
    ]
    filled = pl.sum_horizontal(cell.is_not_null() for cell in cells)
    odd = (
        filled.is_between(1, 2)
        | (pl.sum_horizontal(text.is_in(known) for text in letters) >= 2)
        | pl.any_horizontal(False, *words)
        | pl.any_horizontal(cell.str.contains(r"(?i)\b(by|preparer|reviewer|approver|page|run)\b") for cell in cells)
        | (
            (filled > 2)
            & ~pl.any_horizontal(cell.str.contains(r"^(?:FY)?[^A-Za-z]+Y?$").fill_null(False) for cell in cells)
        )
    )
    return list(rows.filter(odd)["at"])


def _is_header(
    grid: Grid, header: Header, row: int, cells: list[str], own_captions: Mapping[str, str], after_text: bool
) -> bool:
    named = {column.name: cells[column.index] for column in header.columns if column.name}
    if parse_period(named.get("year", "")) or is_label_row(cells) or sum(map(bool, cells)) < 2:
        return False
    [known] = count_captions([cells], own_captions)
    key_again = any(header.captions.column(cell) in (header.table.key[0], "entity_key") for cell in cells)
    over_figures = [cells[column.index] for column in header.holding(*FIGURES)]
    words = sum(bool(re.search("[A-Za-z]{3}", cell)) and cell.upper() not in (*UNKNOWN, "XXX") for cell in over_figures)
    set_apart = after_text or not any(grid.texts(row - 1, row)[0])
    # After a gap, words in place of figures head another table, whose rows must not be read as part of this one.
    if known >= 3 or (key_again and (known >= 2 or words > 0)):
        return True
    # With no figures below them, the words belong to this table's foot.
    return (
        set_apart
        and (words >= min(2, len(over_figures) or 2) or _heads_a_narrow_table(grid, header, row, cells))
        and any(is_figure(cell) for line in grid.texts(row + 1, row + ROWS_SEARCHED) for cell in line)
    )


def _is_page_header(header: Header, cells: list[str]) -> bool:
    """Return whether the row is a printed page's header or footer: it has no figure, but a run date or page number."""
    stamped = any(is_boilerplate(cell) and re.search(r"[\d:]", cell) for cell in cells)
    keys = [cells[column.index] for column in header.columns if column.name in (*header.table.key, "kind")]
    return stamped and not any(map(is_figure, cells)) and (len(keys) < 2 or not all(keys)) and len(header.table.key) > 1


def _heads_a_narrow_table(grid: Grid, header: Header, row: int, cells: list[str]) -> bool:
    """Return whether a row of words heads another table: neither it nor the next row is a record of this one."""
    below = next(iter(grid.texts(row + 1, row + 2)), [])
    if is_note(cells) or sum(map(bool, below)) < 2 or not all(re.search("[A-Za-z%]", cell) for cell in cells if cell):
        return False
    [first] = grid.texts(header.first_data_row, header.first_data_row + 1)
    # A record of this table would have a year or a company code in these columns.
    marks = [
        c.index for c in header.columns if c.name in ("year", "company_id") and re.search(r"\d{3}", first[c.index])
    ]
    ours = any(parse_period(line[at]) or re.fullmatch(r"\d{3,5}", line[at]) for at in marks for line in (cells, below))
    no_figures = not any(line[column.index] for column in header.holding(*FIGURES) for line in (cells, below))
    coded = [at for at in marks if header.columns[at].name == "company_id"]
    foreign = bool(coded) and not any(re.search(r"\d", line[coded[0]]) for line in (cells, below))
    return (bool(marks) and not ours) or (foreign and no_figures)


def _is_heading(header: Header, cells: list[str]) -> bool:
    """Return whether the row is one cell of text, or a label and its value. A lone id or name is a record."""
    filled = [(column, cells[column.index]) for column in header.columns if cells[column.index]]
    if not filled or len(filled) > 1 + is_label(filled[0][1]):
        return False
    column, text = filled[0]
    if len(header.table.key) == 1:
        return is_note(cells)
    if text.isdigit() and parse_period(text):
        dated = "year" in header.names or any(column.period for column in header.columns)
        return column.name != "year" and not dated
    if len(filled) == 2 or is_note(cells) or _makes_a_sure_claim(text):
        return True
    a_name_alone = column.name == "company_name" and column.index > min(c.index for c in header.columns if c.caption)
    wordy = bool(re.search("[A-Za-z]{2}", text)) and (" " in text or (text.rstrip(":").isalpha() and len(text) > 3))
    return wordy and not a_name_alone and column not in header.holding(*FIGURES)


def _makes_a_sure_claim(text: str) -> bool:
    return any(claim.sure for claim in with_claims(Text(text, "", is_title=True)).claims)


def is_label_row(cells: list[str]) -> bool:
    """Return whether any cell of the row is a label that ends in a colon."""
    return any(cell.endswith(":") for cell in cells)
