"""Amendments, restatements, withdrawals, and the commands around a load."""

from pathlib import Path

import openpyxl
from support import COMPANY, rows_of, write_csv

import dtaflow
from dtaflow.schemas.catalog import INPUTS

KEY = {"company_id": "A", "year": 2024}
ITEM = KEY | {"item": "Reserves", "kind": "deductible", "amount": 100}


def figures():
    return rows_of("SELECT surplus, tac FROM mart.statements")


def test_amendment_sets_only_its_columns_and_the_old_value_stays_queryable():
    dtaflow.run(write_csv("base.csv", [COMPANY]))
    dtaflow.run(write_csv("fix.csv", [KEY | {"surplus": 2000}]))
    assert figures() == [(2000, 1060)]
    trace = (
        "SELECT value, status, run_id, file, cell FROM history.statement_values WHERE field = 'surplus' ORDER BY run_id"
    )
    assert rows_of(trace) == [(1060, "superseded", 1, "base.csv", "D2"), (2000, "current", 2, "fix.csv", "C2")]


def test_a_blank_clears_its_cell_with_a_warning_but_never_the_segment():
    dtaflow.run(write_csv("base.csv", [COMPANY]))
    result = dtaflow.run(write_csv("fix.csv", [KEY | {"segment": "", "surplus": "", "tac": 900}]))
    assert rows_of("SELECT segment, surplus, tac FROM mart.statements") == [("pc", None, 900)]
    assert result.findings.filter(code="value_cleared").select("file", "column").rows() == [("fix.csv", "surplus")]
    current = (
        "SELECT value, text FROM history.statement_values WHERE status = 'current' AND field IN ('segment', 'surplus')"
    )
    assert set(rows_of(current)) == {(None, "pc"), (None, None)}


def test_an_unchanged_file_never_undoes_an_amendment_unless_reloaded():
    dtaflow.run(write_csv("base.csv", [COMPANY]))
    dtaflow.run(write_csv("fix.csv", [KEY | {"surplus": 2000}]))
    again = dtaflow.run("base.csv")
    assert (again.status, "already loaded in run 1" in again.summary, figures()) == (0, True, [(2000, 1060)])
    dtaflow.run("base.csv", reload=True)
    assert figures() == [(1060, 1060)]
    dtaflow.run("base.csv", units="thousands")
    assert figures() == [(1_060_000, 1_060_000)]


def test_an_unchanged_file_with_errors_shows_them_again_but_undoes_nothing():
    dtaflow.run(write_csv("base.csv", [COMPANY, COMPANY | {"company_id": "B", "tac": "?"}]))
    fix = write_csv("fix.csv", [KEY | {"surplus": 2000}])
    assert dtaflow.run("base.csv", fix).status == 1
    assert dtaflow.run("base.csv", fix).status == 1
    assert figures() == [(2000, 1060)]


def test_within_a_run_files_combine_twins_count_once_and_conflicts_lose():
    files = [write_csv("a.csv", [COMPANY, COMPANY]), write_csv("b.csv", [KEY | {"edp": 5, "tac": ""}])]
    assert dtaflow.run(*files, write_csv("d.csv", [ITEM, ITEM])).status == 0
    assert rows_of("SELECT tac, edp FROM mart.statements") == [(1060, 5)]
    result = dtaflow.run(
        write_csv("c.csv", [KEY | {"tac": 1}, COMPANY | {"company_id": "B"}]), write_csv("e.csv", [KEY | {"tac": 2}])
    )
    assert result.findings.filter(code="conflicting_values").select("file", "row").rows() == [
        ("c.csv", 2),
        ("e.csv", 2),
    ]
    assert rows_of("SELECT tac FROM mart.statements") == [(1060,), (1060,)]


def test_a_later_workpaper_replaces_all_its_rows():
    years = write_csv("t.csv", [KEY | {"tax_year": year, "ordinary_income": 0} for year in (2025, 2026, 2027)])
    statement = write_csv("s.csv", [KEY | {"segment": "pc", "surplus": 900, "tac": 900, "acl": 1}])
    dtaflow.run(statement, years, write_csv("d.csv", [ITEM, ITEM | {"item": "Other"}]))
    result = dtaflow.run(write_csv("d.csv", [ITEM | {"amount": 1000}]))
    assert "1 more (item Other)" in result.findings.filter(code="rows_dropped", file="d.csv")["message"].item()
    assert rows_of("SELECT gross_dta FROM mart.admissibility") == [(210,)]
    assert rows_of("SELECT status, count(*) FROM history.differences GROUP BY 1 ORDER BY 1") == [
        ("current", 1),
        ("superseded", 2),
    ]


