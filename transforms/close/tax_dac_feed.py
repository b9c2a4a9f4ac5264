"""A workpaper row of kind `tax_dac` takes its amount and reversals from the company's premiums."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import FUTURE, REVERSALS
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.close.items import FROM_PREMIUMS
from dtaflow.transforms.provisions.tax_dac import yearly_layers
from dtaflow.transforms.rules import fixed


def feed_tax_dac(inputs: Frames) -> tuple[Frames, pl.DataFrame]:
    """The inputs, with `from_premiums` on the differences. A workpaper whose Tax DAC is unknown is left out whole."""
    differences = inputs["differences"].with_columns(from_premiums=FROM_PREMIUMS)
    asked = differences.filter("from_premiums")
    if asked.is_empty():
        return inputs | {"differences": differences}, no_findings()

    def left(years_on: int) -> pl.Expr:
        """Only layers that exist at the year-end reverse: later premiums do not net against them."""
        age, small = pl.col("year") + years_on - pl.col("origin") + 0.5, pl.col("small")
        quick = small * positive_part(1 - age / fixed("tax_dac.small_company")["years"])
        return exact_sum(quick + (pl.col("capitalized") - small) * positive_part(1 - age / pl.col("dac_years")))

    layers = yearly_layers(inputs["premiums"], inputs["statements"])
    balances = (
        asked.select(COMPANY_YEAR)
        .join(layers.select("company_id", "capitalized", "small", "dac_years", origin="year"), on="company_id")
        .filter(pl.col("origin") <= pl.col("year"))
        .group_by(COMPANY_YEAR)
        .agg(pl.col("origin").max(), amount=left(0), **{f"reversal_{k}": left(k - 1) - left(k) for k in FUTURE})
        .filter(pl.col("origin") == pl.col("year"))
    )
    unknown = asked.join(balances, on=COMPANY_YEAR, how="anti", maintain_order="left")
    fed = balances.select(*COMPANY_YEAR, "amount", *REVERSALS, from_premiums=True, kind=pl.lit("deductible"))
    category = pl.when("from_premiums").then(pl.lit("deferred_acquisition_costs"))
    differences = (
        differences.join(unknown, on=COMPANY_YEAR, how="anti", maintain_order="left")
        .update(fed, on=[*COMPANY_YEAR, "from_premiums"])
        .with_columns(category=pl.coalesce("category", category))
    )
    message = pl.format(
        "There are no premiums for {}, so the Tax DAC is unknown and this workpaper was not used. "
        "Load that year's premiums, with 0 if there were none.",
        "year",
    )
    rest = {
        name: inputs[name].join(unknown, on=COMPANY_YEAR, how="anti", maintain_order="left")
        for name in ("tax_years", "adjustments")
    }
    return inputs | rest | {"differences": differences}, run_checks(
        unknown, "differences", [Check("tax_dac_unknown", pl.lit(True), "kind", message)]
    )
