"""The least that any run must do: DuckDB reads each CSV file once, and copies the finished warehouse once."""

import sys
from pathlib import Path

import duckdb

inputs, warehouse, copy = sys.argv[1:]
db = duckdb.connect()
db.execute("SET enable_progress_bar = false")
for path in Path(inputs).glob("*.csv"):
    db.execute(f"CREATE TABLE {path.stem} AS FROM read_csv(?)", [str(path)])
db.execute(f"ATTACH '{warehouse}' AS finished (READ_ONLY); ATTACH '{copy}' AS copied (STORAGE_VERSION 'v1.0.0')")
db.execute("COPY FROM DATABASE finished TO copied; DETACH copied")
