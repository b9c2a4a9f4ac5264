"""The company workbook in a real spreadsheet."""

import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from support import COMPANY, SAMPLE, one, write_csv

import dtaflow
from dtaflow.reports.content.company import NOTE_9


def test_recalculated_note_9_equals_the_warehouse(cli):
    soffice = shutil.which("soffice") or shutil.which("libreoffice") or pytest.skip("needs soffice")
    capital = {"gross_dta_capital": 90, "realizable_capital": 70, "dtl_capital": 9, "valuation_allowance_ordinary": 12}
    cases = {
        "capped": capital | {"surplus": 700, "edp": 30, "goodwill": 10},
        "open": {"net_admitted_dta": None},
        "ledger": {"net_admitted_dta": None, "dta_in_surplus": 800},
        "held_dtl": {"net_admitted_dta": None, "net_dtl": 25},
        "own_dtl": capital | {"net_admitted_dta": None, "dta_in_surplus": -5, "dtl_ordinary": 400, "surplus": 400},
        "weak": capital | {"tac": 100},
        "prior": capital | {"year": 2005, "prior_adjusted_surplus": 300},
        "filed": {"acl": None, "filed_surplus_limit": 33},
        "unknown": {"acl": None},
    }
    workpaper = SAMPLE.glob("dtabg_appendix_1_*")
    dtaflow.run(write_csv("a.csv", [COMPANY | {"company_id": name} | case for name, case in cases.items()]), *workpaper)
    names = [*cases, "DTABG-A1"]
    for name in names:
        cli("report", "--out", f"{name}.xlsx", "--company", name)
        # Saving through openpyxl drops the stored results, so LibreOffice has to work them out.
        book = openpyxl.load_workbook(f"{name}.xlsx")
        live = {row[0].value for row in book["Note 9"] if row[4].data_type == "f"}
        assert name == "unknown" or {"2(b)2", "2(b)", "2(c)", "2(d)", "1(g)"} <= live
        book.save(f"{name}.xlsx")
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    convert = [
        soffice,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "done",
        *(f"{n}.xlsx" for n in names),
    ]
    subprocess.run(convert, check=True, capture_output=True, timeout=300)
    for name in names:
        published = one(dtaflow.query("FROM mart.admissibility"), company_id=name)
        lines = {
            row[0]: row[2:5] for row in openpyxl.load_workbook(f"done/{name}.xlsx", data_only=True)["Note 9"].values
        }
        for line, _, column in NOTE_9:
            expected = [published.get(column + suffix) for suffix in ("_ordinary", "_capital", "")]
            assert [None if value == "n/a" else value for value in lines[line]] == approx(expected), (name, line)
