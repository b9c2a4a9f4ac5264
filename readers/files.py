"""A file's bytes into rows of each input that it holds."""

from collections.abc import Iterator
from contextlib import nullcontext

import polars as pl

from dtaflow.readers.formats.detect import read_grids
from dtaflow.readers.layouts.header import Header, find_header
from dtaflow.readers.layouts.layout import missing_columns
from dtaflow.readers.layouts.sheet import Loaded, read_sheet
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import naming
from dtaflow.schemas import company_year
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine, notice
from dtaflow.schemas.sources import File


def read_file(
    data: bytes, file: File, named_by_user: bool, options: ReadOptions, source_ids: Iterator[int]
) -> tuple[list[Loaded], pl.DataFrame]:
    """Read every sheet that is an input, and note on `file` what was found."""
    try:
        grids, assumed_encoding = read_grids(data, options.encoding)
    except DtaflowError:
        if named_by_user or not file.name.lower().endswith(".txt"):
            raise
        grids, assumed_encoding = iter([]), False
    loaded: list[Loaded] = []
    findings, reasons = [], []
    for grid in grids:
        header = find_header(grid, options.captions, grid.sheet or file.name)
        with naming(f"sheet {grid.sheet}") if grid.sheet else nullcontext():
            reason = "it is hidden; unhide it to load it" if grid.hidden else _why_not_an_input(header)
            if header and not reason:
                sources, unused = read_sheet(grid, header, options, source_ids)
                loaded += sources
                file.unused_columns += unused
                reasons.append("it has a header but no rows")
                continue
        reasons.append(reason or "")
        file.skipped_sheets += [grid.sheet] if grid.sheet else []
        if header and len(header.names) >= 2 and not _is_published_table(header):
            place = f"Sheet {grid.sheet}" if grid.sheet else "The file"
            findings.append(notice("not_loaded", f"{place} was not loaded: {reason}.", file=file.name))
    file.sources = [part.source for part in loaded]
    if not loaded:
        file.skipped = max(reasons, key=len, default="not an input")
        if named_by_user and "it has a header but no rows" not in reasons:
            raise DtaflowError(f"{file.skipped}. Name the columns as `dtaflow template` does, or use --map.")
    elif assumed_encoding:
        message = "It is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding."
        findings.append(notice("encoding_assumed", message, file=file.name))
    return loaded, combine([*findings, *(part.findings for part in loaded)])


def _is_published_table(header: Header) -> bool:
    """An export shares columns with the inputs, and would overwrite filed figures with computed ones."""
    captions = {column.caption for column in header.columns}
    published = [table.columns for name, table in MART.items() if name != "statements"] + [company_year.descriptions()]
    return any(captions >= set(columns) for columns in published)


def _why_not_an_input(header: Header | None) -> str | None:
    if header is None:
        return "no header of an input was found"
    if _is_published_table(header):
        return "it is a published table, not an input"
    unknown = [column.caption for column in header.columns if column.caption and column.name is None]
    listed = f" (not known: {', '.join(caption[:40] for caption in unknown[:8])})" if unknown else ""
    if missing := missing_columns(header):
        reason = f"it looks like {header.table.name}, but has no {' or '.join(missing)} column{listed}"
        if len(header.names) >= 3 and len(header.names) > len(unknown):
            raise DtaflowError(f"{reason}. Add it, or name your own caption for it with --map.")
        return reason
    # A scenario that sets nothing is the base case.
    if not header.names - set(header.table.key) and (header.table.name != "scenarios" or unknown):
        return f"it has no known column besides {' and '.join(sorted(header.names))}{listed}"
    return None
