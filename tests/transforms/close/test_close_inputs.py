"""Rows of the close that say too little or two things, and a real insurer's year."""

import polars as pl
import pytest
from close_support import Companies, adjustment, at, bases, deductible
from pytest import approx
from support import calculate, one, rows_of, shared, write_csv

import dtaflow

ALL = Companies()
ROWS = {
    "one basis": ({"X": bases(5, None)}, "error", "tax_basis"),
    "no figure": ({"X": {"kind": "deductible"}}, "error", "amount"),
    "no kind": ({"X": {"amount": 5}}, "error", "kind"),
    "other kind": ({"X": bases(-100, -90, kind="taxable")}, "error", "kind"),
    "other amount": ({"X": bases(-100, -90, amount=15)}, "error", "amount"),
    "mixed signs": ({"X": bases(100, -90, side="liability")}, "error", "side"),
    "a loss with bases": ({"X": bases(0, 90, kind="loss_carryforward")}, "error", "tax_basis"),
    "reverses more": ({"X": bases(-100, -90, reversal_1=50)}, "error", "amount"),
    "typed and fed": ({"X": {"kind": "tax_dac"}, "Section 848": deductible(5)}, "error", "item"),
    "fed twice": ({"X": {"kind": "tax_dac"}, "Y": {"kind": "tax_dac"}}, "error", "item"),
    "fed with an amount": ({"X": {"kind": "tax_dac", "amount": 5}}, "error", "kind"),
    "a positive reserve": ({"Loss reserves": bases(100, 90)}, "warning", "statutory_basis"),
    "two schedules": ({"X": deductible(9, 1, reversal_years=3)}, "warning", "reversal_years"),
}
RESULTS = {name: ALL.add(name, "life", at(2024, items)) for name, (items, *_) in ROWS.items()}
negative = ALL.add("negative", "pc", at(2024, {"X": deductible(1)}, {"Bonds": adjustment("tax_exempt", -5)}))


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    files = [write_csv(folder / f"{name}.csv", rows) for name, rows in ALL.inputs.items() if rows]
    dtaflow.run(*files, warehouse=folder / "dta.duckdb", engine="local")
    return dtaflow.query("FROM audit.findings", warehouse=folder / "dta.duckdb")


@pytest.mark.parametrize("name", ROWS)
def test_a_row_at_fault_is_named(name, findings):
    severity, field = ROWS[name][1:]
    own = findings.filter(pl.col("cell").is_not_null(), company_id=name, input="differences", severity=severity)
    assert own["field"].to_list() == [field]


def test_a_bad_adjustment_takes_its_workpaper_aside(findings):
    assert set(findings.filter(company_id="negative")["code"]) >= {"invalid_value", "set_aside_with_error"}


def test_adjustments_are_told_from_differences_by_their_kinds():
    key = {"company_id": "A", "year": 2024}
    files = [
        write_csv("s.csv", [key | {"segment": "pc"}]),
        write_csv("adjustments.csv", [key | {"item": "Reserves"} | deductible(5)]),
        write_csv("differences.csv", [key | {"item": name} | adjustment(name, 1) for name in ("credit", "permanent")]),
    ]
    dtaflow.run(*files, engine="local")
    assert rows_of("SELECT item FROM staging.differences") == [("Reserves",)]
    assert rows_of("SELECT count(*) FROM staging.adjustments") == [(2,)]


FILED = {"change_in_deferred": 153_904_470, "total_tax": -27_000_615, "change_in_nonadmitted": 27_985_920}


def test_commonwealth_2025_from_its_workpaper():
    folder = shared("cases/close/commonwealth-2025")
    tables = calculate(**{file.stem: pl.read_csv(file, infer_schema=False) for file in folder.glob("*.csv")})
    provision, filed = one(tables["tax_provision"]), FILED | {"current_tax": 126_903_857, "unrealized_tax": -23_263_249}
    assert {name: provision[name] for name in filed} == approx(filed, abs=5)
    assert provision["unexplained"] == 0
    note = dict(tables["note9"].filter(year=2025).select("line", "total").iter_rows())
    assert [note[line] for line in ("C2(a)5", "C2(e)2", "C4")] == approx([535_865_317, 233_741_319, 897_373_572], abs=5)


def test_commonwealth_2025_from_its_filed_totals():
    columns = ["year", "nonadmitted_dta", "gross_dta_ordinary", "gross_dta_capital", "dtl_ordinary", "dtl_capital"]
    years = [
        (2024, 71_886_970, 809_903_541, 210_644_066, 179_604_395, 20_864_469),
        (2025, 99_872_890, 807_290_287, 336_663_849, 129_876_222, 16_831_452),
    ]
    last, this = ({"company_id": "A", "segment": "life"} | dict(zip(columns, row, strict=True)) for row in years)
    unsaid = [row | {"company_id": "B"} for row in (last, this | {"current_tax": 126_903_857})]
    tables = calculate(statements=[last, this | {"current_tax": 126_903_857, "unrealized_tax": -23_263_249}, *unsaid])
    provision = one(tables["tax_provision"], company_id="A")
    assert {name: provision[name] for name in FILED} == approx(FILED, abs=5)
    assert provision["basis"] == "note9"
    assert one(tables["tax_provision"], company_id="B")["total_tax"] is None
    assert "unrealized_tax" in tables["findings"]["field"]
