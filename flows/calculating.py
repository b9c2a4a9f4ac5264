"""The tasks that calculate: from a run's accepted rows to validated tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from dtaflow.flows.loading import Batch
from dtaflow.flows.tasks import task
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.rounding import for_publication
from dtaflow.schemas.table import Frames
from dtaflow.schemas.validation import validate_result
from dtaflow.transforms.differences.derive import with_derived_differences
from dtaflow.transforms.intake.merge import Merged, merge_all
from dtaflow.transforms.intake.screen import Screened
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.methods import METHODS, run_provision
from dtaflow.transforms.rules import rules_table
from dtaflow.transforms.studies import scenarios
from dtaflow.transforms.studies.population import run_studies
from dtaflow.transforms.year_end import run_companies
from dtaflow.warehouse.load_history import LoadHistory


@dataclass(frozen=True)
class Derived:
    """The inputs that the calculations read, and the tables and findings of the records that they came from."""

    inputs: Frames
    records: Outcome


@task("Merge with earlier runs")
def merge_with_history(history: LoadHistory, batch: Batch, screened: Screened) -> Merged:
    """Return the inputs now in force: the earlier runs' rows, as this run's amend them."""
    marked = screened.set_aside.unique().with_columns(is_accepted=False)
    rows = {
        name: own.join(marked, on=["source_id", "row"], how="left", maintain_order="left").with_columns(
            pl.col("is_accepted").fill_null(True)
        )
        for name, own in batch.rows.items()
    }
    return merge_all(history.loads + replace(batch.described, rows=rows), history.ranked, history.run_id)


@task("Derive the differences")
def derive_differences(merged: Merged) -> Derived:
    """Return the inputs with what the company's own records give, such as differences from its trial balance."""
    return Derived(*with_derived_differences(merged.inputs, merged.set_aside))


def calculate_all(derived: Derived, charge_basis: str) -> list[Outcome]:
    """Return the validated tables of the companies, the provisions and the studies."""
    companies = validate_results(calculate_companies(derived, charge_basis))
    studies = validate_results(calculate_studies(companies))
    provisions = validate_results(calculate_provisions(derived))
    return [companies, provisions, studies]


@task("Calculate the close, admissibility and RBC")
def calculate_companies(derived: Derived, charge_basis: str) -> Outcome:
    """Return each company's tables, and the rules that they were calculated under."""
    outcome = (
        Outcome({"rules": rules_table().sort(MART["rules"].key)})
        + derived.records
        + run_companies(derived.inputs, charge_basis, derived.records.tables)
    )
    if "ledger_tie" in outcome.tables:
        # The payable's rows come from the close, after the others.
        outcome.tables["ledger_tie"] = outcome.tables["ledger_tie"].sort(MART["ledger_tie"].key)
    return outcome


@task("Calculate the studies")
def calculate_studies(companies: Outcome) -> Outcome:
    """Return the industry studies of the companies' published figures."""
    return run_studies(companies.tables) if "statements" in companies.tables else Outcome()


@task("Calculate the provisions")
def calculate_provisions(derived: Derived) -> Outcome:
    """Return the tax provisions inside policy liabilities, for each method that has inputs."""
    return sum((run_provision(name, derived.inputs) for name in METHODS if derived.inputs[name].height), Outcome())


@task("Validate the results")
def validate_results(results: Outcome) -> Outcome:
    """Return the tables rounded as they are published. Raise if any row breaks its pandera schema."""
    return _validated(results)


@task("Combine the results")
def combine_results(*parts: Outcome) -> Outcome:
    """Return the tables and findings of all the parts."""
    return sum(parts, Outcome())


def run_scenarios(derived: Derived, dask: str | None = None) -> Iterator[Outcome]:
    """Yield the validated results of each batch of scenarios, in order. With `dask`, its workers calculate them."""
    batches = plan_scenarios(derived) if derived.inputs["scenarios"].height else []
    if not dask:
        return map(run_scenario_batch, batches)
    from dtaflow.flows.prefect_engine import map_on_cluster

    return map_on_cluster(_run_batch, "Run scenario batch", batches)


@task("Plan the scenarios")
def plan_scenarios(derived: Derived) -> list[scenarios.Batch]:
    """Return the scenarios in batches, each with the companies' base results."""
    return scenarios.plan_batches(derived.inputs)


def _run_batch(batch: scenarios.Batch) -> Outcome:
    return _validated(scenarios.run_batch(batch))


run_scenario_batch = task("Run scenario batch")(_run_batch)


def _validated(results: Outcome) -> Outcome:
    tables = {name: for_publication(rows, MART[name]) for name, rows in results.tables.items() if rows.height}
    for name, rows in tables.items():
        validate_result(rows, MART[name])
    return Outcome(tables, results.findings)
