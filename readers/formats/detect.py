"""Recognizes a file's format from its content, and calls the reader for that format."""

import gzip
import io
import re
from collections.abc import Iterator

from dtaflow.readers.formats.damage import translate_parse_errors
from dtaflow.readers.formats.delimited import read_delimited, to_utf8
from dtaflow.readers.formats.open_document import read_ods
from dtaflow.readers.formats.sheets import SheetFilter, to_grids
from dtaflow.readers.formats.spreadsheet_xml import read_spreadsheet_xml
from dtaflow.readers.formats.unsupported import EXPORT, refuse_by_signature
from dtaflow.readers.formats.web_page import SAVE_AS_XLSX, read_web_page
from dtaflow.readers.formats.workbook import DAMAGED, compound_sheets, zipped_sheets
from dtaflow.readers.grid import Grid
from dtaflow.readers.limits import LIMITS
from dtaflow.schemas.errors import DtaflowError

PARQUET_SIGNATURE, XLS_SIGNATURE, GZIP_SIGNATURE = b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
HTML_TAG = rb"(?i)<(!doctype html|html|head|body|table|meta|div|style)[\s>]"


def read_grids(data: bytes, encoding: str | None, wanted: SheetFilter | None = None) -> tuple[Iterator[Grid], bool]:
    """Return the file's sheets, and whether a code page was assumed. The file's name plays no part.

    `wanted` is called with the top of each long sheet of a workbook. If it returns False, the rest is not read.
    """
    if data.startswith(GZIP_SIGNATURE):
        data = _gunzip(data)
    if data.startswith(PARQUET_SIGNATURE):
        # PyArrow is imported only for a file that needs it.
        from dtaflow.readers.formats.parquet import read_parquet

        return iter([read_parquet(data)]), False
    if data.startswith(ZIP_SIGNATURES):
        return to_grids(zipped_sheets(data), DAMAGED, wanted), False
    if data.startswith(XLS_SIGNATURE):
        return to_grids(compound_sheets(data), DAMAGED, wanted), False
    refuse_by_signature(data)
    text, assumed = to_utf8(data, encoding)
    head = text[:20_000].lstrip()
    if head.startswith(b"MIME-Version:"):
        raise DtaflowError(f"it is a web page archive (MHTML). {SAVE_AS_XLSX}", code="format_not_supported")
    if head.startswith(b"<"):
        if re.search(rb"<(\w+:)?Workbook\s[^>]*office:spreadsheet", head):
            damaged = f"it is a damaged Excel 2003 XML file. {SAVE_AS_XLSX}"
            return to_grids(read_spreadsheet_xml(text.decode()), damaged, wanted), assumed
        if b"opendocument.spreadsheet" in head:
            return to_grids(read_ods(text), DAMAGED, wanted), assumed
        if re.search(HTML_TAG, head):
            return iter([read_web_page(text.decode())]), assumed
        if head.startswith(b"<?xml") or text[-200:].rstrip().endswith(b">"):
            raise DtaflowError(f"it is an XML file, but not a spreadsheet. {EXPORT}", code="format_not_supported")
    return iter([read_delimited(text)]), assumed


def _gunzip(data: bytes) -> bytes:
    """Return the unpacked bytes. Their size is checked first, since a small file can unpack to any size."""
    with translate_parse_errors("it is a damaged gzip file. Download or compress it again."):
        stream, size = gzip.GzipFile(fileobj=io.BytesIO(data)), 0
        while piece := stream.read(1024**2):
            if (size := size + len(piece)) > LIMITS["bytes"]:
                raise DtaflowError(
                    f"it is a gzip file that, once unpacked, passes the limit of {LIMITS['bytes']:,} bytes. "
                    "Split it into several files.",
                    code="file_too_large",
                )
        return gzip.decompress(data)
