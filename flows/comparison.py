"""`dtaflow diff`: the inputs as they stood at two runs, and the results that each gives."""

from pathlib import Path

import polars as pl

from dtaflow.reports.content.comparison import Comparison
from dtaflow.schemas.catalog import YEAR_END_INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.transforms.changes import all_changed_inputs, effects, results_of
from dtaflow.transforms.differences.derive import with_derived_differences
from dtaflow.transforms.intake.merge import merge_all
from dtaflow.warehouse.connection import fetch
from dtaflow.warehouse.load_history import read_history
from dtaflow.warehouse.opening import reading


def compare(warehouse: Path, run_ids: list[int]) -> Comparison:
    """Return the inputs that changed between two runs, by default the last two, and the effect on the results."""
    with reading(warehouse) as db:
        runs = {run["run_id"]: run for run in fetch(db, "FROM audit.runs ORDER BY run_id").iter_rows(named=True)}
        if len(run_ids) not in (0, 2):
            raise DtaflowError("Name two runs, or none for the last two.", code="bad_option")
        if not run_ids and len(runs) < 2:
            raise DtaflowError("There has been only one run, so there is nothing to compare yet.", code="unknown_run")
        run_ids = run_ids or list(runs)[-2:]
        for run_id in run_ids:
            if run_id not in runs:
                raise DtaflowError(f"There is no run {run_id}. The runs are 1 to {len(runs)}.", code="unknown_run")
        histories = [read_history(db, as_of=run_id) for run_id in run_ids]
    merges = [merge_all(history.loads) for history in histories]
    before, after = (with_derived_differences(merged.inputs, merged.set_aside)[0] for merged in merges)
    first, second = (runs[run_id] for run_id in run_ids)
    changes = all_changed_inputs(before, after)
    restated = changes.filter(pl.col("input").is_in([*YEAR_END_INPUTS, "tax_return"]))["owner"].unique()
    companies = restated if first["charge_basis"] == second["charge_basis"] else None
    results = results_of(before, companies, first["charge_basis"]), results_of(after, companies, second["charge_basis"])
    return Comparison(first, second, changes, effects(*results, changes))
