"""The options with which the user supplies what a file does not state, such as its unit or year."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from dtaflow.readers.grid import DecimalMark


@dataclass(frozen=True)
class ReadOptions:
    """Hold the options that affect how a file is read."""

    units: str | None = None
    segment: str | None = None
    year: int | None = None
    company: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    signs: str | None = None
    year_end: bool = False
    ignore_rows: str | None = None
    """Spreadsheet rows to leave out, such as "12,30-34". "none" says that every row is an item."""
    captions: Mapping[str, str] = field(default_factory=dict)
    """The user's own captions, normalized, and the column that each names."""
    folders: Mapping[str, str] = field(default_factory=dict)
    """The captions and values of the folders named `column=value` that the file is in."""

    def fingerprint(self) -> str:
        """Return a text that is equal for two sets of options that read a file the same way."""
        given = {name: value for name, value in vars(self).items() if value and value != "dollars"}
        return json.dumps(given, sort_keys=True)
