"""Helpers that several test files share."""

import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
import xlwt

import dtaflow

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "data" / "sample"
COMMAND = [sys.executable, "-P", "-m", "dtaflow"]

# Closed books, well capitalised, with a Note 9 that ties: 10 + 50 + 20 admitted, less a DTL of 20.
COMPANY = {
    "company_id": "A",
    "year": 2024,
    "segment": "pc",
    "surplus": 1060,
    "tac": 1060,
    "acl": 100,
    "net_admitted_dta": 60,
    "gross_dta_ordinary": 300,
    "dtl_ordinary": 20,
    "carryback_ordinary": 10,
    "realizable_ordinary": 50,
}


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"shared/{name} is not here")
    return path


def frame(rows):
    return pl.DataFrame(rows, infer_schema_length=None)


def calculate(charge_basis="acl", **inputs):
    frames = {name: frame(rows) if isinstance(rows, list) else rows for name, rows in inputs.items()}
    return dtaflow.calculate(charge_basis=charge_basis, **frames)


def one(table, **where):
    return (table.filter(**where) if where else table).row(by_predicate=pl.lit(True), named=True)


def codes(tables):
    return set(tables["findings"]["code"])


def write_csv(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return str(path)


def rows_of(sql):
    return dtaflow.query(sql).rows()


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background inherits an ignored Ctrl-C, which a terminal's process would not.
    as_in_a_terminal = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | as_in_a_terminal | options)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def write_workbook(path, sheets):
    """An .xlsx or .xls file from rows of values, by sheet name."""
    old_format = str(path).endswith(".xls")
    book = xlwt.Workbook() if old_format else xlsxwriter.Workbook(path, {"strings_to_formulas": False})
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if old_format else book.add_worksheet(name)
        for index, row in enumerate(rows):
            for position, value in enumerate(row):
                if value is not None:
                    sheet.write(index, position, value)
    book.save(path) if old_format else book.close()
    return str(path)
