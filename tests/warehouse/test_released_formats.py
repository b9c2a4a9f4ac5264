"""A warehouse written by each release opens whole. The files hold invented figures, and are never written again.

Each came from four runs: a load with one bad row, an amendment of ACL to 125, a mistaken surplus of 9,999, and
the withdrawal of that mistake. A user's own table was then added, and to format 3 a view too.
"""

import lzma
from contextlib import closing
from pathlib import Path

import duckdb
import pytest
from pytest import approx
from support import COMPANY, rows_of, write_csv

import dtaflow

WAREHOUSE = Path("dta.duckdb")


@pytest.fixture(autouse=True, params=[1, 3])
def version(request, in_empty_folder):
    packed = Path(__file__).parent / "released" / f"format-{request.param}.xz"
    WAREHOUSE.write_bytes(lzma.decompress(packed.read_bytes()))
    return request.param


def columns():
    with closing(duckdb.connect(WAREHOUSE, read_only=True)) as db:
        listed = db.sql("SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns()").fetchall()
    # Format 3's store was private.
    return {column for column in listed if column[0] != "dtaflow_store"}


def assert_whole():
    assert rows_of("SELECT surplus, acl FROM mart.statements WHERE company_id = '00421'") == [(1060, 125)]
    # 10 + 50 + 20 less a DTL of 20, and 21% of three reversals of 100.
    admitted = dict(rows_of("SELECT company_id, net_admitted_dta FROM mart.admissibility"))
    assert (admitted["00421"], admitted["W"]) == approx((60, 63))
    assert rows_of("SELECT change_in_surplus FROM mart.scenario_results WHERE company_id = '00421'") == [(-30,)]
    assert rows_of(
        """SELECT field, value, status, run_id, cell FROM history.statement_values
        WHERE company_id = '00421' AND field IN ('acl', 'surplus') ORDER BY field, run_id"""
    ) == [
        ("acl", 100, "superseded", 1, "G2"),
        ("acl", 125, "current", 2, "C2"),
        ("surplus", 1060, "current", 1, "E2"),
        ("surplus", 9999, "withdrawn", 3, "C2"),
    ]
    assert rows_of("SELECT company_id FROM audit.findings WHERE severity = 'error' AND run_id = 1") == [("BAD",)]
    assert rows_of("FROM mart.my_notes") == [(42,)]


def test_every_reading_command_works_and_leaves_the_file_alone(cli, version):
    before = WAREHOUSE.read_bytes()
    assert_whole()
    commands = [
        ["explain", "W"],
        ["diff", 1, 2],
        ["report", "--out", "study.xlsx"],
        ["report", "--company", "00421", "--out", "company.xlsx"],
        ["export", "tables"],
    ]
    assert [cli(*arguments).status for arguments in commands] == [0] * len(commands)
    assert WAREHOUSE.read_bytes() == before
    # Format 1 had no such column.
    assert rows_of("SELECT count(is_estimate) > 0 FROM mart.scenario_results") == [(version > 1,)]


def test_a_run_keeps_every_figure_table_and_column(version):
    before, findings = columns(), rows_of("FROM audit.findings ORDER BY ALL")
    assert dtaflow.run(write_csv("b.csv", [COMPANY | {"company_id": "B"}])).run_id == 5
    assert_whole()
    assert before <= columns()
    assert rows_of("FROM audit.findings WHERE run_id < 5 ORDER BY ALL") == findings
    assert rows_of("FROM duckdb_schemas() WHERE schema_name = 'dtaflow_store'") == []
    # Three companies under three methods.
    assert version == 1 or rows_of("FROM mart.my_view") == [(9,)]


def test_a_file_that_the_release_loaded_is_still_known():
    Path("amendment.csv").write_bytes(b"company_id,year,acl\n00421,2024,125\n")
    assert "already loaded in run 2" in dtaflow.run("amendment.csv").summary


def test_its_amendment_can_still_be_withdrawn(cli):
    assert cli("withdraw", 2).status == 0
    assert rows_of("SELECT acl FROM mart.statements WHERE company_id = '00421'") == [(100,)]


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_a_users_table_whose_name_is_now_published_is_kept(kind):
    with closing(duckdb.connect(WAREHOUSE)) as db:
        db.execute(f"CREATE {kind} mart.differences AS SELECT 'mine' AS note")
    assert rows_of("FROM mart.differences_yours") == [("mine",)]
    assert dtaflow.run(recalculate=True).findings.filter(code="table_renamed").height == 1
    assert rows_of("FROM mart.differences_yours") == [("mine",)]
    assert rows_of("SELECT company_id, item, source, amount FROM mart.differences") == [
        ("W", "Reserves", "typed", 3000)
    ]
