"""Awkward files, as they were saved. The other reader tests rebuild each one's trait."""

import csv
import re

import duckdb
import pytest
from support import ROOT

from dtaflow import DtaflowError
from dtaflow.flows.calculating import derive_differences, merge_with_history
from dtaflow.flows.loading import read_files, validate_inputs
from dtaflow.flows.request import Request
from dtaflow.schemas.findings import errors
from dtaflow.transforms.admission.cases import describe_companies
from dtaflow.transforms.year_end import calculate_company_results
from dtaflow.warehouse.load_history import read_history
from dtaflow.warehouse.opening import empty_warehouse

pytestmark = pytest.mark.slow

FOLDER = ROOT.parent / "shared" / "cases" / "files"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text("utf-8").splitlines())) if FOLDER.exists() else []


@pytest.fixture(scope="module")
def history():
    with empty_warehouse() as db:
        return read_history(db)


def load(path, history):
    batch = read_files(Request(paths=[path]), history)
    screened = validate_inputs(batch, history)
    if errors(screened.findings).height:
        raise DtaflowError(" ".join(errors(screened.findings)["message"]))
    return derive_differences(merge_with_history(history, batch, screened)).inputs


@pytest.mark.parametrize("case", dict.fromkeys(row["case"] for row in EXPECTED))
def test_it_is_read_right_or_refused_where_that_is_enough(case, history):
    rows = [row for row in EXPECTED if row["case"] == case]
    try:
        inputs = load(FOLDER / case, history)
    except DtaflowError as error:
        allowed = rows[0]["may_refuse"]
        assert allowed == "yes" or (allowed and re.search(allowed, str(error), re.IGNORECASE)), error
        return
    db = duckdb.connect()
    db.register("statements", describe_companies(inputs["statements"]))
    if inputs["differences"].height:
        db.register("admissibility", calculate_company_results(inputs).tested.cases)
    for row in rows:
        [(found,)] = db.sql(f"SELECT {row['column']} FROM {row['table'][5:]} WHERE {row['where'] or True}").fetchall()
        assert str(found) == row["value"] or found == pytest.approx(float(row["value"])), row
