"""Scenarios, in the study and in a company's report."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import COMPANY, Study

SCENARIO: Columns = {"scenario": ("Scenario", "text")}
LEVELS: Columns = {"action_level_before": ("Action level", "words"), "action_level": ("Under the scenario", "words")}
ESTIMATE: Columns = {"estimate": ("Estimate", "text")}
MARK = pl.when("is_estimate").then(pl.lit("estimate"))
IF_RESET: Columns = {
    "rbc_ratio_if_reset": ("Ratio if reset", "percent"),
    "action_level_if_reset": ("Level if reset", "words"),
}
MOST_ROWS = 50_000
ACL_NOTE = "ACL does not change in a scenario."
ESTIMATE_NOTE = " A result is an estimate where the company's figures are not detailed enough to settle it."
RESET_NOTE = (
    " Life RBC factors are net of tax, so regulators may reset them for a new rate:"
    " the figures 'if reset' pass the whole change through to ACL, which is the most it could move."
)


def largest(rows: pl.DataFrame, most: int) -> tuple[pl.DataFrame, str]:
    """The rows of the scenarios that move surplus most, and a note if that leaves some out."""
    sizes = rows.group_by("scenario").agg(size=pl.col("change_in_surplus").sum().abs())
    kept = sizes.sort("size", "scenario", descending=[True, False]).head(most)
    note = f" These are the {most} largest of {sizes.height:,} scenarios." if sizes.height > most else ""
    return rows.join(kept, on="scenario", how="semi", maintain_order="left"), note


def study_sections(study: Study, most_scenarios: int, most_companies: int) -> list[Section]:
    summary, note = largest(study.tables["scenario_summary"], most_scenarios)
    if summary.is_empty():
        return []
    by_segment: Columns = {
        "segment": ("Segment", "segment"),
        "companies": ("Companies", "count"),
        "change_in_surplus": ("Change in surplus", study.money),
        "companies_estimated": ("Companies estimated", "count"),
        "companies_worse": ("Worse level", "count"),
        "companies_better": ("Better level", "count"),
    }
    about = f"The last two columns count companies whose action level changes. {ACL_NOTE}"
    about += ESTIMATE_NOTE if summary["companies_estimated"].sum() else ""
    movers = study.tables["scenario_movers"].join(summary, on="scenario", how="semi", maintain_order="left")
    shown = movers.filter(pl.int_range(pl.len()).over("scenario") < most_companies).head(MOST_ROWS)
    shown = shown.with_columns(estimate=MARK)
    outcome, told = _outcome(shown)
    if movers.height > shown.height:
        told += f" These are {shown.height:,} of {movers.height:,}, lowest ratios first; mart.scenario_results has all."
    return [
        from_frame("Scenarios by segment", summary, SCENARIO | by_segment, about + note),
        from_frame(
            "Companies that change action level",
            shown,
            SCENARIO | COMPANY | outcome,
            told if movers.height else "There are none.",
        ),
    ]


def company_sections(company: Company, most: int) -> list[Section]:
    results, note = largest(company.tables["scenario_results"], most)
    figures: Columns = {
        "net_admitted_dta": ("Net admitted DTA", company.money),
        "surplus": ("Surplus", company.money),
        "change_in_surplus": ("Change in surplus", company.money),
    }
    outcome, told = _outcome(results)
    return (
        [from_frame("Scenarios", results.with_columns(estimate=MARK), SCENARIO | figures | outcome, told + note)]
        if results.height
        else []
    )


def _outcome(results: pl.DataFrame) -> tuple[Columns, str]:
    """The RBC columns and their note. Estimates and a reset ACL appear only where a row has one."""
    columns: Columns = LEVELS | {"rbc_ratio": ("RBC ratio after", "percent")}
    note = ACL_NOTE
    if ((results["rbc_ratio_if_reset"] - results["rbc_ratio"]).abs() > 1e-9).any():
        columns, note = columns | IF_RESET, note + RESET_NOTE
    if results["is_estimate"].any():
        columns, note = columns | ESTIMATE, note + ESTIMATE_NOTE
    return columns, note


def marked(rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """For a chart: a star before each scenario with an estimate in it, where a long name cannot cut it off."""
    guessed = pl.col("is_estimate") if "is_estimate" in rows.columns else pl.col("companies_estimated") > 0
    name = pl.when(guessed.any().over("scenario")).then(pl.format("* {}", "scenario")).otherwise("scenario")
    note = " A star marks a result that is wholly or partly an estimate." if rows.select(guessed.any()).item() else ""
    return rows.with_columns(scenario=name), note
