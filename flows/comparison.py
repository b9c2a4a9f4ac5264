"""`dtaflow diff`: the inputs as they stood at two runs, and the results that each gives."""

from pathlib import Path

import polars as pl

from dtaflow.reports.content.comparison import Comparison
from dtaflow.schemas.catalog import YEAR_END_INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.connection import fetch
from dtaflow.sql.ledger import open_ledger
from dtaflow.sql.warehouse import reading
from dtaflow.transforms.changes import all_changed_inputs, effects, results_of
from dtaflow.transforms.intake.merge import merge_all


def compare(warehouse: Path, run_ids: list[int]) -> Comparison:
    with reading(warehouse) as db:
        runs = {run["run_id"]: run for run in fetch(db, "FROM audit.runs ORDER BY run_id").iter_rows(named=True)}
        if len(run_ids) not in (0, 2):
            raise DtaflowError("Name two runs, or none for the last two.")
        if not run_ids and len(runs) < 2:
            raise DtaflowError("There has been only one run, so there is nothing to compare yet.")
        run_ids = run_ids or list(runs)[-2:]
        for run_id in run_ids:
            if run_id not in runs:
                raise DtaflowError(f"There is no run {run_id}. The runs are 1 to {len(runs)}.")
        ledgers = (open_ledger(db, as_of=run_id) for run_id in run_ids)
        before, after = (merge_all(ledger.rows, {}, ledger.source_columns).inputs for ledger in ledgers)
    first, second = (runs[run_id] for run_id in run_ids)
    changes = all_changed_inputs(before, after)
    restated = changes.filter(pl.col("input").is_in(YEAR_END_INPUTS))["owner"].unique()
    companies = restated if first["charge_basis"] == second["charge_basis"] else None
    results = results_of(before, companies, first["charge_basis"]), results_of(after, companies, second["charge_basis"])
    return Comparison(first, second, changes, effects(*results, changes))
