"""What `--format json` prints: the published rows themselves, with real numbers and nulls."""

import json
import math
from dataclasses import asdict
from datetime import datetime
from typing import Any

import polars as pl

from dtaflow.reports.content.comparison import Comparison
from dtaflow.reports.content.summary import failures, verdict
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.run import NOT_PUBLISHED, RunSummary
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.transforms.changes import RESULTS

Json = dict[str, Any]
RUN_FIELDS = ("run_id", "started_at", "command", "version", "charge_basis")
_TRACED = {"statement_values", *INPUTS} - {"statements"}


def dumps(document: Json) -> str:
    """Return JSON in ASCII, so that no code page can garble it and no name can control a terminal."""
    return json.dumps(document, allow_nan=False)


def run_json(summary: RunSummary) -> Json:
    """Return the object that `run` and `check` print."""
    return {
        "status": summary.status,
        "error": verdict(summary) if summary.status == NOT_PUBLISHED else " ".join(failures(summary)) or None,
        "message": verdict(summary),
        "published": summary.run_id is not None,
        "run_id": summary.run_id,
        "warehouse": str(summary.warehouse),
        "charge_basis": summary.charge_basis,
        "rows_loaded": summary.rows_loaded,
        "rows_set_aside": summary.rows_set_aside,
        "files": [_file(file) for file in summary.files],
        "headlines": _rows(summary.headlines),
        "tie_out": {"tested": summary.tied_out, "ties": summary.ties},
        "closes": _rows(summary.closes),
        "scenarios": _rows(summary.scenarios),
        "table_rows": summary.table_rows,
        "findings": _rows(summary.findings),
        "outputs": [{"kind": out.kind, "path": str(out.path), "error": out.error} for out in summary.outputs],
    }


def _file(file: File) -> Json:
    return {
        **{name: getattr(file, name) for name in ("name", "path", "sha256", "skipped")},
        "tables": [
            {"input": s.input, "sheet": s.sheet, "rows": s.rows, "readings": [asdict(r) for r in s.readings]}
            for s in file.sources
        ],
        "unused_columns": file.unused_columns,
        "skipped_sheets": file.skipped_sheets,
    }


def explain_json(subject: Json, extract: Frames) -> Json:
    """Return the object that `explain` prints. `subject` says which company or block the extract is about."""
    tables = {name: _rows(rows) for name, rows in extract.items() if name not in ("run", "rules", "findings")}
    inputs = {name: rows for name, rows in tables.items() if name.removeprefix("last_") in _TRACED}
    return {
        "status": 0,
        "error": None,
        **subject,
        "run": _run(extract["run"].row(0, named=True)),
        "results": {name: rows for name, rows in tables.items() if name not in inputs},
        "inputs": inputs,
        "rules": _rows(extract["rules"]),
        "findings": _rows(extract["findings"]),
    }


def diff_json(comparison: Comparison) -> Json:
    """Return the object that `diff` prints."""
    return {
        "status": 0,
        "error": None,
        "first": _run(comparison.first),
        "second": _run(comparison.second),
        "changes": [
            change | {side: _typed(change, change[side]) for side in ("before", "after")}
            for change in _rows(comparison.changes)
        ],
        "effects": [
            {
                "company_id": effect["company_id"],
                "company_name": effect["company_name_now"],
                "year": effect["year"],
                "before": {name: effect[name] for name in RESULTS},
                "after": {name: effect[f"{name}_now"] for name in RESULTS},
            }
            for effect in _rows(comparison.effects)
        ],
    }


def _typed(change: Json, text: str | None) -> object:
    """Return a changed cell in its own type. Cells of every type share one column of text."""
    if text is None or text == "blank":
        return None
    dtype = INPUTS[change["input"]].dtypes[change["field"]]
    if dtype == pl.Boolean:
        return text == "true"
    return float(text) if dtype.is_float() else int(text) if dtype.is_integer() else text


def _run(run: Json) -> Json:
    return {name: _plain(run[name]) for name in RUN_FIELDS}


def _rows(rows: pl.DataFrame) -> list[Json]:
    return [{name: _plain(value) for name, value in row.items()} for row in rows.iter_rows(named=True)]


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    return None if isinstance(value, float) and not math.isfinite(value) else value
