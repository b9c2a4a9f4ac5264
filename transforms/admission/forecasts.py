"""Check that a forecast given both before and after the deductible reversals agrees with those reversals."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, Severity, dollars
from dtaflow.schemas.workpapers import CHARACTERS, FORECASTS
from dtaflow.transforms.admission.filed import TOLERANCE, tolerance
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import exact_sum


def with_reversals(tax_years: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """Return the `tax_years` rows that forecast after reversals, with that year's reversals of each character."""
    key, step = COMPANY_YEAR, pl.col("tax_year") - pl.col("year")
    after = pl.any_horizontal(pl.col(name).is_not_null() for _, name in FORECASTS.values())
    rows = tax_years.filter(after, step.is_in(FUTURE))
    rows = rows.with_columns(tolerance=tolerance(rows, [name for names in FORECASTS.values() for name in names]))
    deductible = {c: (pl.col("kind") == "deductible") & (pl.col("character") == c) for c in CHARACTERS}
    totals = (
        items.join(rows, on=key, how="semi")
        .group_by(key)
        .agg(
            exact_sum(pl.col(f"reversal_{k}") * own).alias(f"{c}_{k}") for c, own in deductible.items() for k in FUTURE
        )
    )
    return rows.join(totals, on=key, maintain_order="left").with_columns(
        pl.coalesce(pl.when(step == k).then(f"{c}_{k}") for k in FUTURE).alias(f"reversal_{c}") for c in CHARACTERS
    )


def disagreements(severity: Severity) -> list[Check]:
    """Return the checks that the two forms of a forecast differ by exactly that year's reversals.

    A disagreement is an error in the run that loads the forecast. It is only a warning if differences loaded later
    cause it.
    """
    remedy = "Give one form, or make them agree." if severity == "error" else "The first was used. Give one form."
    checks = []
    for character, (before, after) in FORECASTS.items():
        reversal = pl.col(f"reversal_{character}")
        message = pl.format(
            f"{before} of {{}} less reversals of {{}} is {{}}, but {after} is {{}}. {remedy}",
            *map(dollars, (pl.col(before), reversal, pl.col(before) - reversal, pl.col(after))),
        )
        apart = (pl.col(before) - reversal - pl.col(after)).abs() > TOLERANCE
        checks.append(Check("forecasts_disagree", apart, after, message, severity))
    return checks
