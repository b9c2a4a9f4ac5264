"""Give each tax payment the year of its date."""

import re
from datetime import date, timedelta

import polars as pl

from dtaflow.readers.values.spellings import parse_period, year_named
from dtaflow.schemas.findings import Check, run_checks

_EXCEL_EPOCH = date(1899, 12, 30)


def with_year_paid(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the payments with `year` taken from `paid_on`, and the findings about their dates."""
    dates = {text: _as_date(text) for text in rows["paid_on"].drop_nulls().unique()}
    years = {text: year_named(shown) if parse_period(shown) else None for text, shown in dates.items()}
    rows = rows.with_columns(
        typed_year="year",
        year=pl.col("paid_on").replace_strict(years, default=None, return_dtype=pl.Int64).cast(pl.Int64),
        paid_on=pl.col("paid_on").replace(dates),
    )
    no_date = pl.format("'{}' is not a date. Write it like 4/15/2025.", pl.col("paid_on").str.slice(0, 60))
    other_year = "The year of paid_on was used. If this column is the year that the tax is for, caption it tax_year."
    checks = [
        Check(
            "unreadable_cell", pl.col("paid_on").is_not_null() & pl.col("year").is_null(), "paid_on", no_date, "error"
        ),
        Check("value_not_used", pl.col("typed_year") != pl.col("year"), "year", other_year),
    ]
    return rows.drop("typed_year"), run_checks(rows, "tax_payments", checks)


def _as_date(text: str) -> str:
    """Return the text without a time of day, and Excel's count of days as a date."""
    if re.fullmatch(r"[3-6]\d{4}(?:\.\d+)?", text):
        return (_EXCEL_EPOCH + timedelta(int(text[:5]))).isoformat()
    return re.sub(r"[ T]\d\d?:\d\d.*$", "", text)
