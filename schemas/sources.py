"""What a run knows of the files that it was given, and of the tables in them."""

from dataclasses import dataclass, field

UNITS = {"dollars": 1.0, "thousands": 1e3, "millions": 1e6}
UNIT_NAMES = {scale: name for name, scale in UNITS.items()} | {1e9: "billions"}


@dataclass(frozen=True)
class Heading:
    """A column as the user sees it. A value that came from an option or a title has no letter."""

    caption: str
    letter: str | None = None
    field_row: int | None = None
    """Its own row, where fields run down the page."""
    place: str | None = None
    """Where a PDF prints it, such as "page 2, line 18.2"."""


@dataclass(frozen=True)
class Reading:
    """How a table's `units`, `year`, `segment` or company was read, or some `text` around it that changed nothing."""

    aspect: str
    value: str
    origin: str


@dataclass(frozen=True)
class Source:
    """One table in a file. A layout with a column for each year gives one source for each year."""

    source_id: int
    sheet: str | None
    input: str
    headings: dict[str, Heading]
    rows: int
    readings: tuple[Reading, ...] = ()


@dataclass
class File:
    """One file that a run was given, and what became of it."""

    name: str
    path: str
    sha256: str | None = None
    options: str = ""
    skipped: str | None = None
    """Why it was not loaded, if it was not."""
    already_loaded: bool = False
    """Whether it was skipped because the warehouse holds this content."""
    was_withdrawn: bool = False
    """Whether it was skipped because the run that loaded this content was withdrawn."""
    earlier_path: str | None = None
    """Where this content was loaded from, if the file has since been renamed or moved."""
    precedence: int = 0
    """The run that its figures date from. An unchanged file keeps that of its first load."""
    sources: list[Source] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    skipped_sheets: list[str] = field(default_factory=list)
