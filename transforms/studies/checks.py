"""Warnings about the studies and the scenarios."""

import polars as pl

from dtaflow.schemas.findings import Check, run_checks


def check_bands(left_out: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each segment and year whose band study leaves companies out."""
    message = pl.format(
        "The {} band study of {} leaves out {} for lack of positive surplus or a needed figure.",
        pl.col("segment").replace("pc", "P&C"),
        "year",
        pl.when(pl.col("segment_left_out") == 1)
        .then(pl.lit("1 company"))
        .otherwise(pl.format("{} companies", "segment_left_out")),
    )
    return run_checks(left_out, "statements", [Check("left_out_of_study", pl.col("needs_warning"), None, message)])


def check_ids(statements: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each company id that is another company's id without its leading zeros."""
    company = pl.col("company_id")
    padded = company.filter(company.str.starts_with("0")).str.strip_chars_start("0")
    message = "Another company has this id with leading zeros. If they are one, withdraw the run and correct the id."
    return run_checks(
        statements, "statements", [Check("id_lost_zeros", company.is_in(padded.implode()), "company_id", message)]
    )


def check_scenarios(scenarios: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about the scenarios. Each gives a count of companies, since one apiece would be too many."""
    counts = results.group_by("scenario").agg(
        companies=pl.len(),
        prorated=((pl.col("added_years") < 0) & (pl.col("basis") == "note9")).sum(),
        lengthened=((pl.col("added_years") > 0) & (pl.col("basis") == "note9")).sum(),
        unknown=pl.col("change_in_surplus").null_count(),
        estimated=((pl.col("basis") == "summary") & pl.col("is_estimate")).sum(),
        without_forecast=(pl.col("basis") != "workpaper").sum(),
    )

    def counted(code: str, count: str, field: str | None, text: str, when: pl.Expr | bool = True) -> Check:
        message = pl.format(f"In scenario {{}}, for {{}} of {{}} companies, {text}", "scenario", count, "companies")
        return Check(code, (pl.col(count) > 0) & when, field, message)

    checks = [
        Check(
            "scenario_matches_nothing",
            pl.col("companies").is_null(),
            "year",
            pl.format("No statement matches scenario {}. Check its year and company_id.", "scenario"),
        ),
        Check(
            "later_year_passed_over",
            pl.col("skips_later_year") & pl.col("skips_later_year").is_first_distinct(),
            "year",
            pl.format("Scenarios with no year run on {}, since later years have under half as many companies.", "year"),
        ),
        counted("realizable_prorated", "prorated", None, "the horizon shortens, so the filed line 2(b)1 was prorated."),
        counted("scenario_unknown", "unknown", None, "a needed figure is missing, so the effect is unknown."),
        counted(
            "realizable_understated",
            "lengthened",
            None,
            "the horizon lengthens, but line 2(b)1 covers only the old one, so the result may be too low.",
        ),
        counted(
            "scenario_estimated",
            "estimated",
            None,
            "the effect is an estimate, since there is neither Note 9 nor a workpaper.",
        ),
        counted(
            "scenario_not_applied",
            "without_forecast",
            "income_factor",
            "there is no forecast to scale.",
            pl.col("income_factor") != 1,
        ),
    ]
    return run_checks(scenarios.join(counts, on="scenario", how="left", maintain_order="left"), "scenarios", checks)
