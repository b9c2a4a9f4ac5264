"""The statutory calculations in order: the close, admissibility and RBC company by company."""

from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from dtaflow.schemas.catalog import YEAR_END_INPUTS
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
from dtaflow.transforms.close.results import close_tables
from dtaflow.transforms.close.years import TaxClose, close_years, with_tax_left
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies import industry

# A case is over a hundred columns wide while it is tested, so only so many are held at once.
ROWS_IN_A_PART = {"statements": 245_760, "differences": 250_000}


@dataclass(frozen=True)
class CompanyResults:
    """Some companies' year-ends as they stand."""

    statements: pl.DataFrame
    close: TaxClose
    workpapers: pl.DataFrame
    cases: pl.DataFrame
    tested: Tested
    positions: pl.DataFrame


def parts(inputs: Frames) -> list[Frames]:
    """The year-end inputs, which are sorted by company, cut so that no company is split."""
    if all(inputs[name].is_empty() for name in YEAR_END_INPUTS):
        return []
    # Each part has a fixed cost, so a few rows at the end join the part before.
    cuts = pl.concat(
        inputs[name]["company_id"].head(-(rows // 10)).gather_every(rows, offset=rows)
        for name, rows in ROWS_IN_A_PART.items()
    )
    cuts = cuts.unique().sort()
    pieces = [
        [rows[start:end] for start, end in pairwise([0, *rows["company_id"].search_sorted(cuts, "left"), rows.height])]
        for rows in (inputs[name] for name in YEAR_END_INPUTS)
    ]
    return [inputs | dict(zip(YEAR_END_INPUTS, part, strict=True)) for part in zip(*pieces, strict=True)]


def calculate_company_results(inputs: Frames, wanted: pl.Expr | None = None) -> CompanyResults:
    """`inputs` are the merged inputs, each sorted by its key. `wanted` picks companies or years out of them."""
    statements, differences, tax_years, adjustments = (
        inputs[name] if wanted is None else inputs[name].filter(wanted) for name in YEAR_END_INPUTS
    )
    # Columns that are cut into chunks differently would be lined up again at every step.
    statements = describe_companies(statements.rechunk())
    closed = close_years(statements, itemize(differences, statements), adjustments, tax_years)
    workpapers = with_tax_left(summarize(closed.items, tax_years), closed)
    cases = build_cases(statements, workpapers)
    tested = admit(cases.filter(TESTABLE), workpapers)
    return CompanyResults(statements, closed, workpapers, cases, tested, rbc.positions(cases, tested.cases))


def run_companies(inputs: Frames, charge_basis: str) -> Outcome:
    base = calculate_company_results(inputs)
    tested, companies = base.tested.cases, base.positions.filter(pl.col("level") != "industry")
    charges = rbc.charges(companies, charge_basis)
    close = close_tables(inputs, base.close, base.workpapers, base.cases, tested, base.positions)
    tables = close.tables | {
        "statements": base.statements,
        "admissibility": tested,
        "tax_schedule": schedule_rows(tested.filter(PROJECTED), base.tested.projection),
        "positions": base.positions,
        "rbc": charges,
        "dta_drivers": industry.dta_drivers(base.cases).collect(engine="in-memory"),
    }
    findings = [
        check_test(tested),
        check_sense(base.cases),
        check_workpapers(base.close.items, inputs, base.statements, base.close.years),
        check_positions(companies),
        close.findings,
    ]
    items = tables["deferred_items"]
    if inputs["charge_factors"].height and items.height:
        rejected = alternative_charges(
            inputs["charge_factors"], companies, tested, items, tables["tax_schedule"], charge_basis
        )
        tables |= rejected.tables
        findings.append(rejected.findings)
    return Outcome(tables, combine(findings))
