"""Show the gross DTA by source, and the alternative RBC charges that the DTABG rejected (its section IX.G)."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import Study
from dtaflow.transforms.arithmetic import known_sum

TITLE = "Charges that the DTABG rejected"
NOTE = "Section IX.G of its report considers these but gives no factors, so they use yours. None is in force."
NAMED = pl.col("alternative").replace({"source": "By source", "timing": "By timing", "basel": "Basel"})
WHICH: Columns = {"alternative": ("Charge", "text"), "caps": ("Caps", "text")}


def study_sections(study: Study) -> list[Section]:
    """Return the DTA by source and the totals of the rejected charges, by segment. An empty table is left out."""
    by_source: Columns = {
        "segment": ("Segment", "segment"),
        "source": ("Source", "words"),
        "companies": ("Companies", "count"),
        "gross_dta": ("Gross DTA", study.money),
        "share_of_gross_dta": ("Share", "percent"),
        "dtl": ("DTL", study.money),
    }
    sources = study.tables["dta_by_source"].sort("segment", -pl.col("gross_dta"), "source")
    note = "Only companies with a workpaper, by the category of each item. An item with no category counts as other."
    charges = (
        study.tables["alternative_charges"]
        .join(study.tables["companies"].select("company_id", "segment", "action_level"), on="company_id")
        .drop_nulls("dta_charge")
        .group_by("segment", NAMED, "caps")
        .agg(
            *(known_sum(pl.col(name)).alias(name) for name in ("dta_charge", "capital_deduction")),
            companies=pl.len(),
            changed=(pl.col("action_level") != pl.col("action_level_after")).sum(),
        )
        .sort("segment", "alternative", "caps")
    )
    totals: Columns = {"segment": ("Segment", "segment"), **WHICH, "companies": ("Companies", "count")}
    totals |= {"dta_charge": ("Amount", study.money), "capital_deduction": ("Deducted from capital", study.money)}
    sections = [
        from_frame("The DTA by source", sources, by_source, note),
        from_frame(TITLE, charges, totals | {"changed": ("Companies changing action level", "count")}, NOTE),
    ]
    return [section for section in sections if section.rows]


def company_sections(company: Company) -> list[Section]:
    """Return the rejected charges for one company, or nothing if none was calculated."""
    columns: Columns = WHICH | {
        "covered_dta": ("Covered DTA", company.money),
        "charge_factor": ("Factor", "fine_percent"),
        "dta_charge": ("Amount", company.money),
        "capital_deduction": ("Deducted from capital", company.money),
        "rbc_ratio_after": ("RBC ratio after", "percent"),
        "action_level_after": ("Action level after", "words"),
    }
    rows = company.tables["alternative_charges"].with_columns(NAMED)
    return [from_frame(TITLE, rows, columns, NOTE)] if rows.height else []
