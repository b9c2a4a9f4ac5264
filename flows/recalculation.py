"""Bringing published results up to date by calculating only what is in a run's scope, and then the studies."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import polars as pl

from dtaflow.flows.calculation import Calculation, Overview
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.table import Frames
from dtaflow.sql import results
from dtaflow.sql.connection import Db, fetch, literal
from dtaflow.sql.scope import Scope
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies.default_year import default_of_counts
from dtaflow.transforms.studies.industry import headline_years, headlines, with_changes
from dtaflow.transforms.studies.population import population_of, run_studies

SCENARIOS = ("scenario_results", "scenario_summary")


def fingerprint(charge_basis: str) -> str:
    """Equal for two runs that calculate alike. The code counts too, since a clone can change under one version."""
    return hashlib.sha256(f"{version('dtaflow')} {_code_and_rules()} {charge_basis}".encode()).hexdigest()[:16]


@cache
def _code_and_rules() -> str:
    digest = hashlib.sha256()
    for package in ("schemas", "transforms", "flows", "sql"):
        for path in sorted(Path(str(files(f"dtaflow.{package}"))).rglob("*")):
            if path.suffix in (".py", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def recalculate_own(db: Db, scope: Scope, before: Frames, inputs: Frames, calculation: Calculation) -> None:
    """`inputs` are those in scope. The calculation must write straight to `db`."""
    calculation.companies(inputs)
    calculation.provisions(inputs)
    after = results.for_studies(db, scope.holds("company_id"))
    if years := _years_that_differ(before, after):
        segments = {*before["statements"]["segment"], *after["statements"]["segment"]}
        calculation.step("the studies", lambda: _study_again(db, years, segments))
    results.put_in_order(db, [name for name, written in calculation.overview.table_rows.items() if written])


def _years_that_differ(before: Frames, after: Frames) -> set[int]:
    return {
        year
        for name, rows in before.items()
        for one, other in ((rows, after[name]), (after[name], rows))
        for year in one.join(other, on=rows.columns, how="anti", nulls_equal=True)["year"].unique()
    }


def _study_again(db: Db, years: set[int], segments: set[str]) -> Outcome:
    """A study is of one year, but for the history's change from the year before."""
    where = results.in_years(years)
    outcome = run_studies(population_of(results.for_studies(db, where)))
    table = MART["industry_history"]
    kept = fetch(db, f"FROM mart.{table.name} WHERE NOT {where}")
    history = pl.concat([kept, outcome.tables[table.name].select(kept.columns)], how="vertical_relaxed")
    outcome.tables[table.name] = with_changes(history).sort(table.key).collect()
    # Peers is the one long table, and only these segments' rows of it can have changed.
    outcome.tables["peers"] = outcome.tables["peers"].filter(pl.col("segment").is_in(segments))
    results.clear(db, ["peers"], f"{where} AND segment IN ({', '.join(map(literal, segments))})", "false")
    results.clear(db, set(results.STUDIES) - {"peers"}, where, f"code = 'left_out_of_study' AND {where}")
    results.clear(db, [table.name], "true", "false")
    return outcome


def clear_scenarios(db: Db) -> None:
    results.clear(db, SCENARIOS, "true", "input = 'scenarios'")


def overview_of(db: Db) -> Overview:
    overview = Overview()
    overview.take("scenario_summary", fetch(db, "FROM mart.scenario_summary"))
    overview.take("tax_provision", fetch(db, "FROM mart.tax_provision WHERE total_tax IS NOT NULL"))
    overview.table_rows = results.table_rows(db)
    overview.tied_out, overview.ties = results.ties(db)
    counts = results.statement_counts(db)
    if year := default_of_counts(counts):
        shown = headline_years(counts.lazy(), year).collect()["year"]
        rows = results.for_headlines(db, results.in_years(set(shown)))
        overview.headlines = headlines(rows, fetch(db, "FROM mart.charge_impact"), year)
    return overview
