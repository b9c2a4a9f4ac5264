"""A case is one company-year with everything that the admissibility test reads: its figures and its law.

A what-if changes these columns and runs the same test.
"""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import TAX_STATUSES
from dtaflow.transforms.arithmetic import pick, positive_part
from dtaflow.transforms.rules import enacted_at, in_force

DEFAULT_TAX_STATUS = {"life": "life", "pc": "nonlife", "health": "nonlife"}
PAYS_TAX = pl.col("segment") != "fraternal"
TESTABLE = (
    PAYS_TAX
    & (pl.col("level") != "industry")
    & (pl.col("has_workpaper") | pl.all_horizontal(pl.col("gross_dta_ordinary", "realizable_ordinary").is_not_null()))
)

# What a what-if can set, at the values that change nothing.
UNCHANGED = {
    "uncapped": pl.lit(False),
    "chosen_cap_rate": pl.lit(None, pl.Float64),
    "filed_cap_rate": pl.lit(None, pl.Float64),
    "realizable_years": pl.lit(None, pl.Int64),
    "income_factor": pl.lit(1.0),
    "added_realizable": pl.lit(0.0),
}


def describe_companies(statements: pl.DataFrame) -> pl.DataFrame:
    """Fill in who each company is where the files leave it to the defaults. Amounts stay as they came."""
    columns = INPUTS["statements"].columns
    by_segment = pick(pl.col("segment"), {segment: pl.lit(status) for segment, status in DEFAULT_TAX_STATUS.items()})
    return statements.with_columns(
        *(
            pl.col(name).fill_null(c.default)
            for name, c in columns.items()
            if c.unit in ("choice", "flag") and c.default is not None
        ),
        tax_status=pl.coalesce("tax_status", by_segment),
    )


def build_cases(statements: pl.DataFrame, papers: pl.DataFrame) -> pl.DataFrame:
    """One case for each statement, whether or not it can be tested."""
    year, filed = pl.col("year"), pl.col("net_admitted_dta") - pl.col("net_dtl")

    def loss_rule(value: str) -> pl.Expr:
        return pick(pl.col("tax_status"), {s: enacted_at(f"ordinary_loss.{s}", value, year) for s in TAX_STATUSES})

    totals = [f"{kind}_{character}" for kind in ("deductible", "taxable") for character in CHARACTERS]
    from_papers = papers.lazy().select(
        *COMPANY_YEAR,
        "paper",
        *totals,
        "credits",
        has_workpaper="has_tax_years",
        forecast_years=pl.when(pl.col("income_1").is_null())
        .then(0)
        .when(pl.col("income_2").is_null())
        .then(1)
        .when(pl.col("income_3").is_null())
        .then(2)
        .otherwise(3),
    )
    return (
        statements.lazy()
        .join(from_papers, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            pl.col("has_workpaper").fill_null(False),
            regime=in_force("regime", "name", year),
            tax_rate=enacted_at("corporate_rate", "rate", year),
            ordinary_back=loss_rule("back"),
            income_limit=loss_rule("income_limit"),
            carryback_given=pl.any_horizontal(pl.col("carryback_ordinary", "carryback_capital").is_not_null()),
            **UNCHANGED,
        )
        .pipe(_with_gross_amounts)
        .pipe(INPUTS["statements"].with_defaults)
        .with_columns(
            pl.col("realizable_capital").fill_null(0),
            filed_net_dta=filed,
            # While the books are open, surplus and TAC hold no DTA, but they do hold a net DTL that is given.
            booked_dta=pl.coalesce(filed, -pl.col("net_dtl")),
            other_adjustments=pl.col("edp") + positive_part(pl.col("goodwill")),
        )
        .with_columns(current_adjusted_surplus=without_dta("surplus") - pl.col("other_adjustments"))
        .collect()
    )


def without_dta(capital: str) -> pl.Expr:
    return pl.col(capital) - positive_part(pl.col("booked_dta"))


def _with_gross_amounts(cases: pl.LazyFrame) -> pl.LazyFrame:
    """The statement's gross DTA and DTL where it gives them, and otherwise the workpaper's."""
    rate = pl.col("tax_rate")
    cases = cases.with_columns(
        paper_gross_dta_ordinary=pl.col("deductible_ordinary") * rate + pl.col("credits"),
        paper_gross_dta_capital=pl.col("deductible_capital") * rate,
        paper_dtl_ordinary=pl.col("taxable_ordinary") * rate,
        paper_dtl_capital=pl.col("taxable_capital") * rate,
    )
    for line in ("gross_dta", "dtl"):
        ordinary, capital = f"{line}_ordinary", f"{line}_capital"
        # An ordinary figure with no capital one beside it is the whole total.
        unsplit = pl.when(pl.col(ordinary).is_not_null()).then(0.0)
        cases = cases.with_columns(
            pl.coalesce(ordinary, f"paper_{ordinary}").alias(ordinary),
            pl.coalesce(capital, unsplit, f"paper_{capital}").alias(capital),
        )
    return cases
