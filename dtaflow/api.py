"""The Python API: the commands as functions, and the calculations on Polars frames."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, overload

import polars as pl

from dtaflow.flows import exports, outputs, year_end
from dtaflow.flows.in_memory import calculate_frames
from dtaflow.flows.orchestration.engines import run_on
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.reports.content.findings import finding_lines
from dtaflow.reports.content.summary import failures, summary_text
from dtaflow.reports.forms.python_wording import for_files, for_frames, reworded_errors, reworded_findings
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import errors
from dtaflow.schemas.run import RunSummary
from dtaflow.sql.query import run_query
from dtaflow.sql.warehouse import reading
from dtaflow.transforms.provisions.uk_office import SurplusSplit, split_surplus

PathLike = str | os.PathLike[str]
ChargeBasis = Literal["acl", "c0"]
Units = Literal["dollars", "thousands", "millions"]
Segment = Literal["life", "pc", "health", "fraternal"]
ExportFormat = Literal["parquet", "csv", "excel-csv"]


class DtaflowWarning(UserWarning):
    """The findings of a calculation that returns one table, or the failure of a run's report or export."""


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
    request = Request(
        paths=tuple(Path(path) for path in paths),
        warehouse=Path(warehouse),
        units=units,
        segment=segment,
        year=year,
        company=company,
        map=Path(map) if map else None,
        decimal=decimal,
        encoding=encoding,
        charge_basis=charge_basis,
        strict=strict,
        reload=reload,
        dask=dask,
        report=Path(report) if report else None,
        export=Path(export) if export else None,
        export_format=export_format,
        recalculate=recalculate,
    )
    with reworded_errors():
        summary = run_on(engine, request, lambda _: None)
    findings, text = _told(summary)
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
    request = Request(
        paths=tuple(Path(path) for path in paths),
        warehouse=Path(warehouse),
        units=units,
        segment=segment,
        year=year,
        company=company,
        map=Path(map) if map else None,
        decimal=decimal,
        encoding=encoding,
        charge_basis=charge_basis,
        strict=strict,
        reload=reload,
        command="check",
    )
    with reworded_errors():
        summary = year_end.check(request, Runner())
    return CheckResult(summary.status, *_told(summary))


def _told(summary: RunSummary) -> tuple[pl.DataFrame, str]:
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


def calculate(*, charge_basis: ChargeBasis = "acl", **inputs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Every `mart` table by name, and `findings`, from frames named after the inputs. Nothing is written.

    The frames are validated as files are, and any error raises DtaflowError.
    """
    with reworded_errors(for_frames):
        tables, findings = calculate_frames(inputs, charge_basis)
    findings = reworded_findings(findings, for_frames)
    if errors(findings).height:
        raise DtaflowError("\n".join(["The inputs have errors.", *finding_lines(errors(findings))]))
    return tables | {"findings": findings}


def admissibility(
    statements: pl.DataFrame,
    differences: pl.DataFrame | None = None,
    tax_years: pl.DataFrame | None = None,
    adjustments: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """`mart.admissibility` for these frames."""
    return _one_table(
        "admissibility",
        "acl",
        statements=statements,
        differences=differences,
        tax_years=tax_years,
        adjustments=adjustments,
    )


def rbc(
    statements: pl.DataFrame,
    differences: pl.DataFrame | None = None,
    tax_years: pl.DataFrame | None = None,
    adjustments: pl.DataFrame | None = None,
    *,
    charge_basis: ChargeBasis = "acl",
) -> pl.DataFrame:
    """`mart.rbc` for these frames."""
    return _one_table(
        "rbc",
        charge_basis,
        statements=statements,
        differences=differences,
        tax_years=tax_years,
        adjustments=adjustments,
    )


def split_with_profit_surplus(
    surplus: float, *, policyholder_share: float = 0.9, tax_rate: float = 0.25
) -> SurplusSplit:
    """What goes to `policyholders`, `shareholders` and `tax` when a UK office charges the tax before sharing.

    From Mehta and Instance, section B 2.2. The result is a named tuple.
    """
    if not (math.isfinite(surplus) and 0 <= policyholder_share <= 1 and 0 <= tax_rate < 1):
        raise DtaflowError("Give a finite surplus, and the share and the rate as fractions, such as 0.9 and 0.25.")
    return split_surplus(surplus, policyholder_share, tax_rate)


def _one_table(name: str, charge_basis: ChargeBasis, **inputs: pl.DataFrame | None) -> pl.DataFrame:
    tables = calculate(charge_basis=charge_basis, **{key: rows for key, rows in inputs.items() if rows is not None})
    if tables["findings"].height:
        warnings.warn("\n" + "\n".join(finding_lines(tables["findings"])), DtaflowWarning, stacklevel=3)
    return tables[name]
