"""The part of the Python API that needs no warehouse: Polars frames in, and tables out."""

import math
import warnings

import polars as pl

from dtaflow.flows.dry_run import calculate_frames
from dtaflow.flows.request import ChargeBasis
from dtaflow.reports.content.findings import finding_lines
from dtaflow.schemas.errors import DtaflowError, worded_for
from dtaflow.schemas.findings import errors
from dtaflow.transforms.provisions.uk_office import SurplusSplit, split_surplus


class DtaflowWarning(UserWarning):
    """The findings of a calculation that returns one table, or the failure of a run's report or export."""


def calculate(*, charge_basis: ChargeBasis = "acl", **inputs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Return every `mart` table by name, and `findings`, from frames named after the inputs. Nothing is written.

    The frames are validated as files are, and any error raises DtaflowError.
    """
    with worded_for("frames"):
        tables, findings = calculate_frames(inputs, charge_basis)
    if errors(findings).height:
        raise DtaflowError(
            "\n".join(["The inputs have errors.", *finding_lines(errors(findings))]), code="invalid_inputs"
        )
    return tables | {"findings": findings}


def admissibility(
    statements: pl.DataFrame,
    differences: pl.DataFrame | None = None,
    tax_years: pl.DataFrame | None = None,
    adjustments: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Return `mart.admissibility` for these frames."""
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
    """Return `mart.rbc` for these frames."""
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
    """Return what goes to `policyholders`, `shareholders` and `tax` when a UK office charges the tax before sharing.

    From Mehta and Instance, section B 2.2. The result is a named tuple.
    """
    if not (math.isfinite(surplus) and 0 <= policyholder_share <= 1 and 0 <= tax_rate < 1):
        problem = "Give a finite surplus, and the share and the rate as fractions, such as 0.9 and 0.25."
        raise DtaflowError(problem, code="bad_option")
    return split_surplus(surplus, policyholder_share, tax_rate)


def _one_table(name: str, charge_basis: ChargeBasis, **inputs: pl.DataFrame | None) -> pl.DataFrame:
    tables = calculate(charge_basis=charge_basis, **{key: rows for key, rows in inputs.items() if rows is not None})
    if tables["findings"].height:
        warnings.warn("\n" + "\n".join(finding_lines(tables["findings"])), DtaflowWarning, stacklevel=3)
    return tables[name]
