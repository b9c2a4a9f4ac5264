"""Awkward files, as they were saved. The other reader tests rebuild each one's trait."""

import csv
import re

import duckdb
import pytest
from support import ROOT

from dtaflow import DtaflowError
from dtaflow.flows.loading import read_batch
from dtaflow.flows.request import Request
from dtaflow.schemas.findings import errors
from dtaflow.sql.ledger import describe_sources, open_ledger
from dtaflow.sql.warehouse import empty_warehouse
from dtaflow.transforms.admission.cases import describe_companies
from dtaflow.transforms.intake.merge import merge_all
from dtaflow.transforms.intake.screen import screen
from dtaflow.transforms.year_end import calculate_company_results

pytestmark = pytest.mark.slow

FOLDER = ROOT.parent / "shared" / "cases" / "files"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text("utf-8").splitlines())) if FOLDER.exists() else []


@pytest.fixture(scope="module")
def ledger():
    with empty_warehouse() as db:
        return open_ledger(db)


def load(path, ledger):
    batch = read_batch(Request(paths=[path]), ledger)
    screened = screen(batch.rows, batch.findings, ledger.rows)
    if errors(screened.findings).height:
        raise DtaflowError(" ".join(errors(screened.findings)["message"]))
    return merge_all(ledger.rows, screened.accepted, describe_sources(batch.files, ledger)[1]).inputs


@pytest.mark.parametrize("case", dict.fromkeys(row["case"] for row in EXPECTED))
def test_it_is_read_right_or_refused_where_that_is_enough(case, ledger):
    rows = [row for row in EXPECTED if row["case"] == case]
    try:
        inputs = load(FOLDER / case, ledger)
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
