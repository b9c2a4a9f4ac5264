"""What each run leaves in the warehouse."""

from contextlib import closing

import duckdb
import numpy as np
import pytest
from support import COMPANY, rows_of, write_csv

import dtaflow
from dtaflow.data import invented

MISMATCHES = "SELECT run_id, company_id FROM audit.findings WHERE code = 'filed_mismatch' ORDER BY ALL"


def amend(company, **cells):
    return dtaflow.run(write_csv("amendment.csv", [{"company_id": company, "year": 2024, **cells}]))


def test_a_statement_is_published_once_with_its_amendments(cli):
    rows = [COMPANY | {"company_id": name, "surplus": surplus} for name, surplus in (("B", 2), ("A", 1), ("X", "?"))]
    dtaflow.run(write_csv("all.csv", [*rows, rows[0]]))
    current = "SELECT company_id, surplus, tac, level FROM mart.statements"
    assert rows_of(current) == [("A", 1, 1060, "company"), ("B", 2, 1060, "company")]
    amend("A", tac=900)
    assert rows_of(current) == [("A", 1, 900, "company"), ("B", 2, 1060, "company")]
    cli("withdraw", 2)
    assert rows_of(current)[0] == ("A", 1, 1060, "company")


def test_a_finding_is_shown_under_each_run_in_which_it_held():
    # Both compute to 60.
    everyone = write_csv("all.csv", [COMPANY | {"company_id": name, "net_admitted_dta": 99} for name in "AB"])
    dtaflow.run(everyone)
    dtaflow.run(everyone)
    amend("A", net_admitted_dta=60)
    assert rows_of(MISMATCHES) == [(1, "A"), (1, "B"), (2, "A"), (2, "B"), (3, "B")]


def test_a_column_that_no_file_has_is_asked_of_the_main_file_and_not_of_an_amendment():
    dtaflow.run(write_csv("all.csv", [{name: value for name, value in COMPANY.items() if name != "acl"}]))
    amend("A", state="NY")
    assert rows_of("SELECT DISTINCT file FROM audit.findings WHERE run_id = 2 AND field = 'acl'") == [("all.csv",)]


def test_the_summary_leaves_a_year_when_its_statements_are_withdrawn(cli):
    first = write_csv("2024.csv", [COMPANY])
    dtaflow.run(first)
    dtaflow.run(write_csv("2025.csv", [COMPANY | {"year": 2025}]))
    assert "2025" in dtaflow.run(first).summary.split("Needs attention")[0]
    cli("withdraw", 2)
    assert "2025" not in dtaflow.run(first).summary.split("Needs attention")[0]


@pytest.mark.parametrize("name", ["staging", "store"])
def test_a_client_reads_the_views_whatever_the_file_is_called(name):
    dtaflow.run(write_csv("all.csv", [COMPANY]), warehouse=f"{name}.duckdb")
    with closing(duckdb.connect(f"{name}.duckdb", read_only=True)) as db:
        assert db.sql("SELECT company_id, net_admitted_dta, rbc_ratio FROM mart.company_year").fetchall() == [
            ("A", 60, 10.6)
        ]


def test_a_summary_leads_with_the_findings_of_what_its_run_changed():
    dtaflow.run(write_csv("all.csv", [COMPANY | {"company_id": name, "net_admitted_dta": 99} for name in "ABCDE"]))
    assert amend("E", net_admitted_dta=98).findings.filter(code="filed_mismatch")["company_id"][0] == "E"


def test_recalculating_everything_reuses_the_space_of_the_old_results():
    invented.statements(2000, range(2016, 2026), np.random.default_rng(1)).write_csv("all.csv")
    warehouse = dtaflow.run("all.csv").warehouse
    before = warehouse.stat().st_size
    dtaflow.run(recalculate=True)
    # The catalog is written anew, which is a fifth of so small a file.
    assert warehouse.stat().st_size < 1.5 * before


def test_recalculate_needs_no_file_and_the_audit_says_how_each_run_calculated(cli):
    dtaflow.run(write_csv("all.csv", [COMPANY]))
    assert "PATH" in cli("run").err
    assert [cli("run", "--recalculate", "--charge-basis", basis).status for basis in ("acl", "c0")] == [0, 0]
    first, same, other = rows_of("SELECT calculation, recalculated FROM audit.runs ORDER BY run_id")
    assert (first == same, first == other, first[1]) == (True, False, None)


def test_every_table_and_column_has_a_comment(sample_warehouse):
    listed = "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND comment IS NULL"
    assert dtaflow.query(listed, warehouse=sample_warehouse).rows() == []
