"""The Python API: run the pipeline, query its warehouse, or calculate on Polars frames."""

import math
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from dtaflow.flows.in_memory import calculate_frames
from dtaflow.flows.orchestration.engines import run_on
from dtaflow.flows.request import Request
from dtaflow.reports.content.findings import finding_lines
from dtaflow.reports.content.summary import summary_text
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import errors
from dtaflow.sql.query import run_query
from dtaflow.sql.warehouse import reading
from dtaflow.transforms.provisions.uk_office import SurplusSplit, split_surplus

PathLike = str | os.PathLike[str]
ChargeBasis = Literal["acl", "c0"]


class DtaflowWarning(UserWarning):
    """Findings from a calculation that returns one table, and so has no other place for them."""


@dataclass(frozen=True)
class RunResult:
    """A run that published."""

    run_id: int
    status: int
    """0, or 1 where rows were set aside."""
    warehouse: Path
    findings: pl.DataFrame
    summary: str


def run(
    *paths: PathLike,
    warehouse: PathLike = "dta.duckdb",
    units: Literal["dollars", "thousands", "millions"] | None = None,
    segment: Literal["life", "pc", "health", "fraternal"] | None = None,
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
    )
    summary = run_on(engine, request, lambda _: None)
    if summary.run_id is None:
        raise DtaflowError(summary_text(summary))
    return RunResult(summary.run_id, summary.status, request.warehouse, summary.findings, summary_text(summary))


def query(sql: str, *, warehouse: PathLike = "dta.duckdb") -> pl.DataFrame:
    """One read-only SELECT."""
    with reading(Path(warehouse)) as db:
        return run_query(db, sql)


def calculate(*, charge_basis: ChargeBasis = "acl", **inputs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Every `mart` table by name, and `findings`, from frames named after the inputs. Nothing is written.

    The frames are validated as files are, and any error raises DtaflowError.
    """
    tables, findings = calculate_frames(inputs, charge_basis)
    if errors(findings).height:
        raise DtaflowError("\n".join(["The inputs have errors.", *finding_lines(errors(findings))]))
    return tables | {"findings": findings}


def admissibility(
    statements: pl.DataFrame, differences: pl.DataFrame | None = None, tax_years: pl.DataFrame | None = None
) -> pl.DataFrame:
    """`mart.admissibility` for these frames."""
    return _one_table("admissibility", "acl", statements=statements, differences=differences, tax_years=tax_years)


def rbc(
    statements: pl.DataFrame,
    differences: pl.DataFrame | None = None,
    tax_years: pl.DataFrame | None = None,
    *,
    charge_basis: ChargeBasis = "acl",
) -> pl.DataFrame:
    """`mart.rbc` for these frames."""
    return _one_table("rbc", charge_basis, statements=statements, differences=differences, tax_years=tax_years)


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
