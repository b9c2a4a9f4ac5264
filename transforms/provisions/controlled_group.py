"""Shares the small-company layer of Tax DAC among the members of a controlled group (IRC 848(b))."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.rules import rule_value

GROUP, YEAR, CAPITALIZED = pl.col("group_id"), pl.col("year"), pl.col("capitalized")
GROUP_YEAR = ["group_id", "year"]


def with_small_layer(years: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return the company-years with `small`, their share of the layer, and `small_years`, its amortization period.

    Members share the layer in proportion to what they capitalized.
    """
    total = pl.col("group_total")
    most, phase_out, period = (
        rule_value("tax_dac.small_company", value, YEAR) for value in ("layer", "phase_out_from", "years")
    )
    layer = positive_part(most - positive_part(total - phase_out))
    members = _members(statements)
    without_premiums = (
        members.filter(pl.col("segment") == "life")
        .join(years, on=COMPANY_YEAR, how="anti")
        .group_by(GROUP_YEAR)
        .agg(absent_member=pl.col("company_id").min())
    )
    return (
        years.join(_nearest_statement(years, members), on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(without_premiums, on=GROUP_YEAR, how="left", maintain_order="left")
        .with_columns(
            group_total=pl.when(GROUP.is_null()).then(CAPITALIZED).otherwise(exact_sum(CAPITALIZED, 9).over(GROUP_YEAR))
        )
        .with_columns(small_years=period)
        .with_columns(small=pl.when(total > layer).then(layer * (CAPITALIZED / total)).otherwise(CAPITALIZED))
    )


def _members(statements: pl.DataFrame) -> pl.DataFrame:
    """Return every statement of each company that is ever in a group.

    A group code of zero means no group, and a statement that is a group or industry total is not a member.
    """
    is_member = (pl.col("level").fill_null("company") == "company") & ~GROUP.str.contains(r"^0*(\.0*)?$")
    return statements.select(*COMPANY_YEAR, "segment", group_id=pl.when(is_member).then(GROUP)).filter(
        GROUP.is_not_null().any().over("company_id")
    )


def _nearest_statement(years: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Return each company-year's group, from the nearest statement. Of two equally near, the earlier is used."""
    stated = pl.col("statement_year")
    return (
        years.select(COMPANY_YEAR)
        .join(members.select("company_id", "group_id", statement_year="year"), on="company_id")
        .sort((stated - YEAR).abs(), stated)
        .unique(COMPANY_YEAR, keep="first")
    )


def group_checks() -> list[Check]:
    """Return the warnings that a company's group was assumed, or that a member's premiums are missing."""
    taken_as = pl.when(GROUP.is_null()).then(pl.lit("in no group")).otherwise(pl.format("in group {}", GROUP))
    return [
        Check(
            "group_assumed",
            (pl.col("statement_year") != YEAR) & (CAPITALIZED > 0),
            "year",
            pl.format(
                "There is no statement for {}, so the company is taken to be {}, as in {}. A group shares one "
                "five-year layer of Tax DAC. If that is wrong, load a statement for the year with its group_id.",
                YEAR,
                taken_as,
                "statement_year",
            ),
        ),
        Check(
            "group_member_without_premiums",
            pl.col("absent_member").is_not_null() & (pl.col("small") > 0),
            "premium",
            pl.format(
                "Life company {} is also in group {} but has no premiums for {}, so this company's share of the "
                "five-year layer of Tax DAC may be too large. Load every member's premiums, with 0 if it had none.",
                "absent_member",
                GROUP,
                YEAR,
            ),
        ),
    ]
