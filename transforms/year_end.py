"""The statutory calculations in their order: the close, the admissibility test and RBC."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import INPUTS, MART, YEAR_END_INPUTS
from dtaflow.schemas.findings import combine
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.admissibility import PROJECTED, Tested, admit
from dtaflow.transforms.admission.cases import TESTABLE, build_cases, describe_companies
from dtaflow.transforms.admission.checks import check_test
from dtaflow.transforms.admission.projection import schedule_rows
from dtaflow.transforms.admission.sense_checks import check_sense
from dtaflow.transforms.admission.workpaper_checks import check_workpapers
from dtaflow.transforms.admission.workpapers import itemize, summarize
from dtaflow.transforms.capital import rbc
from dtaflow.transforms.capital.alternatives import alternative_charges
from dtaflow.transforms.capital.checks import check_positions
from dtaflow.transforms.close.continuity_checks import check_continuity
from dtaflow.transforms.close.payable import payable_tie
from dtaflow.transforms.close.posting import journal_to_post
from dtaflow.transforms.close.results import close_tables
from dtaflow.transforms.close.unmodeled_checks import check_unmodeled
from dtaflow.transforms.close.years import TaxClose, close_years, with_close
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies import industry


@dataclass(frozen=True)
class CompanyResults:
    """The working of some companies' year-ends, before it is shaped into published tables."""

    statements: pl.DataFrame
    close: TaxClose
    workpapers: pl.DataFrame
    cases: pl.DataFrame
    tested: Tested
    positions: pl.DataFrame


def calculate_company_results(inputs: Frames, wanted: pl.Expr | None = None) -> CompanyResults:
    """Return the close, the test and the capital position. `wanted` picks companies or years out of the inputs."""
    statements, differences, tax_years, adjustments, tax_return = (
        inputs[name] if wanted is None else inputs[name].filter(wanted) for name in (*YEAR_END_INPUTS, "tax_return")
    )
    statements = describe_companies(statements)
    tax_close = close_years(statements, itemize(differences, statements), adjustments, tax_years, tax_return)
    workpapers = with_close(summarize(tax_close.items, tax_years), tax_close)
    cases = build_cases(statements, workpapers)
    tested = admit(cases.filter(TESTABLE), workpapers)
    return CompanyResults(statements, tax_close, workpapers, cases, tested, rbc.positions(cases, tested.cases))


def run_companies(inputs: Frames, charge_basis: str, records: Frames) -> Outcome:
    """Return the published tables of every company, with their findings. `records` are the sources' own tables."""
    if all(inputs[name].is_empty() for name in YEAR_END_INPUTS):
        return Outcome()
    results = calculate_company_results(inputs)
    tested, companies = results.tested.cases, results.positions.filter(pl.col("level") != "industry")
    charges = rbc.charges(companies, charge_basis)
    close = close_tables(inputs, results.close, results.workpapers, results.cases, tested, results.positions)
    close += journal_to_post(close.tables["tax_provision"], inputs, records)
    close += payable_tie(close.tables, inputs, records)
    tables = close.tables | {
        "statements": results.statements,
        "differences": INPUTS["differences"].with_defaults(inputs["differences"]),
        "admissibility": tested,
        "tax_schedule": schedule_rows(tested.filter(PROJECTED), results.tested.projection),
        "positions": results.positions,
        "rbc": charges.sort(MART["rbc"].key),
        "dta_drivers": industry.dta_drivers(results.cases).collect(engine="in-memory"),
    }
    findings = [
        check_test(tested),
        check_sense(results.cases),
        check_workpapers(results.close.items, inputs, results.statements, results.close.years),
        check_positions(companies),
        close.findings,
        check_continuity(results.close.items, results.statements, results.cases),
        check_unmodeled(results.close, results.statements),
    ]
    items = tables["deferred_items"]
    if inputs["charge_factors"].height and items.height:
        rejected = alternative_charges(
            inputs["charge_factors"], companies, tested, items, tables["tax_schedule"], charge_basis
        )
        tables |= rejected.tables
        findings.append(rejected.findings)
    return Outcome(tables, combine(findings))
