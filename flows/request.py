"""What a run is asked to do."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import UNITS
from dtaflow.schemas.statements import SEGMENTS
from dtaflow.transforms.capital.rbc import CHARGE_BASES

EXPORT_FORMATS = ("parquet", "csv", "excel-csv")
PATH_OPTIONS = ("map", "report", "export")


@dataclass(frozen=True)
class Request:
    paths: tuple[Path, ...] = ()
    warehouse: Path = Path("dta.duckdb")
    units: str | None = None
    segment: str | None = None
    year: int | None = None
    map: Path | None = None
    decimal: str | None = None
    encoding: str | None = None
    charge_basis: str = "acl"
    strict: bool = False
    reload: bool = False
    dask: str | None = None
    command: str = "run"
    company: str | None = None
    report: Path | None = None
    export: Path | None = None
    export_format: str = "parquet"
    recalculate: bool = False

    def __post_init__(self) -> None:
        choices: dict[str, Collection[str]] = {
            "units": UNITS,
            "segment": SEGMENTS,
            "decimal": ("point", "comma"),
            "charge_basis": CHARGE_BASES,
            "export_format": EXPORT_FORMATS,
        }
        for name, allowed in choices.items():
            if (value := getattr(self, name)) is not None and value not in allowed:
                raise DtaflowError(f"{name} cannot be {value!r}. Use one of: {', '.join(allowed)}.")
        if self.year is not None and not 1900 <= self.year <= 2200:
            raise DtaflowError(f"year cannot be {self.year}. Give it in full, such as 2024.")
        try:
            b"a".decode(self.encoding or "ascii", errors="ignore")
        except LookupError as error:
            raise DtaflowError(f"There is no encoding {self.encoding!r}. Try cp1252, cp850 or mac-roman.") from error


OPTIONS = [field.name for field in fields(Request) if field.name not in ("paths", "warehouse")]


def request_of(paths: Iterable[str | Path], warehouse: str | Path, options: Mapping[str, Any]) -> Request:
    if unknown := options.keys() - OPTIONS:
        raise DtaflowError(f"There is no option {min(unknown)!r}. Use any of: {', '.join(OPTIONS)}.")
    places = {name: Path(options[name]) if options.get(name) else None for name in PATH_OPTIONS}
    return Request(tuple(map(Path, paths)), Path(warehouse), **{**options, **places})
