"""The one step that adds derived differences to the typed ones. A new source is one file, and one entry in SOURCES."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, RECORDS, WORKPAPER
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, combine, dollars, errors, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import REVERSALS
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.items import normalize_differences
from dtaflow.transforms.differences.completeness import check_records_given, later_years, partly_set_aside
from dtaflow.transforms.differences.investments import investments_differences
from dtaflow.transforms.differences.life_reserves import life_reserves_differences
from dtaflow.transforms.differences.tax_dac import tax_dac_differences
from dtaflow.transforms.differences.tax_return import match_returns
from dtaflow.transforms.differences.trial_balance import trial_balance_differences
from dtaflow.transforms.differences.unpaid_losses import unpaid_losses_differences
from dtaflow.transforms.outcome import Outcome

# Each source by name, with the input that it reads and the function that derives from it.
SOURCES: dict[str, tuple[str, Callable[[Frames], DerivedDifferences]]] = {
    "trial_balance": ("trial_balance", trial_balance_differences),
    "unpaid_losses": ("unpaid_losses", unpaid_losses_differences),
    "life_reserves": ("life_reserves", life_reserves_differences),
    "investments": ("investments", investments_differences),
    "tax_dac": ("differences", tax_dac_differences),
}
AMOUNT, SOURCE = pl.col("amount"), pl.col("source")
SIGNED = pl.when(pl.col("kind") == "taxable").then(-AMOUNT).otherwise(AMOUNT)


def with_derived_differences(inputs: Frames, set_aside: pl.DataFrame) -> tuple[Frames, Outcome]:
    """Return the inputs with all that the company's records give, and the sources' own tables and findings.

    `set_aside` has the `input` and company-year of rows that an error has kept out. Where that, or anything that a
    source lacks, leaves a company-year's records incomplete, its whole workpaper is left out: a tax worked from part of
    the records would be wrong.
    """
    inputs = inputs | {"differences": normalize_differences(inputs["differences"])}
    inputs |= {name: _without(inputs[name], set_aside.filter(input=name)) for name in RECORDS}
    derived = {name: derive(inputs) for name, (read, derive) in SOURCES.items() if inputs[read].height}
    # A row whose kind names a source only asks for that source's figures.
    typed = inputs["differences"].filter(~pl.col("kind").is_in(list(SOURCES))).with_columns(source=pl.lit("typed"))
    rows = [_as_differences(result.rows, name) for name, result in derived.items()]
    inputs["differences"], overridden = _typed_wins(typed, rows, "differences", SIGNED)
    findings = [overridden, _counted_twice(inputs["differences"])]
    outcome = sum((Outcome(result.tables, result.findings) for result in derived.values()), Outcome())
    for result in derived.values():
        if result.statements is not None:
            inputs["statements"] = result.statements
        if result.adjustments is not None:
            rows = [INPUTS["adjustments"].complete(result.adjustments)]
            inputs["adjustments"], overridden = _typed_wins(inputs["adjustments"], rows, "adjustments", AMOUNT)
            findings.append(overridden)
    lost, about_lost = partly_set_aside(inputs, set_aside)
    missing = check_records_given(inputs, set_aside)
    incomplete = (derived[name].incomplete for name in RECORDS if name in derived)
    unclosed = pl.concat([lost, errors(missing).select(COMPANY_YEAR), *incomplete])
    # A return that cannot be used leaves the year after it without its true-up.
    unusable_returns = set_aside.filter(input="tax_return").select(COMPANY_YEAR)
    if inputs["tax_return"].height:
        # An unclosed year has no provision to match its return to, and the year after it is not closed anyway.
        no_provision = pl.concat([unclosed, later_years(unclosed, inputs)[0]])
        inputs["tax_return"] = _without(inputs["tax_return"], no_provision)
        inputs["tax_return"], unmatched = match_returns(inputs)
        unusable_returns = pl.concat([unusable_returns, errors(unmatched).select(COMPANY_YEAR)])
        findings.append(unmatched)
    unclosed = pl.concat([unclosed, next_year(unusable_returns)])
    later, waiting = later_years(unclosed, inputs)
    left_out = pl.concat([unclosed, later, *(result.incomplete for result in derived.values())])
    inputs |= {name: _without(inputs[name], left_out) for name in WORKPAPER}
    return inputs, outcome + Outcome(findings=combine([*findings, about_lost, missing, waiting]))


def _without(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    return rows.join(years, on=COMPANY_YEAR, how="anti", maintain_order="left")


def _as_differences(rows: pl.DataFrame, source: str) -> pl.DataFrame:
    """Return a source's signed rows in the form of the `differences` input."""
    sign = pl.when(AMOUNT < 0).then(-1).otherwise(1)
    # A part that moves against its item, such as one accident year among others, is no reversal of it.
    reversals = [
        pl.when(pl.col(name).is_not_null()).then(positive_part(sign * pl.col(name))).alias(name) for name in REVERSALS
    ]
    rows = (
        INPUTS["differences"]
        .complete(rows)
        .with_columns(
            *reversals,
            kind=pl.when(AMOUNT < 0).then(pl.lit("taxable")).otherwise(pl.lit("deductible")),
            amount=AMOUNT.abs(),
            source=pl.lit(source),
        )
    )
    return normalize_differences(rows)


def _typed_wins(
    typed: pl.DataFrame, derived: list[pl.DataFrame], name: str, signed: pl.Expr
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the typed rows with the derived ones that they do not replace, and a warning of each gap."""
    if not any(map(len, derived)):
        return typed, combine([])
    rows = pl.concat(derived, how="diagonal")
    if "source" in rows:
        # Two sources may give one name to different things.
        named = pl.format("{} ({})", "item", SOURCE.str.replace_all("_", " "))
        rows = rows.with_columns(item=pl.when(pl.struct(ITEM).is_first_distinct()).then("item").otherwise(named))
    both = typed.join(rows.select(*ITEM, derived=signed), on=ITEM, maintain_order="left")
    text = "'{}' is typed as {}, which was used, but the company's records give {}. Remove the row to use theirs."
    message = pl.format(text, "item", dollars(signed), dollars(pl.col("derived")))
    gaps = run_checks(
        both, name, [Check("typed_overrides_derived", (signed - pl.col("derived")).abs() >= 0.5, "amount", message)]
    )
    merged = pl.concat([typed, rows.join(typed, on=ITEM, how="anti")], how="diagonal")
    return merged.select(typed.columns).with_columns(pl.col("filed_unit").fill_null(1)).sort(ITEM), gaps


def _counted_twice(differences: pl.DataFrame) -> pl.DataFrame:
    """Return a warning where two sources give differences of one category that are booked in the same way."""
    rows = differences.filter(SOURCE != "tax_dac", AMOUNT > 0, pl.col("category") != "other")
    if rows.filter(SOURCE != "typed").is_empty():
        return combine([])
    shared = (
        rows.group_by(*COMPANY_YEAR, "category", pl.col("through").fill_null("income"))
        .agg(pl.col("source_id", "row").first(), sources=SOURCE.unique().sort())
        .sort(*COMPANY_YEAR, "category", "through")
    )
    text = "The differences in {} come from more than one source ({}), so something may count twice. Keep it in one."
    message = pl.format(text, "category", pl.col("sources").list.join(", "))
    return run_checks(
        shared, "differences", [Check("may_count_twice", pl.col("sources").list.len() > 1, None, message)]
    )