def test_withdraw_restores_what_stood_and_keeps_the_history(cli):
    cli("run", write_csv("base.csv", [COMPANY]))
    cli("run", write_csv("wrong.csv", [COMPANY | {"surplus": 1}, COMPANY | {"company_id": "B"}]))
    cli("run", write_csv("fix.csv", [KEY | {"tac": 999}]))
    assert cli("withdraw", 2).status == 0
    assert figures() == [(1060, 999)]
    assert rows_of("SELECT DISTINCT status FROM history.statement_values WHERE run_id = 2") == [("withdrawn",)]
    assert [cli("withdraw", run).status for run in (2, 4, 9)] == [2, 2, 2]
    assert "missing_segment" in cli("withdraw", 1).out
    assert figures() == []
    cli("run", "base.csv")
    assert figures() == [(1060, 1060)]


def test_check_gives_the_status_of_a_run_and_writes_nothing(cli):
    mixed = write_csv("mixed.csv", [COMPANY, COMPANY | {"company_id": "B", "segment": "marine"}])
    amendment = write_csv("fix.csv", [KEY | {"tac": 999}])
    assert [cli("check", *arguments).status for arguments in ([mixed], [mixed, "--strict"], [amendment])] == [1, 2, 2]
    assert sorted(path.name for path in Path().iterdir()) == ["fix.csv", "mixed.csv"]
    assert (cli("run", mixed, "--strict").status, Path("dta.duckdb").exists()) == (2, False)
    cli("run", mixed)
    before = Path("dta.duckdb").read_bytes()
    assert cli("check", amendment).status == 0
    assert Path("dta.duckdb").read_bytes() == before


def test_the_terminal_shows_a_few_of_each_kind_and_the_warehouse_all(cli):
    result = cli("run", write_csv("a.csv", [COMPANY] + [COMPANY | {"company_id": n, "tac": "?"} for n in range(9)]))
    assert "unreadable_cell: 9 errors, the first 3 shown" in result.out
    assert rows_of("SELECT count(*) FROM audit.findings WHERE severity = 'error'") == [(9,)]


def test_a_folders_other_files_are_listed_as_skipped(cli):
    write_csv("differences.csv", [COMPANY])
    Path("notes.docx").write_bytes(b"PK")
    Path("shopping.csv").write_text("fruit,price\napple,1")
    result = cli("run", ".")
    assert result.status == 0
    assert "differences.csv 1 row of statements" in result.text
    assert rows_of("SELECT name FROM audit.files WHERE status = 'skipped'") == [("notes.docx",), ("shopping.csv",)]
    assert cli("run", "shopping.csv").status == 2


def test_the_template_has_notes_and_lists_and_loads_once_filled(cli):
    assert [cli("template", path).status for path in ("in.xlsx", "in.xlsx", "folder")] == [0, 2, 0]
    assert {path.stem for path in Path("folder").iterdir()} == set(INPUTS)
    assert [cli("run", path).status for path in ("in.xlsx", "folder")] == [2, 2]
    book = openpyxl.load_workbook("in.xlsx")
    assert all(cell.comment.text for name in INPUTS for cell in book[name][1])
    sheet = book["statements"]
    assert '"life,pc,health,fraternal"' in [rule.formula1 for rule in sheet.data_validations.dataValidation]
    for cell in sheet[1]:
        sheet.cell(2, cell.column, COMPANY.get(cell.value))
    book.save("in.xlsx")
    assert cli("run", "in.xlsx").status == 0
    assert rows_of("SELECT net_admitted_dta FROM mart.admissibility") == [(60,)]


def feed(surplus, *more, name="a.csv", **options):
    result = dtaflow.run(write_csv(name, [COMPANY | {"surplus": surplus}, *more]), **options)
    return figures()[0][0], "already loaded" in result.summary


def test_a_file_put_back_as_it_was_is_a_change_each_time():
    assert [feed(surplus) for surplus in (530, 350, 530, 350)] == [(530, False), (350, False)] * 2
    assert feed(350) == (350, True)
    assert feed(530, name="copy.csv") == (350, True)


def test_a_file_with_errors_can_be_put_back_and_so_can_an_option():
    bad = COMPANY | {"company_id": "B", "tac": "?"}
    assert [feed(530, bad)[0], feed(350)[0], feed(530, bad)[0]] == [530, 350, 530]
    assert [feed(350, units="thousands")[0], feed(350)[0]] == [350_000, 350]


def test_a_withdrawn_version_is_not_a_change(cli):
    feed(530), feed(350)
    cli("withdraw", 2)
    assert feed(530) == (530, True)
