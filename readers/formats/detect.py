"""Which format a file is in, and the reader for it."""

from collections.abc import Iterator

from dtaflow.readers.formats.delimited import read_delimited, to_utf8
from dtaflow.readers.grid import Grid

PARQUET_MARK, ZIP_MARK, XLS_MARK = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grids(data: bytes, encoding: str | None) -> tuple[Iterator[Grid], bool]:
    """The file's sheets, and whether a code page was assumed. Its content tells its kind, not its name."""
    # Each library is imported only for a file that needs it.
    if data.startswith(PARQUET_MARK):
        from dtaflow.readers.formats.parquet import read_parquet

        return iter([read_parquet(data)]), False
    if data.startswith((ZIP_MARK, XLS_MARK)):
        from dtaflow.readers.formats.workbook import read_workbook

        return read_workbook(data), False
    text, assumed = to_utf8(data, encoding)
    return iter([read_delimited(text)]), assumed
