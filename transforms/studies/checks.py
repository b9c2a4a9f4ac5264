"""Warnings that only the whole population can show."""

import polars as pl

from dtaflow.schemas.findings import Check, run_checks


def check_bands(left_out: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The {} band study of {} leaves out {} for want of positive surplus or a needed figure.",
        "segment",
        "year",
        pl.when(pl.col("segment_left_out") == 1)
        .then(pl.lit("1 company"))
        .otherwise(pl.format("{} companies", "segment_left_out")),
    )
    return run_checks(
        left_out, "statements", [Check("left_out_of_study", pl.col("segment_left_out") > 0, None, message)]
    )


def check_ids(statements: pl.DataFrame) -> pl.DataFrame:
    company = pl.col("company_id")
    padded = company.filter(company.str.starts_with("0")).str.strip_chars_start("0")
    message = "Another company has this id with leading zeros. If they are one, withdraw the run and mend the id."
    return run_checks(
        statements, "statements", [Check("id_lost_zeros", company.is_in(padded.implode()), "company_id", message)]
    )
