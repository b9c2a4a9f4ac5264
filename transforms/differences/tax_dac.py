"""Tax DAC (IRC 848) as a difference. A workpaper row of kind `tax_dac` takes its figures from the premiums.

The rates are in `transforms/rules/provisions.toml`. A layer is the amount that was capitalized in one year.
"""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import FUTURE, REVERSALS
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.provisions.tax_dac import yearly_layers


def tax_dac_differences(inputs: Frames) -> DerivedDifferences:
    """Return each requested Tax DAC balance with its reversals, and the company-years that lack their premiums."""
    requested = inputs["differences"].filter(kind="tax_dac")
    if requested.is_empty():
        return DerivedDifferences(requested, requested.select(COMPANY_YEAR), no_findings())
    layers = yearly_layers(inputs["premiums"], inputs["statements"])
    reversals = {f"reversal_{k}": _unamortized(k - 1) - _unamortized(k) for k in FUTURE}
    balances = (
        requested.select(COMPANY_YEAR)
        .join(
            layers.select("company_id", "capitalized", "small", "small_years", "dac_years", origin="year"),
            on="company_id",
        )
        .filter(pl.col("origin") <= pl.col("year"))
        .group_by(COMPANY_YEAR)
        .agg(pl.col("origin").max(), amount=_unamortized(0), **reversals)
        .filter(pl.col("origin") == pl.col("year"))
        .drop("origin")
    )
    rows = (
        requested.drop("amount", *REVERSALS)
        .join(balances, on=COMPANY_YEAR)
        .with_columns(pl.col("category").fill_null("deferred_acquisition_costs"))
    )
    unknown = requested.join(balances, on=COMPANY_YEAR, how="anti", maintain_order="left")
    message = pl.format(
        "There are no premiums for {}, so the Tax DAC is unknown and this workpaper was not used. "
        "Load that year's premiums, with 0 if there were none.",
        "year",
    )
    findings = run_checks(unknown, "differences", [Check("tax_dac_unknown", pl.lit(True), "kind", message)])
    return DerivedDifferences(rows, unknown.select(COMPANY_YEAR), findings)


def _unamortized(years_ahead: int) -> pl.Expr:
    """Return what will be left of the layers that exist at the year-end. Later premiums do not net against them."""
    # Amortization starts in the middle of the year of the premium (IRC 848(a)(2)).
    age, small = pl.col("year") + years_ahead - pl.col("origin") + 0.5, pl.col("small")
    small_left = small * positive_part(1 - age / pl.col("small_years"))
    return exact_sum(small_left + (pl.col("capitalized") - small) * positive_part(1 - age / pl.col("dac_years")))
