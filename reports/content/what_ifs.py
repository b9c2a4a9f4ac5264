"""Scenarios, in the study and in a company's report."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import COMPANY, Study

SCENARIO: Columns = {"scenario": ("Scenario", "text")}
LEVELS: Columns = {"action_level_before": ("Action level", "words"), "action_level": ("Under the scenario", "words")}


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
        "companies_changing_level": ("Change action level", "count"),
    }
    movers = study.tables["scenario_movers"].join(summary, on="scenario", how="semi", maintain_order="left")
    told = "" if movers.height else "There are none."
    if movers.height > most_companies:
        told = f"The first {most_companies:,} of {movers.height:,}; mart.scenario_results has all."
    ratio: Columns = {"rbc_ratio": ("RBC ratio", "percent")}
    return [
        from_frame("Scenarios by segment", summary, SCENARIO | by_segment, "ACL is held as it is." + note),
        from_frame(
            "Companies that change action level", movers.head(most_companies), SCENARIO | COMPANY | LEVELS | ratio, told
        ),
    ]


def company_sections(company: Company, most: int) -> list[Section]:
    results, note = largest(company.tables["scenario_results"], most)
    figures: Columns = {
        "net_admitted_dta": ("Net admitted DTA", company.money),
        "surplus": ("Surplus", company.money),
        "change_in_surplus": ("Change in surplus", company.money),
        "rbc_ratio": ("RBC ratio", "percent"),
    }
    return (
        [from_frame("Scenarios", results, SCENARIO | figures | LEVELS, "ACL is held as it is." + note)]
        if results.height
        else []
    )
