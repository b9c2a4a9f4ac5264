"""Which years must not be closed, because a tax worked from a part of their records would be wrong."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, RECORDS, WORKPAPER
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.tax.law import CARRIES_FORWARD

_RECORD = [*COMPANY_YEAR, "input"]


def partly_set_aside(inputs: Frames, set_aside: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the company-years that close from their records but lost an input to an error, and a warning of each."""
    records = pl.concat([_years_with_records(inputs), set_aside.filter(pl.col("input").is_in(RECORDS))])
    lost = set_aside.filter(pl.col("input").is_in([*RECORDS, *WORKPAPER, "statements"]))
    years = lost.join(records, on=COMPANY_YEAR, how="semi").select(COMPANY_YEAR).unique().sort(COMPANY_YEAR)
    message = (
        "Some of this year's records were set aside for an error, so the year was not closed. Mend them and run again."
    )
    return years, run_checks(years, "statements", [Check("records_incomplete", pl.lit(True), None, message)])


def check_records_given(inputs: Frames, set_aside: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each year that lacks a kind of record which the year beside it has.

    It is only a warning if the year's typed differences may stand for that record, as when a company first loads it.
    """
    records, differences = _years_with_records(inputs), inputs["differences"]
    derived = differences.filter(pl.col("source").is_in(RECORDS)).select(
        "company_id", "item", "category", input="source"
    )
    typed = differences.filter(~CARRIES_FORWARD, source="typed").select(*COMPANY_YEAR, "item", "category")

    def typed_alike(column: str) -> pl.DataFrame:
        known = derived.select("company_id", "input", column).unique()
        return typed.join(known, on=["company_id", column]).select(*_RECORD, is_typed=True).unique()

    missing = (
        pl.concat(records.with_columns(pl.col("year") + step, other="year") for step in (-1, 1))
        .join(differences, on=COMPANY_YEAR, how="semi")
        .join(pl.concat([records, set_aside, typed_alike("item").drop("is_typed")]), on=_RECORD, how="anti")
        .unique(_RECORD, keep="first", maintain_order=True)
        .join(typed_alike("category"), on=_RECORD, how="left")
        .join(records.select(*COMPANY_YEAR, has_records=True).unique(), on=COMPANY_YEAR, how="left")
        .join(typed.select(*COMPANY_YEAR, has_typed=True).unique(), on=COMPANY_YEAR, how="left")
        .sort(_RECORD)
    )
    may_stand_in = pl.any_horizontal(
        "is_typed", pl.col("has_records").is_null(), pl.col("has_typed") & (pl.col("input") == "trial_balance")
    ).fill_null(False)
    lacks = pl.format("{} is given for {} but not for this year", "input", "other")
    typed_instead = "{}. Its differences here are taken as zero, so check that the typed ones stand for them."
    unclosed = (
        "{}, so the year was not closed. Load it, with one row of zeros if the company had none. "
        "Or type its differences, under the same names or category."
    )
    checks = [
        Check("records_missing", may_stand_in, None, pl.format(typed_instead, lacks)),
        Check("records_missing", ~may_stand_in, None, pl.format(unclosed, lacks), "error"),
    ]
    return run_checks(missing, "statements", checks)


def _years_with_records(inputs: Frames) -> pl.DataFrame:
    return pl.concat(inputs[name].select(COMPANY_YEAR).unique().with_columns(input=pl.lit(name)) for name in RECORDS)


def later_years(unclosed: pl.DataFrame, inputs: Frames) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the company-years after an unclosed one, and a warning for each that says why it is not closed either.

    They would lack its closing differences, or the losses and credits that it carries forward.
    """
    first = unclosed.group_by("company_id").agg(unclosed_year=pl.col("year").min())
    later = (
        pl.concat(inputs[name].select(COMPANY_YEAR) for name in ("trial_balance", "statements"))
        .unique()
        .join(first, on="company_id")
        .filter(pl.col("year") > pl.col("unclosed_year"))
        .join(unclosed, on=COMPANY_YEAR, how="anti")
        .sort(COMPANY_YEAR)
    )
    message = pl.format(
        "This year was not closed, because it starts from what {} leaves, and that year's records have errors. "
        "Mend them and run again.",
        "unclosed_year",
    )
    check = Check("earlier_year_not_closed", pl.lit(True), None, message)
    return later.select(COMPANY_YEAR), run_checks(later, "statements", [check])
