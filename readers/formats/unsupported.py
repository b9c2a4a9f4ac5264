"""Recognizes formats that dtaflow does not read, so that the error can name the format and the remedy."""

import re
from typing import NoReturn

from dtaflow.schemas.errors import DtaflowError

UNPACK = "Unpack it, and name the files or their folder."
EXPORT = "Export the table as .xlsx or CSV."
SIGNATURES = {
    rb"\s*%PDF-": ("a PDF document, which is read only as an annual statement, and only unpacked", ""),
    rb"BZh\d1AY": ("a bzip2 compressed file", UNPACK),
    rb"\xfd7zXZ\0": ("an xz compressed file", UNPACK),
    rb"7z\xbc\xaf": ("a 7z compressed archive", UNPACK),
    rb"Rar!\x1a": ("a RAR compressed archive", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard compressed file", UNPACK),
    rb"\x1f\x8b": ("a gzip file inside another", UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", UNPACK),
    rb"SQLite format 3\0": ("a SQLite database", EXPORT),
    rb".{8}DUCK.\0": ("a DuckDB database", "Give a warehouse with {warehouse}, or export the table as CSV."),
    rb".{4}Standard (Jet|ACE) DB": ("an Access database", EXPORT),
    rb"ARROW1|FEA1": ("an Arrow (Feather) file", "Export the table as Parquet or CSV."),
    rb"Obj\x01": ("an Avro file", "Export the table as Parquet or CSV."),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS data set", EXPORT),
    rb"<stata_dta>": ("a Stata data set", EXPORT),
    rb"\$FL[23]@": ("an SPSS data set", EXPORT),
    rb"\{\\rtf": ("a rich text (RTF) document", EXPORT),
    rb"ID;P[^\n]*\n[A-Z];": ("a SYLK spreadsheet", EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", EXPORT),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"\n]*"\s*:|\[\s*\[)': ("a JSON file, which dtaflow does not read", EXPORT),
}
CONTENTS = {
    "word/|worddocument": ("a Word document", EXPORT),
    "ppt/|powerpoint document": ("a PowerPoint presentation", EXPORT),
    r".*\.iwa$": ("an Apple Numbers file", "In Numbers, choose File, Export To, Excel."),
    r"content\.xml$": ("an OpenDocument file, but not a spreadsheet", EXPORT),
    "__substg": ("an Outlook message", "Save its attachment, and name that."),
}


def refuse_by_signature(data: bytes) -> None:
    """Raise if the file starts with the signature of an unsupported format."""
    for mark, (kind, advice) in SIGNATURES.items():
        if re.match(mark, data[:2000], re.DOTALL):
            raise DtaflowError(f"it is {kind}.", code="format_not_supported", advice=advice)


def refuse_container(names: set[str], otherwise: tuple[str, str]) -> NoReturn:
    """Raise for a zip or Office container that is not a workbook, naming its kind from the entries in it.

    `otherwise` is the kind and the advice to give if no entry is recognized.
    """
    known = (what for pattern, what in CONTENTS.items() if any(re.match(pattern, name) for name in names))
    kind, advice = next(known, otherwise)
    raise DtaflowError(f"it is {kind}.", code="format_not_supported", advice=advice)
