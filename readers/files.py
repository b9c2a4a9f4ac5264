"""Read a spreadsheet or text file into the rows of each input that it holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from dtaflow.readers.formats.detect import read_grids
from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import find_body
from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.context import Text
from dtaflow.readers.layouts.covers import about_sheet, cover_texts, margin_texts
from dtaflow.readers.layouts.guessed_captions import guess_captions, with_guesses
from dtaflow.readers.layouts.header import Header, header_at
from dtaflow.readers.layouts.layout import apply_mapped_letters
from dtaflow.readers.layouts.lookalikes import Lookalike, continues_workpaper, find_lookalike
from dtaflow.readers.layouts.record_captions import RECORD_CAPTIONS
from dtaflow.readers.layouts.schedule_p import lines_across, split_by_line
from dtaflow.readers.layouts.settings import supplied_names
from dtaflow.readers.layouts.sheet import Loaded, read_part
from dtaflow.readers.layouts.tables import Part, find_parts, first_header_row, side_by_side
from dtaflow.readers.layouts.transposed import find_transposed
from dtaflow.readers.layouts.unknown_columns import as_year_end, judge_unknown_columns
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import prefix_errors
from dtaflow.readers.printed.typed import TypedNote, find_typed_note, read_typed_note
from dtaflow.readers.values.spellings import normalize
from dtaflow.schemas import company_year
from dtaflow.schemas.audit import AUDIT
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine, notice
from dtaflow.schemas.sources import File

NO_HEADER, NO_ROWS = "no header of an input was found", "it has a header but no rows"
USE_A_MAP = "Or list your own captions in a file, and give {map}."
IF_MISTAKEN = "If that is wrong, rename the column, or map its caption with {map}."
NAME_THE_COLUMNS = f"Name the columns as `dtaflow template` does. {USE_A_MAP}"
AWAITS_A_MAP = "with no account map, this trial balance was taken as support for the differences"
_REPORT_STAMP = re.compile(r"From run \d+ of .*, by dtaflow \d")


@dataclass(frozen=True)
class _Skipped:
    """Hold a sheet or table that was not loaded, why not, and the input that it looks like, if any."""

    place: str
    reason: str
    lookalike: Lookalike | None


def read_file(
    data: bytes, file: File, named_by_user: bool, options: ReadOptions, source_ids: Iterator[int], has_map: bool = False
) -> tuple[list[Loaded], pl.DataFrame]:
    """Return the rows of every table that is an input, and the findings. Record on `file` what was read or skipped.

    `has_map` says that another file or an earlier run gives an account map.
    """
    try:
        grids, assumed_encoding = read_grids(
            data, options.encoding, lambda top: first_header_row(top, options.captions)[1] > 0
        )
    except DtaflowError:
        if named_by_user or not file.name.lower().endswith(".txt"):
            raise
        grids, assumed_encoding = iter([]), False
    loaded: list[Loaded] = []
    findings, reasons = [], []
    inputs, skipped = list[Part](), list[_Skipped]()
    sheet_names, covers = list[str](), list[Text]()
    notes: list[TypedNote] = []
    sheets = list(grids)
    for at, (row, guesses) in guess_captions(sheets, options.captions).items():
        sheets[at], captions = with_guesses(sheets[at], row, guesses)
        options = replace(options, captions={**captions, **options.captions})
        where = f"Sheet {sheets[at].sheet}: " if sheets[at].sheet else ""
        findings += [notice("caption_guessed", f"{where}{g}", advice=IF_MISTAKEN, file=file.name) for g in guesses]
    for grid in sheets:
        if not named_by_user and _is_our_report(grid):
            file.skipped = "it is a report that dtaflow wrote, not an input"
            return [], combine([])
        sheet_names += [grid.sheet] if grid.sheet else []
        if note := find_typed_note(grid):
            notes.append(note)
            continue
        with prefix_errors(sheet=grid.sheet):
            hint = f"{Path(file.name).name} {grid.sheet or ''}" if len(sheets) == 1 else grid.sheet or file.name
            parts = _parts(grid, options, hint)
            verdicts = [_why_not_an_input(part, options) for part in parts]
        found = [part for part, reason in zip(parts, verdicts, strict=True) if reason is None]
        inputs += [replace(part, workbook_texts=margin_texts(grid)) for part in found]
        skipped += _skipped(grid, parts, verdicts, options)
        reasons += [reason or NO_ROWS for reason in verdicts] or [NO_HEADER]
        if grid.sheet and None not in verdicts:
            file.skipped_sheets.append(grid.sheet)
            covers += cover_texts(grid)
    # A template has a sheet for every input, and most are left empty.
    filled = (part for part in inputs if find_body(part.grid, part.header, part.start, part.stop).cells.height)
    given = {part.header.table.name for part in filled} | ({"account_map"} if has_map else set())
    for part in inputs:
        if reason := _why_only_support(part, given):
            skipped.append(_Skipped(_place(part, 1), reason, None))
            file.skipped_sheets += [part.grid.sheet] if part.grid.sheet else []
    skipped = list({(table.place, table.reason): table for table in skipped}.values())
    file.skipped_sheets = list(dict.fromkeys(file.skipped_sheets))
    inputs = [line for part in inputs if not _why_only_support(part, given) for line in split_by_line(part, file.name)]
    # A sheet of notes may come last, so no table is read until every sheet has been seen.
    for part in inputs:
        part.workbook_texts = part.workbook_texts or about_sheet(covers, part.grid.sheet or "", sheet_names)
        with prefix_errors(sheet=part.grid.sheet):
            if part.error:
                raise part.error
            judged = judge_unknown_columns(as_year_end(part) if options.year_end else part, options)
            sources, unused = read_part(judged, options, source_ids)
        loaded += sources
        file.unused_columns += [caption for caption in unused if caption not in file.unused_columns]
    for note in notes:
        workbook_texts = margin_texts(note.grid) or about_sheet(covers, note.grid.sheet or "", sheet_names)
        with prefix_errors(sheet=note.grid.sheet):
            sources, about_note = read_typed_note(note, workbook_texts, options, source_ids)
        loaded += sources
        findings.append(about_note)
    file.sources = [part.source for part in loaded]
    findings += [_not_loaded(table, file) for table in skipped]
    if not loaded:
        file.skipped = max(reasons, key=len, default="not an input")
        file.skipped = next((table.reason for table in skipped if table.lookalike), file.skipped)
        if named_by_user and NO_ROWS not in reasons:
            raise DtaflowError(f"{file.skipped}.", code="no_input_found", advice=NAME_THE_COLUMNS)
    elif assumed_encoding:
        message = "It is not UTF-8, and was read as Windows-1252."
        advice = "If names look wrong, give {encoding}."
        findings.append(notice("encoding_assumed", message, advice=advice, file=file.name))
    return loaded, combine([*findings, *(part.findings for part in loaded)])


def _why_only_support(part: Part, given: set[str]) -> str | None:
    """Return why a table only supports the finished differences in its workbook, or None to load it."""
    if "differences" not in given or part.header.table.name not in given:
        return None
    if part.header.table.name == "trial_balance" and "account_map" not in given:
        return AWAITS_A_MAP
    if lines_across(part.header) and "unpaidlosses" not in normalize(part.grid.sheet or ""):
        return "it was taken as support for the differences; to discount its losses, name the sheet unpaid_losses"
    return None


def _skipped(grid: Grid, parts: list[Part], verdicts: list[str | None], options: ReadOptions) -> Iterator[_Skipped]:
    """Yield what the sheet holds that was not loaded and is worth a word. A cover or a page of notes is not."""
    passed_over = not grid.hidden and None not in verdicts and not any(_is_published_table(p.header) for p in parts)
    if passed_over and (lookalike := find_lookalike(grid, 0, grid.cells.height, options.captions)):
        reason = next((reason for reason in verdicts if reason and reason.startswith("it looks like")), None)
        yield _Skipped(
            f"Sheet {grid.sheet}" if grid.sheet else "The file", reason or _resemblance(lookalike), lookalike
        )
        return
    above = None
    for part, reason in zip(parts, verdicts, strict=True):
        header, lookalike = part.header, None
        if reason is None:
            above = header
        elif None in verdicts:
            lookalike = find_lookalike(part.grid, header.top, part.stop, options.captions)
            if not lookalike and above and continues_workpaper(part.grid, above, part.start, part.stop):
                captions = [column.caption for column in header.columns if column.caption and column.name != IGNORED]
                lookalike = Lookalike(above.table.name, header.row, captions, is_support=False)
            yield _Skipped(_place(part, len(parts)), _resemblance(lookalike) if lookalike else reason, lookalike)
        elif len(header.names) >= 2 and not _is_published_table(header):
            if header.table.name in RECORD_CAPTIONS and len(header.names) >= 3 and not grid.hidden:
                lookalike = Lookalike("differences", header.row, [], is_support=True)
            yield _Skipped(_place(part, len(parts)), reason, lookalike)


def _resemblance(lookalike: Lookalike) -> str:
    captions = ", ".join(caption[:40] for caption in lookalike.captions[:8])
    return (
        f"it looks like {lookalike.input}, but row {lookalike.row + 1} does not have that input's captions ({captions})"
    )


def _not_loaded(table: _Skipped, file: File) -> pl.DataFrame:
    """Return an error for a skipped table that looks like an input, and a warning for any other.

    A pivot table or a ledger beside the input that it supports is not an error.
    """
    message, like = f"{table.place} was not loaded: {table.reason}.", table.lookalike
    if not like or (like.is_support and any(source.input == like.input for source in file.sources)):
        return notice("not_loaded", message, file=file.name)
    advice = f"{NAME_THE_COLUMNS} If it is not an input, hide the sheet or move it out."
    return notice("input_not_loaded", message, "error", advice=advice, file=file.name)


def _is_our_report(grid: Grid) -> bool:
    return any(_REPORT_STAMP.search(cell) for row in grid.texts(0, 3) for cell in row[:1])


def _parts(grid: Grid, options: ReadOptions, hint: str) -> list[Part]:
    own_captions = options.captions
    row, captions = first_header_row(grid, own_captions)
    if not captions:
        return []
    header = header_at(grid, row, 0, own_captions, hint)
    # A ledger has accounts named like a statement's lines, which would pass for captions down the page.
    is_records = header.table.name in RECORD_CAPTIONS and header.is_complete
    transposed = None if is_records else find_transposed(grid, row, own_captions, hint, options.year)
    if transposed:
        parts = [transposed]
    else:
        parts = [
            part
            for half in side_by_side(grid, row, own_captions, hint)
            for part in find_parts(half, row, own_captions, hint)
        ]
    # A ledger has accounts named like a statement's lines, such as "Surplus", but they are not the filed figures.
    if parts and all(
        part.header.table.name == "statements" and "company_id" not in part.header.names for part in parts
    ):
        lookalike = find_lookalike(grid, 0, grid.cells.height, own_captions)
        if lookalike and lookalike.input == "differences" and (transposed or lookalike.row < row):
            return []
    return [replace(part, header=apply_mapped_letters(part.grid, part.header)) for part in parts]


def _place(part: Part, tables: int) -> str:
    sheet = part.grid.sheet
    if tables == 1:
        return f"Sheet {sheet}" if sheet else "The file"
    return f"The table in rows {part.header.top + 1} to {part.stop}" + (f" of sheet {sheet}" if sheet else "")


def missing_columns(header: Header, supplied: frozenset[str] | set[str] = frozenset()) -> list[str]:
    """Return the required columns that a table lacks. The year is left out, since a title may give it."""
    return header.lacking(supplied)


def _is_published_table(header: Header) -> bool:
    """Return whether this is one of dtaflow's exports. Loaded, it would replace filed figures with computed ones."""
    captions = {column.caption for column in header.columns}
    published = [table.columns for name, table in MART.items() if name != "statements"] + [company_year.descriptions()]
    return any(captions >= set(columns) for columns in [*published, AUDIT["findings"][1]])


