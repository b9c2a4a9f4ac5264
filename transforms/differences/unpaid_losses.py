"""Discounts unpaid losses for tax (IRC 846), and gives each line's discount as a difference.

A cell is one line and accident year at one company's year-end.
"""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames, Table
from dtaflow.schemas.unpaid_losses import TaxReserves
from dtaflow.transforms.admission.workpapers import FUTURE, REVERSALS
from dtaflow.transforms.arithmetic import exact_sum, known_sum
from dtaflow.transforms.differences.discount_factors import missing_factor_errors, with_factors
from dtaflow.transforms.differences.discount_run_off import with_reversals
from dtaflow.transforms.differences.lines_of_business import LINE_KEY
from dtaflow.transforms.differences.run_off import lasting_reversals

TAX_RESERVES = Table("tax_reserves", TaxReserves)
CELL = [*COMPANY_YEAR, "line_key", "accident_year"]
UNPAID, STATEMENT_DISCOUNT, DIFFERENCE = pl.col("unpaid"), pl.col("statement_discount"), pl.col("difference")
NET_UNPAID = UNPAID - pl.col("salvage")
IS_FUTURE = pl.col("accident_year") > pl.col("year")
PLACE = pl.col("source_id", "row").first()


def unpaid_losses_differences(inputs: Frames) -> DerivedDifferences:
    """Return a difference for each line, and `tax_reserves`. A company-year with any faulty cell gets neither."""
    cells = INPUTS["unpaid_losses"].with_defaults(inputs["unpaid_losses"]).with_columns(line_key=LINE_KEY)
    cells, shared_findings = with_factors(cells.sort(*CELL, "row", "line"), inputs)
    lacking = cells.filter(pl.col("factor").is_null(), NET_UNPAID != 0, ~IS_FUTURE)
    faults = combine([run_checks(cells, "unpaid_losses", _cell_checks()), missing_factor_errors(lacking)])
    incomplete = faults.select(COMPANY_YEAR).unique(maintain_order=True)
    reserves = (
        # A line keeps the company's earliest spelling, so that it is the same item from year to year.
        cells.with_columns(pl.col("line").first().over("company_id", "line_key"))
        .join(incomplete, on=COMPANY_YEAR, how="anti", maintain_order="left")
        .pipe(_with_tax_reserves)
        .pipe(with_reversals)
    )
    return DerivedDifferences(
        _line_differences(reserves),
        incomplete,
        combine([shared_findings, faults, _year_warnings(reserves), _unscheduled_warnings(reserves)]),
        {"tax_reserves": reserves.select(list(TAX_RESERVES.columns)).sort(TAX_RESERVES.key)},
    )


def _cell_checks() -> list[Check]:
    """Return the errors that keep a cell from being discounted."""
    has_figures = pl.any_horizontal(pl.col("unpaid", "salvage", "statement_discount") != 0)
    twice = pl.format(
        "'{}' and '{}' are the same line, and both give accident year {}, so the year was not closed. "
        "Keep one row, or name the lines apart.",
        *(pl.col("line").first().over(CELL), "line", "accident_year"),
    )
    future = pl.format(
        "'{}' has losses for accident year {}, which is after the end of {}, so the year was not closed. "
        "Correct one of the two years.",
        *("line", "accident_year", "year"),
    )
    too_large = pl.format(
        "The statement's discount of {} is more than the unpaid losses of {}, so the year was not closed. "
        "Give unpaid before any discount, and the discount alone here.",
        *(dollars(STATEMENT_DISCOUNT), dollars(UNPAID)),
    )
    return [
        Check("line_given_twice", ~pl.struct(CELL).is_first_distinct(), "line", twice, "error"),
        Check("invalid_value", IS_FUTURE & has_figures, "accident_year", future, "error"),
        Check("invalid_value", UNPAID.clip(0) < STATEMENT_DISCOUNT, "statement_discount", too_large, "error"),
    ]


def _with_tax_reserves(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the cells with their tax reserves. Net salvage is discounted too, and gives a taxable difference."""
    in_statement = NET_UNPAID - STATEMENT_DISCOUNT
    discounted = pl.when(NET_UNPAID == 0).then(0.0).otherwise(NET_UNPAID * pl.col("factor"))
    tax_reserve = pl.when(STATEMENT_DISCOUNT > 0).then(discounted.clip(upper_bound=in_statement)).otherwise(discounted)
    return cells.filter(~IS_FUTURE).with_columns(tax_reserve=tax_reserve, difference=in_statement - tax_reserve)


def _line_differences(reserves: pl.DataFrame) -> pl.DataFrame:
    """Return each line's difference and reversals, signed. The reversals are null where nothing is scheduled."""
    is_scheduled = pl.col(REVERSALS[0]).is_not_null()
    to_date = {f"by_{k}": known_sum(pl.when(is_scheduled).then(pl.sum_horizontal(REVERSALS[:k]))) for k in FUTURE}
    lines = reserves.group_by(*COMPANY_YEAR, item="line", maintain_order=True).agg(
        PLACE, amount=exact_sum(DIFFERENCE), **to_date
    )
    return lines.select(
        *(*COMPANY_YEAR, "item", "source_id", "row", "amount"),
        **lasting_reversals(),
        category=pl.lit("unpaid_losses"),
        character=pl.lit("ordinary"),
        through=pl.lit("income"),
    )


def _year_warnings(reserves: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each company-year that rests on estimated factors, or whose signs look reversed."""
    estimated = (
        reserves.filter("is_estimate", NET_UNPAID != 0)
        .group_by(COMPANY_YEAR, maintain_order=True)
        .agg(PLACE, lines=pl.col("line").unique(maintain_order=True).str.join("', '"))
    )
    estimates = pl.format(
        "Factors for '{}' were estimated from payment patterns. The return must use the IRS's published factors: "
        "give them in discount_factors when you have them.",
        "lines",
    )
    totals = reserves.group_by(COMPANY_YEAR, maintain_order=True).agg(PLACE, unpaid=exact_sum(UNPAID))
    negative = pl.format(
        "Unpaid losses add up to {}, so their discount was taken as taxable. If they are a liability, drop the sign.",
        dollars(UNPAID),
    )
    return combine(
        [
            run_checks(estimated, "unpaid_losses", [Check("discount_estimated", pl.lit(True), "line", estimates)]),
            run_checks(totals, "unpaid_losses", [Check("unpaid_is_negative", UNPAID < 0, "unpaid", negative)]),
        ]
    )


def _unscheduled_warnings(reserves: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each line with a discount whose run-off is not known for all three years."""
    lines = (
        reserves.filter(pl.col(REVERSALS[-1]).is_null())
        .group_by(*COMPANY_YEAR, "line", maintain_order=True)
        .agg(
            PLACE,
            unscheduled=exact_sum(DIFFERENCE - pl.sum_horizontal(REVERSALS)),
            accident_years=pl.col("accident_year").cast(pl.String).str.join(", "),
            has_rates=pl.col("rate").is_not_null().all(),
        )
    )
    remedy = (
        pl.when("has_rates")
        .then(pl.lit("Give a payment pattern, the next three tax years' factors at the same rate, or reversal_years."))
        .otherwise(pl.lit("Give reversal_years. A pattern or later factors serve only where the rate is known."))
    )
    message = pl.format(
        "Nothing is scheduled to reverse for {} of the discount on '{}' (accident year {}), "
        "so the admissibility test counts no reversal of it. {}",
        *(dollars(pl.col("unscheduled")), "line", "accident_years", remedy),
    )
    return run_checks(lines, "unpaid_losses", [Check("nothing_scheduled", pl.lit(True), "reversal_years", message)])
