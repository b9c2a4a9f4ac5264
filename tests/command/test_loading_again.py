"""Editing a file and running it again."""

import random
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal
from support import COMPANY, rows_of, write_csv, write_workbook

import dtaflow
from dtaflow.schemas.catalog import MART

BOOKS = {"segment": "life", "surplus": 10_000, "tac": 10_000, "acl": 1000}


def key(company="A", year=2025):
    return {"company_id": company, "year": year}


def item(name, amount, company="A", year=2025):
    return key(company, year) | {"item": name, "kind": "deductible", "amount": amount}


def close(company="A"):
    """Income of 1,000 and a credit of 50 give current tax of 160."""
    return {
        "statements": [key(company, 2024) | BOOKS, key(company) | BOOKS | {"pretax_income": 1000}],
        "differences": [item("Reserves", 100, company, year) for year in (2024, 2025)],
        "adjustments": [key(company) | {"item": "Credit", "kind": "credit", "amount": 50}],
    }


def save(sheets, path="close.xlsx"):
    headers = {name: list(dict.fromkeys(c for row in rows for c in row)) for name, rows in sheets.items() if rows}
    return write_workbook(path, {n: [own, *([r.get(c) for c in own] for r in sheets[n])] for n, own in headers.items()})


def codes(result):
    return set(result.findings["code"])


def current_tax():
    return dict(rows_of("SELECT company_id, current_tax FROM mart.current_tax"))


def items():
    published = dict(rows_of("SELECT item, amount FROM mart.differences"))
    assert published == dict(rows_of("SELECT item, amount FROM history.differences WHERE status = 'current'"))
    return published


def test_deleted_adjustments_are_taken_back_until_that_version_is_withdrawn(cli):
    dtaflow.run(save(close()))
    assert "rows_taken_back" in codes(dtaflow.run(save(close() | {"adjustments": []})))
    assert current_tax() == {"A": 210}
    assert rows_of("SELECT status FROM history.adjustments") == [("superseded",)]
    cli("withdraw", 2)
    assert current_tax() == {"A": 160}


def test_a_version_with_an_error_takes_nothing_from_that_workpaper():
    dtaflow.run(save(close()))
    broken = close() | {"adjustments": [], "differences": [item("Reserves", 100, year=2024), item("Reserves", "?")]}
    assert (dtaflow.run(save(broken)).status, current_tax()) == (1, {"A": 160})


def test_a_corrected_code_is_named_until_it_is_replaced(cli):
    dtaflow.run(save(close("00412")))
    for _ in range(2):
        left = dtaflow.run(save(close("00421")) if _ == 0 else "close.xlsx").findings.filter(code="rows_left_standing")
        assert left.select("file", "company_id", "year", "option").rows() == [
            ("close.xlsx", "00412", year, "replace") for year in (2024, 2025)
        ]
    assert current_tax().keys() == {"00412", "00421"}
    assert "rows_left_standing" not in cli("run", "close.xlsx", "--replace").out
    assert rows_of("SELECT DISTINCT company_id FROM mart.statements") == [("00421",)]
    assert (cli("withdraw", 4).status, len(current_tax())) == (0, 2)


def test_a_renamed_file_is_still_the_same_file():
    Path(dtaflow.run(save(close())).warehouse.with_name("close.xlsx")).rename("final.xlsx")
    assert "already loaded" in dtaflow.run("final.xlsx").summary
    dtaflow.run(save(close() | {"adjustments": []}, "final.xlsx"))
    assert current_tax() == {"A": 210}


def test_a_column_that_is_gone_only_amends_unless_the_file_replaces():
    dtaflow.run(write_csv("a.csv", [COMPANY]))
    write_csv("a.csv", [key(year=2024) | {"segment": "pc", "surplus": 5}])
    for replace, tac in ((False, 1060), (True, None)):
        dtaflow.run("a.csv", replace=replace)
        assert rows_of("SELECT surplus, tac FROM mart.statements") == [(5, tac)]


@pytest.mark.parametrize("replace", [False, True])
def test_an_unchanged_cell_never_undoes_an_amendment(replace):
    def base(surplus):
        statements = [key(name) | BOOKS | {"surplus": surplus, "edp": None} for name in "AB"]
        return save({"statements": statements, "differences": [item("Reserves", 100)]})

    dtaflow.run(base(1))
    dtaflow.run(
        write_csv("fix.csv", [key() | {"tac": 7, "edp": 3, "surplus": 8}]), write_csv("d.csv", [item("Reserves", 5)])
    )
    dtaflow.run(base(2), replace=replace)
    assert rows_of("SELECT surplus, tac, edp FROM mart.statements") == [(2, 7, 3), (2, 10_000, None)]
    assert items() == {"Reserves": 5}
    traced = "SELECT field, run_id FROM history.statement_values WHERE status = 'current' AND company_id = 'A'"
    assert dict(rows_of(traced)).items() >= {"surplus": 3, "tac": 2, "edp": 2, "acl": 3}.items()


