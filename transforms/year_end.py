"""The statutory calculations in order: admissibility, RBC, then the studies."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import combine
from dtaflow.schemas.table import Frames
from dtaflow.transforms import rbc, studies
from dtaflow.transforms import year_end_checks as checks
from dtaflow.transforms.admissibility import ON_WORKPAPER, admit
from dtaflow.transforms.cases import TESTABLE, build_cases, describe_companies
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.rules import rules_table
from dtaflow.transforms.sense_checks import check_sense
from dtaflow.transforms.tax_projection import schedule_rows
from dtaflow.transforms.workpapers import summarise


@dataclass(frozen=True)
class Base:
    """The year-end as it stands, from which every later calculation starts."""

    papers: pl.DataFrame
    cases: pl.DataFrame
    tested: pl.DataFrame
    positions: pl.DataFrame


def run_admissibility(inputs: Frames) -> tuple[Base, Outcome]:
    """`inputs` are the merged inputs, each sorted by its key."""
    statements = describe_companies(inputs["statements"])
    papers = summarise(inputs["differences"], inputs["tax_years"], statements)
    cases = build_cases(statements, papers)
    result = admit(cases.filter(TESTABLE), papers)
    tested = result.cases
    tables = {
        "statements": statements,
        "admissibility": tested,
        "tax_schedule": schedule_rows(tested.filter(ON_WORKPAPER), result.projection),
        "rules": rules_table().sort(MART["rules"].key),
    }
    findings = [
        checks.check_test(tested),
        check_sense(cases),
        checks.check_workpapers(inputs["differences"], inputs["tax_years"], statements),
    ]
    return Base(papers, cases, tested, rbc.positions(cases, tested)), Outcome(tables, combine(findings))


def run_rbc_and_studies(base: Base, charge_basis: str) -> Outcome:
    companies = base.positions.filter(pl.col("level") != "industry")
    charges = rbc.charges(companies, charge_basis)
    populations = studies.populations(base.positions)
    summaries = {
        "band_study": studies.band_study(populations),
        "industry_history": studies.industry_history(populations),
        "implied_charge": studies.implied_charge(populations),
        "charge_impact": studies.charge_impact(charges),
        "dta_drivers": studies.dta_drivers(base.cases),
    }
    tables = {name: summary.sort(MART[name].key).collect() for name, summary in summaries.items()}
    findings = [checks.check_positions(companies), checks.check_bands(studies.left_out_of_bands(populations))]
    return Outcome({"positions": base.positions, "rbc": charges, **tables}, combine(findings))
