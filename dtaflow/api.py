"""The Python API: the commands as functions. It also offers what `calculations` defines."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, overload

import polars as pl

from dtaflow.calculations import ChargeBasis
from dtaflow.calculations import DtaflowWarning as DtaflowWarning
from dtaflow.calculations import admissibility as admissibility
from dtaflow.calculations import calculate as calculate
from dtaflow.calculations import rbc as rbc
from dtaflow.calculations import split_with_profit_surplus as split_with_profit_surplus
from dtaflow.flows import exports, outputs, year_end
from dtaflow.flows.orchestration.engines import run_on
from dtaflow.flows.runner import Runner
from dtaflow.options import as_request
from dtaflow.reports.content.summary import failures, summary_text
from dtaflow.reports.forms.python_wording import for_files, reworded_errors, reworded_findings
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import RunSummary
from dtaflow.sql.query import run_query
from dtaflow.sql.warehouse import reading

PathLike = str | os.PathLike[str]
Units = Literal["dollars", "thousands", "millions"]
Segment = Literal["life", "pc", "health", "fraternal"]
ExportFormat = Literal["parquet", "csv", "excel-csv"]


@dataclass(frozen=True)
class RunResult:
    """A run that published."""

    run_id: int
    status: int
    """0; 1 where rows were set aside; 3 where the report or the export failed."""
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
    decimal: Literal["point", "comma"] | None = None,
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
) -> RunResult:
    """What `dtaflow run` does. Raises DtaflowError where nothing is published."""
    request = as_request(locals())
    with reworded_errors():
        summary = run_on(engine, request, lambda _: None)
    findings, text = _findings_and_text(summary)
    if summary.run_id is None:
        raise DtaflowError(text)
    for failure in failures(summary):
        warnings.warn(f"Run {summary.run_id} is published, but: {for_files(failure)}", DtaflowWarning, stacklevel=2)
    return RunResult(summary.run_id, summary.status, request.warehouse, findings, text)


def check(
    *paths: PathLike,
    warehouse: PathLike = "dta.duckdb",
    units: Units | None = None,
    segment: Segment | None = None,
    year: int | None = None,
    company: str | None = None,
    map: PathLike | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    charge_basis: ChargeBasis = "acl",
    strict: bool = False,
    reload: bool = False,
) -> CheckResult:
    """What `dtaflow check` does: a run that writes nothing. Raises DtaflowError where a file cannot be read."""
    request = as_request(locals() | {"command": "check"})
    with reworded_errors():
        summary = year_end.check(request, Runner())
    return CheckResult(summary.status, *_findings_and_text(summary))


def _findings_and_text(summary: RunSummary) -> tuple[pl.DataFrame, str]:
    """Both name keywords where the command's would name flags."""
    findings = reworded_findings(summary.findings, for_files)
    return findings, for_files(summary_text(replace(summary, findings=findings)))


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
    """Every step from a company's or a block's inputs to its results: as text, or as the JSON form's dict."""
    if format not in ("text", "json"):
        raise DtaflowError(f"format cannot be {format!r}. Use one of: text, json.")
    with reworded_errors():
        form = outputs.explanation_json if format == "json" else outputs.explanation
        return form(Path(warehouse), _as_id(company), year, _as_id(block))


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
    """Write the study, or one company's or block's report, to an .html or .xlsx file. Gives its path."""
    with reworded_errors():
        outputs.write_report(
            Path(warehouse),
            Path(out),
            _as_id(company),
            year,
            _as_id(block),
            segment=segment,
            state=state,
            group=_as_id(group),
        )
    return Path(out)


def _as_id(given: object) -> str | None:
    """An NAIC code is easily typed as a number."""
    return None if given is None else str(given)


def export(folder: PathLike, *, format: ExportFormat = "parquet", warehouse: PathLike = "dta.duckdb") -> list[Path]:
    """Write one file for each published table, and one of the findings. Gives their paths."""
    with reworded_errors():
        return exports.export(Path(warehouse), Path(folder), format)


def query(sql: str, *, warehouse: PathLike = "dta.duckdb") -> pl.DataFrame:
    """One read-only SELECT."""
    with reworded_errors(), reading(Path(warehouse)) as db:
        return run_query(db, sql)