def test_a_changed_workpaper_that_replaces_its_amendment_says_so():
    dtaflow.run(write_csv("s.csv", [key() | BOOKS]), write_csv("d.csv", [item("X", 1), item("Y", 2)]))
    dtaflow.run(write_csv("fix.csv", [item("X", 10), item("Y", 2)]))
    assert "amendment_replaced" in codes(dtaflow.run(write_csv("d.csv", [item("X", 1), item("Y", 3)])))


def test_a_workpaper_split_over_a_folder_stays_whole_but_an_amendment_replaces_it():
    Path("in").mkdir()
    write_csv("in/s.csv", [key() | BOOKS])
    steps = [
        ({"one": [item("X", 1)], "two": [item("Y", 2)]}, {"X": 1, "Y": 2}),
        ({"two": [item("Y", 3)]}, {"X": 1, "Y": 3}),
        ({"three": [item("Z", 4)]}, {"X": 1, "Y": 3, "Z": 4}),
        ({"fix": [item("X", 9), item("Y", 9), item("Z", 9)]}, {"X": 9, "Y": 9, "Z": 9}),
    ]
    for files, expected in steps:
        for name, rows in files.items():
            write_csv(f"in/{name}.csv", rows)
        if expected["Y"] == 3 and "two" in files:
            # By itself, one part is taken as the whole. The folder then puts the parts together again.
            assert "rows_dropped" in codes(dtaflow.run("in/two.csv"))
        dtaflow.run("in")
        assert items() == expected


def test_withdrawn_content_in_a_folder_is_skipped_unless_it_is_named(cli):
    Path("in").mkdir()
    dtaflow.run(Path(write_csv("in/a.csv", [COMPANY])).parent)
    dtaflow.run(Path(write_csv("in/b.csv", [COMPANY | {"company_id": "B"}])).parent)
    cli("withdraw", 2)
    assert "run 2 loaded it and was withdrawn" in dtaflow.run("in").summary
    assert rows_of("SELECT count(*) FROM mart.statements") == [(1,)]
    dtaflow.run("in/b.csv")
    assert rows_of("SELECT count(*) FROM mart.statements") == [(2,)]


def test_a_change_of_charge_basis_is_told():
    dtaflow.run(write_csv("a.csv", [COMPANY]), charge_basis="c0")
    assert ["charge_basis_changed" in codes(dtaflow.run("a.csv")) for _ in range(2)] == [True, False]


def edit(rng, files):
    """Make one edit of the kind that a user makes, to invented sheets that are held by file and then by input."""
    path = rng.choice(sorted(files))
    name = rng.choice(sorted(files[path]))
    rows, kind = (
        files[path][name],
        rng.choice(["cell", "cell", "row", "sheet", "code", "column", "typo", "move", "file"]),
    )
    figure = "surplus" if name == "statements" else "amount"
    if kind == "file" and len(files) > 2:
        sheets = files.pop(path)
        files |= {f"{rng.random():.6f}.xlsx": sheets} if rng.random() < 0.5 else {}
    elif kind == "code":
        old, new = rng.choice("ABC"), f"N{rng.randrange(10**6)}"
        for row in (row for sheets in files.values() for own in sheets.values() for row in own):
            row["company_id"] = new if row["company_id"] == old else row["company_id"]
    elif kind == "sheet" and name != "statements":
        rows.clear()
    elif kind == "column" and name == "statements":
        for row in rows:
            row.pop("acl", None)
    elif kind in ("row", "move") and rows:
        row = rows.pop(rng.randrange(len(rows)))
        if kind == "move":
            files[rng.choice(sorted(files))].setdefault(name, []).append(row)
    elif rows:
        rng.choice(rows)[figure] = "?" if kind == "typo" else rng.randint(1, 900)


@pytest.mark.parametrize("seed", [21, 22])
def test_under_replace_the_warehouse_is_that_of_the_files_as_they_stand(seed):
    rng = random.Random(seed)
    files = {f"{company}.xlsx": close(company) for company in "ABC"}
    files["more.xlsx"] = {"differences": [item("Pension", 70, company) for company in "ABC"]}
    Path("in").mkdir()
    saved = {}
    for _ in range(7):
        for path in saved.keys() - files.keys():
            Path("in", path).unlink(missing_ok=True)
        for path, sheets in files.items():
            if saved.get(path) != repr(sheets):
                save(sheets, f"in/{path}")
        saved = {path: repr(sheets) for path, sheets in files.items()}
        dtaflow.run("in", replace=True)
        for _ in range(3):
            edit(rng, files)
    dtaflow.run("in", warehouse="new.duckdb")
    for name in MART:
        ours, new = (dtaflow.query(f"FROM mart.{name}", warehouse=own) for own in ("dta.duckdb", "new.duckdb"))
        assert_frame_equal(ours, new)
    assert rows_of("SELECT count(*) > 0 FROM mart.differences") == [(True,)]
