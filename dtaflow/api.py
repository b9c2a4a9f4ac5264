"""The Python API: the commands as functions, and the calculations on frames from `calculations`."""

import dataclasses
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, overload

import polars as pl

from dtaflow.calculations import DtaflowWarning as DtaflowWarning
from dtaflow.calculations import admissibility as admissibility
from dtaflow.calculations import calculate as calculate
from dtaflow.calculations import rbc as rbc
from dtaflow.calculations import split_with_profit_surplus as split_with_profit_surplus
from dtaflow.flows import dry_run, exports, outputs
from dtaflow.flows.delivery import keeping_published
from dtaflow.flows.engines import run_on
from dtaflow.flows.request import (
    ChargeBasis,
    DecimalMark,
    ExportFormat,
    Segment,
    Signs,
    Units,
    bad_option,
    make_request,
)
from dtaflow.reports.content.summary import failures, summary_text
from dtaflow.schemas.errors import DtaflowError, worded_for
from dtaflow.schemas.findings import errors
from dtaflow.warehouse.opening import reading
from dtaflow.warehouse.query import run_query

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class RunResult:
    """A run that published."""

    run_id: int
    status: int
    """0; 1 where rows were set aside; 3 where the report, the export or the proposed map failed."""
    warehouse: Path
    findings: pl.DataFrame
    summary: str


@dataclass(frozen=True)
class CheckResult:
    """What a run would do."""

    status: int
    """0; 1 where rows would be set aside; 2 where nothing would be published."""
    findings: pl.DataFrame
    summary: str


def run(
    *paths: PathLike,
    warehouse: PathLike = "dta.duckdb",
    units: Units | None = None,
    segment: Segment | None = None,
    year: int | None = None,
    company: str | None = None,
    map: PathLike | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    charge_basis: ChargeBasis = "acl",
    strict: bool = False,
    reload: bool = False,
    engine: Literal["auto", "prefect", "local"] = "auto",
    dask: str | None = None,
    report: PathLike | None = None,
    export: PathLike | None = None,
    export_format: ExportFormat = "parquet",
    recalculate: bool = False,
    replace: bool = False,
    signs: Signs | None = None,
    year_end: bool = False,
    ignore_rows: str | None = None,
) -> RunResult:
    """Do what `dtaflow run` does, and return the result. Raise DtaflowError where nothing is published."""
    with worded_for("python"):
        request = make_request(paths, warehouse, locals())
        summary = dataclasses.replace(keeping_published(lambda: run_on(engine, request)), audience="python")
    if summary.run_id is None:
        option = errors(summary.findings)["option"].drop_nulls().first()
        raise DtaflowError(summary_text(summary), code="not_published", option=str(option) if option else None)
    for failure in failures(summary):
        warnings.warn(f"Run {summary.run_id} is published, but: {failure}", DtaflowWarning, stacklevel=2)
    return RunResult(summary.run_id, summary.status, summary.warehouse, summary.findings, summary_text(summary))


def check(
    *paths: PathLike,
    warehouse: PathLike = "dta.duckdb",
    units: Units | None = None,
    segment: Segment | None = None,
    year: int | None = None,
    company: str | None = None,
    map: PathLike | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    charge_basis: ChargeBasis = "acl",
    strict: bool = False,
    reload: bool = False,
    replace: bool = False,
    signs: Signs | None = None,
    year_end: bool = False,
    ignore_rows: str | None = None,
) -> CheckResult:
    """Return what a run would do, and write nothing. Raise DtaflowError where a file cannot be read."""
    with worded_for("python"):
        summary = dataclasses.replace(dry_run.check(make_request(paths, warehouse, locals())), audience="python")
    return CheckResult(summary.status, summary.findings, summary_text(summary))


@overload
def explain(
    company: str | None = None,
    *,
    block: str | None = None,
    year: int | None = None,
    warehouse: PathLike = ...,
    format: Literal["text"] = "text",
) -> str: ...
@overload
def explain(
    company: str | None = None,
    *,
    block: str | None = None,
    year: int | None = None,
    warehouse: PathLike = ...,
    format: Literal["json"],
) -> dict[str, Any]: ...
def explain(
    company: str | None = None,
    *,
    block: str | None = None,
    year: int | None = None,
    warehouse: PathLike = "dta.duckdb",
    format: Literal["text", "json"] = "text",
) -> str | dict[str, Any]:
    """Return every step from a company's or a block's inputs to its results, as text or as a dict."""
    if format not in ("text", "json"):
        raise bad_option("format", format, "Use one of: text, json")
    with worded_for("python"):
        form = outputs.explanation_json if format == "json" else outputs.explanation
        return form(Path(warehouse), _as_id(company), _as_year(year), _as_id(block))


def report(
    out: PathLike,
    *,
    company: str | None = None,
    block: str | None = None,
    year: int | None = None,
    segment: Segment | None = None,
    state: str | None = None,
    group: str | None = None,
    warehouse: PathLike = "dta.duckdb",
) -> Path:
    """Write the study, or one company's or block's report, to an .html or .xlsx file. Return its path.

    A name that ends in .csv gets the company's journal to post.
    """
    with worded_for("python"):
        outputs.write_report(
            Path(warehouse),
            Path(out),
            _as_id(company),
            _as_year(year),
            _as_id(block),
            segment=segment,
            state=state,
            group=_as_id(group),
        )
    return Path(out)


def _as_id(given: object) -> str | None:
    """Return an id as text, since an NAIC code is easily typed as a number."""
    return None if given is None else str(given)


def _as_year(given: object) -> int | None:
    """Return a year as a plain number, since it may come as text or from NumPy."""
    if given is not None and not str(given).isdecimal():
        raise bad_option("year", given, "Give it as a number, such as 2024")
    return None if given is None else int(str(given))


def export(folder: PathLike, *, format: ExportFormat = "parquet", warehouse: PathLike = "dta.duckdb") -> list[Path]:
    """Write one file for each published table, and one of the findings. Return their paths."""
    with worded_for("python"):
        return exports.export(Path(warehouse), Path(folder), format)


def query(sql: str, *, warehouse: PathLike = "dta.duckdb") -> pl.DataFrame:
    """Return the rows of one read-only SELECT."""
    with worded_for("python"), reading(Path(warehouse)) as db:
        return run_query(db, sql)
