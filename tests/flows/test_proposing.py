"""The proposed account map, from an unmapped ledger to a close. The company is invented."""

import json
from pathlib import Path

import openpyxl
import polars as pl
from support import rows_of, write_csv

from dtaflow.flows import proposing
from dtaflow.flows.delivery import deliver_proposal
from dtaflow.reports.content.summary import verdict
from dtaflow.schemas.run import RunSummary

PROPOSAL = Path("dta-proposed-map.xlsx")
LEDGER = [
    (2023, "0100", "Cash", 9000),
    (2023, "0210", "Unearned premium", -1000),
    (2023, "0300", "Surplus", -8000),
    (2024, "0100", "Cash", 11850),
    (2024, "0210", "Unearned premium", -2000),
    (2024, "0300", "Surplus", -8000),
    (2024, "0400", "Premiums earned", -2000),
    (2024, "0520", "Meals", 100),
    (2024, "9000", "=1+1", 50),
    (2024, "9100", "Dormant", 0),
]


def write_inputs():
    company = {"company_id": "00421"}
    columns = ("year", "account", "description", "balance")
    write_csv(Path("ledger.csv"), [company | dict(zip(columns, row, strict=True)) for row in LEDGER])
    capital = {"segment": "pc", "tac": 9000, "acl": 1000}
    write_csv(Path("statements.csv"), [company | {"year": year} | capital for year in (2023, 2024)])


def test_a_ledger_closes_once_its_proposed_map_is_reviewed(cli):
    write_inputs()
    assert "A run would write a proposed map" in cli("check", ".").text
    assert not PROPOSAL.exists()

    first = json.loads(cli("run", ".", "--engine", "local", "--format", "json").out)
    assert (first["status"], first["closes"]) == (1, [])
    assert first["outputs"] == [{"kind": "proposed map", "path": str(PROPOSAL), "error": None}]

    book = openpyxl.load_workbook(PROPOSAL)
    header, *rows = book["account_map"].iter_rows()
    cells = {row[0].value: {caption.value: cell for caption, cell in zip(header, row, strict=True)} for row in rows}
    assert list(cells) == ["0100", "0210", "0300", "0400", "0520", "9000"]
    assert (cells["9000"]["account_name"].data_type, cells["9000"]["role"].value) == ("s", None)
    assert cells["0210"]["ledger_balance"].value == -2000
    for row in cells.values():
        row["is_guess"].value = None
    cells["9000"]["role"].value = "income"
    book.save(PROPOSAL)

    second = cli("run", PROPOSAL, "--engine", "local")
    assert second.status == 0
    assert "not used" not in second.text
    # Income of 1,850, plus half the meals and a fifth of the rise in unearned premium, is 2,100. At 21% that is 441.
    assert rows_of("SELECT current_tax FROM mart.tax_provision WHERE year = 2024") == [(441,)]
    assert list(Path().glob("*.xlsx")) == [PROPOSAL]


def summary_for(*accounts, warehouse="dta.duckdb", status=1):
    proposal = pl.DataFrame({"account": accounts}).with_columns(
        account_name=pl.lit("Cash"), company_id=None, role=pl.lit("balance_sheet"), reason=pl.lit("From its name.")
    )
    return RunSummary(status, Path(warehouse), [], pl.DataFrame(), run_id=1, proposal=proposal)


def test_a_proposal_is_neither_overwritten_nor_repeated():
    deliver_proposal(summary_for("10", "20"))
    book = openpyxl.load_workbook(PROPOSAL)
    book["account_map"]["E2"] = "surplus"
    book.save(PROPOSAL)
    edited = PROPOSAL.read_bytes()

    again = deliver_proposal(summary_for("20"))
    assert f"An earlier proposed map, left as it was, is in {PROPOSAL}" in verdict(again)
    for _ in range(2):
        assert deliver_proposal(summary_for("20", "30")).outputs[0].path.name == "dta-proposed-map-2.xlsx"
    assert (PROPOSAL.read_bytes(), len(list(Path().glob("*.xlsx")))) == (edited, 2)


def test_a_failure_to_write_it_does_not_hide_how_the_run_went(monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(proposing, "write_new", refuse)
    failed = deliver_proposal(summary_for("10"))
    assert failed.status == 3
    assert verdict(failed).startswith("Published run 1: 0 rows loaded. But the proposed map failed.")
    assert "No space left" in failed.outputs[0].error
    assert deliver_proposal(summary_for("10", status=2)).status == 2
