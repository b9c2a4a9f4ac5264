"""The command, end to end."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from support import COMMAND, COMPANY, rows_of, start, write_csv

import dtaflow
from dtaflow.cli import main
from dtaflow.schemas.catalog import MART

ITEM = {"company_id": "A", "year": 2024, "item": "Reserves", "kind": "deductible", "amount": 100}


def test_run_publishes_every_table_and_records_itself(cli):
    result = cli("run", write_csv("a.csv", [COMPANY]))
    assert result.status == 0
    assert "Published run 1: 1 row loaded." in result.out
    published = rows_of("SELECT table_name FROM information_schema.tables WHERE table_schema = 'mart'")
    assert {name for (name,) in published} == {*MART, "company_year"}
    assert rows_of("SELECT run_id, rows_loaded, status FROM audit.runs") == [(1, 1, 0)]
    assert rows_of("SELECT name, length(sha256) FROM audit.files") == [("a.csv", 64)]
    assert rows_of('SELECT company_id, "row" FROM staging.statements') == [("A", 2)]


def test_bad_row_is_set_aside_and_the_rest_published(cli):
    result = cli("run", write_csv("a.csv", [COMPANY, COMPANY | {"company_id": "B", "tac": "lots"}]))
    assert result.status == 1
    assert "a.csv, row 3, column tac [B 2024] 'lots' is not a number" in result.text
    assert rows_of("SELECT company_id FROM mart.statements") == [("A",)]
    assert rows_of("""SELECT file, "row", "column" FROM audit.findings WHERE severity = 'error'""") == [
        ("a.csv", 3, "tac")
    ]


def test_bad_item_takes_its_whole_workpaper_with_it(cli):
    items = [ITEM, ITEM | {"item": "Other", "kind": "odd"}, ITEM | {"company_id": "B"}]
    years = [{"company_id": name, "year": 2024, "tax_year": 2025, "ordinary_income": 5} for name in "AB"]
    assert cli("run", write_csv("d.csv", items), write_csv("t.csv", years), write_csv("s.csv", [COMPANY])).status == 1
    assert rows_of("SELECT rows_loaded, rows_set_aside FROM audit.runs") == [(3, 3)]
    assert rows_of("SELECT basis FROM mart.admissibility") == [("note9",)]


def test_no_usable_row_or_no_file_publishes_nothing(cli):
    assert cli("run", write_csv("a.csv", [COMPANY | {"year": 1990}])).status == 2
    missing = cli("run", "nowhere.csv")
    assert (missing.status, "nowhere.csv: there is no such file" in missing.err) == (2, True)
    assert not Path("dta.duckdb").exists()


def test_a_missing_column_is_one_finding_and_a_blank_is_one_each():
    rows = [{"company_id": name, "year": 2024, "segment": "pc", "tac": None, "surplus": 1} for name in "ABC"]
    findings = dtaflow.run(write_csv("a.csv", rows)).findings
    assert findings.filter(field="acl")["row"].to_list() == [None]
    assert findings.filter(field="tac")["row"].to_list() == [2, 3, 4]


def test_query_formats_and_is_read_only(cli):
    cli("run", write_csv("a.csv", [COMPANY | {"company_id": "007"}]))
    sql = "SELECT company_id, tac, edp, sum(year) OVER () AS y FROM mart.statements"
    assert json.loads(cli("query", sql, "--format", "json").out) == [
        {"company_id": "007", "tac": 1060, "edp": None, "y": 2024}
    ]
    assert cli("query", sql, "--format", "csv").out.splitlines()[1] == "007,1060,,2024"
    assert "1,060" in cli("query", sql).out
    assert "naic" in cli("query", "PIVOT mart.rbc ON method USING sum(dta_charge) GROUP BY company_id").out
    for refused in ("DELETE FROM mart.rbc", "COPY mart.rbc TO 'x.csv'", "FROM 'a.csv'", "SELEC 1"):
        assert cli("query", refused).status == 2
    assert not Path("x.csv").exists()


@pytest.mark.parametrize("closed", ["pipe", "terminal", "streams"])
def test_a_closed_pipe_or_terminal_changes_neither_the_run_nor_its_status(closed):
    rows = write_csv("a.csv", [COMPANY, COMPANY | {"company_id": "B", "tac": "lots"}])
    if closed == "streams":
        run = start("run", rows, stdout=None, stderr=None, preexec_fn=lambda: os.closerange(0, 3))
    else:
        reader, writer = os.pipe() if closed == "pipe" else os.openpty()
        # The lock holds the run at its first words, until their reader has gone.
        with FileLock("dta.duckdb.lock"):
            run = start("run", rows, stdout=writer, stderr=writer)
            os.close(writer)
            assert os.read(reader, 1)
            os.close(reader)
            run.send_signal(signal.SIGHUP)
    assert run.wait(timeout=120) == 1
    assert rows_of("SELECT company_id FROM mart.statements") == [("A",)]


@pytest.mark.parametrize(("code", "query_status"), [(errno.EINVAL, 0), (errno.ENOSPC, 2)])
def test_windows_closed_pipe_is_no_failure_but_a_lost_answer_is(monkeypatch, code, query_status):
    class Failing(io.StringIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(sys, "stdout", Failing())
    monkeypatch.setattr(sys, "stderr", Failing())
    assert main(["run", write_csv("a.csv", [COMPANY])]) == (3 if code == errno.ENOSPC else 0)
    assert main(["run", "nowhere.csv"]) == 2
    assert main(["query", "FROM audit.runs"]) == query_status


def test_redirected_output_is_utf_8_whatever_the_code_page(monkeypatch, sample_warehouse):
    for style, read in (("csv", lambda text: text.split()[1]), ("json", lambda text: json.loads(text)[0]["name"])):
        file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
        monkeypatch.setattr(sys, "stdout", file)
        main(["query", "SELECT 'Société東京' AS name", "--format", style, "--warehouse", str(sample_warehouse)])
        assert read(file.buffer.getvalue().decode("utf-8")) == "Société東京"


def test_help_imports_nothing_heavy():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "explain" in imports.stdout
    assert [name for name in ("prefect", "altair", "vl_convert", "polars") if name in imports.stderr] == []