def _why_not_an_input(part: Part, options: ReadOptions) -> str | None:
    """Return why the table is skipped, or None to load it. Raise if it is plainly an input that cannot be read."""
    header = part.header
    if part.grid.hidden:
        return "it is hidden; unhide it to load it"
    if not header.names:
        return NO_HEADER
    if _is_published_table(header):
        return "it is a published table, not an input"
    unknown = [column.caption for column in header.columns if column.caption and column.name is None]
    not_known = f" (not known: {', '.join(caption[:40] for caption in unknown[:8])})" if unknown else ""
    if missing := missing_columns(header, supplied_names(part, options)):
        reason = f"it looks like {header.table.name}, but has no {' or '.join(missing)} column{not_known}"
        # A list of lots or accounts that lacks a column may be only support, in a workbook of other sheets.
        may_be_support = (
            header.table.name in RECORD_CAPTIONS
            and part.grid.sheet
            and normalize(part.grid.sheet) != normalize(header.table.name)
        )
        if not may_be_support and len(header.names) >= 3 and len(header.names) > len(unknown):
            remedy = "Add it, or give {company}." if missing == ["company_id"] else "Add it."
            remedy += " If it is a filed return, name the file or sheet tax_return." if missing == ["kind"] else ""
            raise DtaflowError(f"{reason}.", code="missing_column", advice=f"{remedy} {USE_A_MAP}")
        return reason
    # A scenario that sets nothing is the base case.
    if not header.names - set(header.table.key) and (header.table.name != "scenarios" or unknown):
        return f"it has no known column besides {' and '.join(sorted(header.names))}{not_known}"
    if header.names == {"company_name"}:
        return f"it has only names{not_known}"
    if part.grid.problem:
        raise DtaflowError(part.grid.problem, code="sheet_unreadable")
    if part.error:
        raise part.error
    return None
