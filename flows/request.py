"""A run's options, declared once. The command's flags, the Python API and the Prefect deployment all come from here.

This module imports nothing heavy, so that `dtaflow --help` is instant.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Literal

from dtaflow.schemas.advice import CHOICES
from dtaflow.schemas.errors import DtaflowError

Units = Literal["dollars", "thousands", "millions"]
Segment = Literal["life", "pc", "health", "fraternal"]
DecimalMark = Literal["point", "comma"]
Signs = Literal["signed", "unsigned"]
ChargeBasis = Literal["acl", "c0"]
ExportFormat = Literal["parquet", "csv", "excel-csv"]
IF_UNSAID = "for files that do not say"


def _option(help: str, metavar: str | None = None, default: object = None) -> Any:
    return field(default=default, metadata={"help": help, "metavar": metavar})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a run reads its files, calculates and delivers its results."""

    __pydantic_config__: ClassVar = {"extra": "forbid", "coerce_numbers_to_str": True}

    units: Units | None = _option(IF_UNSAID)
    segment: Segment | None = _option(IF_UNSAID)
    year: int | None = _option(IF_UNSAID, "YEAR")
    company: str | None = _option(IF_UNSAID, "ID")
    map: Path | None = _option("your own captions, each beside the column that it means", "FILE")
    decimal: DecimalMark | None = _option("the decimal mark, where the numbers do not show it")
    encoding: str | None = _option("the code page of text that is not Unicode (default: cp1252)")
    signs: Signs | None = _option("whether liabilities carry their own minus sign, where the file cannot prove it")
    year_end: bool = _option("the file is of the year-end, whatever its title or period says", default=False)
    ignore_rows: str | None = _option("rows that are no items, such as 12,30-34; or none if every row is one", "ROWS")
    charge_basis: ChargeBasis = _option("add the DTABG charge to ACL whole, or halved", default="acl")
    strict: bool = _option("publish nothing if any row has an error", default=False)
    report: Path | None = _option("after a run publishes, write the study to this .html or .xlsx", "FILE")
    export: Path | None = _option("after a run publishes, export the tables to this folder", "DIR")
    export_format: ExportFormat = _option("default: parquet", default="parquet")
    replace: bool = _option("take back all that earlier versions of these files gave and they now lack", default=False)
    reload: bool = _option("load files even if they have been loaded before", default=False)
    recalculate: bool = _option("calculate again without loading a file, as after an upgrade", default=False)
    dask: str | None = _option("spread scenario batches over this Dask scheduler's workers", "ADDRESS")
    command: str = "run"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        """Return pydantic's schema, in which a blank option takes its default, as an empty form field should."""
        from pydantic_core.core_schema import no_info_before_validator_function

        def without_blanks(given: Any) -> Any:
            return {k: v for k, v in given.items() if v not in (None, "")} if isinstance(given, dict) else given

        return no_info_before_validator_function(without_blanks, handler(source))

    def __post_init__(self) -> None:
        if self.year is not None and not 1900 <= self.year <= 2200:
            raise bad_option("year", self.year, "Give it in full, such as 2024")
        if self.ignore_rows and not re.fullmatch(r"none|\d{1,7}(-\d{1,7})?(, ?\d{1,7}(-\d{1,7})?)*", self.ignore_rows):
            raise bad_option("ignore_rows", self.ignore_rows, "Give row numbers, such as 12,30-34, or none")
        try:
            b"a".decode(self.encoding or "ascii", errors="ignore")
        except LookupError as error:
            problem = f"There is no encoding {self.encoding!r}. Try cp1252, cp850 or mac-roman."
            raise DtaflowError(problem, code="bad_option", option="encoding") from error


@dataclass(frozen=True, kw_only=True)
class Request(Options):
    """The options, with the files to load and the warehouse to publish."""

    paths: tuple[Path, ...] = ()
    warehouse: Path = Path("dta.duckdb")
    withdraw: int | None = None
    """The run whose rows are to be taken back."""

    def options(self) -> dict[str, Any]:
        """Return the options alone, with paths as text, as a Prefect deployment takes them."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}


OPTIONS = {option.name: option for option in fields(Options)}


def make_request(
    paths: Iterable[str | PathLike[str]], warehouse: str | PathLike[str], given: Mapping[str, Any]
) -> Request:
    """Return a checked request. Of `given`, which may hold a command's other arguments too, only the options count."""
    from pydantic import TypeAdapter, ValidationError

    values = {name: value for name, value in given.items() if name in OPTIONS}
    values |= {name: Path(value) for name, value in values.items() if isinstance(value, PathLike)}
    try:
        return TypeAdapter(Request).validate_python(
            values | {"paths": [*map(Path, paths)], "warehouse": Path(warehouse)}
        )
    except ValidationError as failure:
        first = failure.errors()[0]
        raise bad_option(str(first["loc"][0]), first["input"], first["msg"]) from failure


def bad_option(name: str, value: object, reason: str = "") -> DtaflowError:
    """Return the error for a value that an option cannot take."""
    choices = CHOICES.get(name, ())
    remedy = f"Use one of: {', '.join(choices)}" if choices else reason
    return DtaflowError(f"{name} cannot be {value!r}. {remedy}.", code="bad_option", option=name)
