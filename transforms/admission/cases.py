"""Build the cases: one row for each company-year, with the figures and the law that the admissibility test reads.

`schemas/cases.py` describes the columns. A scenario changes some of them and runs the same test.
"""

import polars as pl

from dtaflow.schemas.cases import CASES
from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.statements import DEFAULT_TAX_STATUS
from dtaflow.schemas.validation import validate_result
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.filed import BOOKS_OPEN, tolerance, with_filed_figures
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import pick, positive_part
from dtaflow.transforms.rules import enacted_at, in_force
from dtaflow.transforms.tax.law import CHANGE_DATE, operating_loss_rule

PAYS_TAX = pl.col("segment") != "fraternal"
TESTABLE = (
    PAYS_TAX
    & (pl.col("level") != "industry")
    & (pl.col("has_workpaper") | pl.all_horizontal(pl.col("gross_dta_ordinary", "realizable_ordinary").is_not_null()))
)
UNBOOKED_TAX = pl.coalesce("computed_tax", "current_tax") - pl.col("current_tax_in_surplus")

# The columns that a scenario can set, with the values that leave the test unchanged.
NO_SCENARIO = {
    "uncapped": pl.lit(False),
    "chosen_cap_rate": pl.lit(None, pl.Float64),
    "filed_cap_rate": pl.lit(None, pl.Float64),
    "realizable_years": pl.lit(None, pl.Int64),
    "income_factor": pl.lit(1.0),
    "added_realizable": pl.lit(0.0),
    "added_reversal": pl.lit(0.0),
    "unrealizable_capital": pl.lit(0.0),
}


def describe_companies(statements: pl.DataFrame) -> pl.DataFrame:
    """Return the statements with blank choices and flags, such as `tax_status`, set to their defaults."""
    by_segment = pick(pl.col("segment"), {segment: pl.lit(status) for segment, status in DEFAULT_TAX_STATUS.items()})
    return statements.with_columns(
        *(pl.col(name).fill_null(default) for name, default in INPUTS["statements"].stated_choices.items()),
        tax_status=pl.coalesce("tax_status", by_segment),
    )


def build_cases(statements: pl.DataFrame, workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return a validated case for each statement, whether or not it has enough figures to be tested."""
    year = pl.col("year")
    totals = [f"{kind}_{character}" for kind in ("deductible", "taxable") for character in CHARACTERS]
    from_workpapers = workpapers.lazy().select(
        *COMPANY_YEAR,
        pl.col("paper").cast(pl.Int64),
        *totals,
        "credits",
        "unscheduled_credits",
        "has_past_tax",
        "closed",
        "computed_tax",
        "limit_left",
        has_returns=pl.col("returns").is_not_null(),
        has_workpaper="has_tax_years",
        forecast_years=pl.coalesce(*(pl.when(pl.col(f"income_{k}").is_null()).then(k - 1) for k in FUTURE), FUTURE[-1]),
    )
    cases = (
        statements.lazy()
        .join(from_workpapers, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            pl.col("forecast_years").cast(pl.Int64),
            pl.col("has_workpaper", "has_past_tax", "has_returns", "closed").fill_null(False),
            regime=in_force("regime", "name", year),
            tax_rate=enacted_at("corporate_rate", "rate", year),
            ordinary_back=operating_loss_rule("back", year + 1, known_at=year),
            carryback_given=pl.any_horizontal(pl.col("carryback_ordinary", "carryback_capital").is_not_null()),
            tolerance=tolerance(statements),
            **NO_SCENARIO,
        )
        .pipe(_with_gross_amounts)
        .pipe(INPUTS["statements"].with_defaults)
        .pipe(with_filed_figures)
        .with_columns(
            pl.col("surplus", "tac") - pl.when(BOOKS_OPEN).then(UNBOOKED_TAX).fill_null(0),
            # The tax close supplies past tax, but a filed line 2(a) is preferred: it may draw on earlier years.
            has_past_tax=pl.col("has_past_tax") | (pl.col("has_returns") & ~pl.col("carryback_given")),
            # What the close left of the section 382 limit belongs to an earlier change if this year has an undated one.
            section_382_unused=pl.when(~pl.col("ownership_change_year").eq_missing(year) | CHANGE_DATE.is_not_null())
            .then("limit_left")
            .fill_null(pl.col("section_382_unused")),
            # While the books are open, a net DTL that is given is taken to be the one that the ledger holds.
            booked_dta=pl.coalesce("filed_net_dta", "dta_in_surplus", -pl.col("net_dtl")),
            other_adjustments=pl.col("edp") + positive_part(pl.col("goodwill")),
        )
        .with_columns(current_adjusted_surplus=without_dta("surplus") - pl.col("other_adjustments"))
        .collect(engine="in-memory")
    )
    validate_result(cases, CASES)
    return cases


def without_dta(capital: str) -> pl.Expr:
    """Return surplus or TAC, whichever `capital` names, without the net DTA that is booked in it.

    On closed books a net DTL is not added back. On open books it is, since the test will replace the booked figure.
    """
    booked = pl.col("booked_dta")
    return pl.col(capital) - pl.when(BOOKS_OPEN).then(booked).otherwise(positive_part(booked))


def _with_gross_amounts(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with the statement's gross DTA and DTL where it gives them, and otherwise the workpaper's."""
    rate = pl.col("tax_rate")
    cases = cases.with_columns(
        paper_gross_dta_ordinary=pl.col("deductible_ordinary") * rate + pl.col("credits"),
        paper_gross_dta_capital=pl.col("deductible_capital") * rate,
        paper_dtl_ordinary=pl.col("taxable_ordinary") * rate,
        paper_dtl_capital=pl.col("taxable_capital") * rate,
    )
    for line in ("gross_dta", "dtl"):
        ordinary, capital = f"{line}_ordinary", f"{line}_capital"
        # Where the statement gives an ordinary figure and no capital one, the capital figure is zero.
        unsplit = pl.when(pl.col(ordinary).is_not_null()).then(0.0)
        cases = cases.with_columns(
            pl.coalesce(ordinary, f"paper_{ordinary}").alias(ordinary),
            pl.coalesce(capital, unsplit, f"paper_{capital}").alias(capital),
        )
    return cases
