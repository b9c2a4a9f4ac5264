"""Damaged codes, and one company under a code and a key. All figures are invented."""

from pathlib import Path

import pytest
from support import rows_of, write_csv

import dtaflow

FIGURES = {"Year": 2024, "Segment": "life", "Surplus": 52000, "TAC": 56000, "ACL": 7000}
KEY_ONLY = {"Stat Entity Key": "C9001", "Company": "Alder Life", **FIGURES}
BOTH = KEY_ONLY | {"NAIC Code": "60421"}


def load(name, *rows):
    return dtaflow.run(write_csv(name, rows))


def companies():
    return rows_of("SELECT company_id, year, surplus FROM mart.statements ORDER BY ALL")


def test_a_naic_code_is_five_digits_or_an_error():
    mended = {
        "60421.0": "60421", "532.0": "00532", "60422.00": "60422", "60,423": "60423", "6.0424E+04": "60424",
        "60425*": "60425", "60426 (1)": "60426", "60427¹": "60427", "6042¹": "06042", "0123-60428": "60428",
        "NAIC #60429": "60429", "60430,0": "60430", '="00533"': "00533",
    }  # fmt: skip
    refused = ["6.04E+04", "604211", "pending", "604.21", "-60421", "60.000", "60421/60532", "0", "00000"]
    result = load("in.csv", *({"NAIC Code": code, **FIGURES} for code in [*mended, *refused]))
    assert [code for code, _, _ in companies()] == sorted(mended.values())
    errors = result.findings.filter(severity="error").sort("row")
    assert errors["row"].to_list() == [len(mended) + 2 + index for index in range(len(refused))]
    assert "last digits are lost" in errors["message"][0]


def test_other_ids_stay_text_but_for_damage_and_a_zero_is_no_group():
    ids = [("60421.0", "4012345.0", "0123"), ("532", "C2*", "123.0"), ("A.0", "0", "0"), ("1.10", "n/a", "0000")]
    ids += [("6.04E+04", "", ""), ("B", "4.01E+06", "")]
    result = load("in.csv", *({"company_id": a, "entity_key": b, "group_id": c, **FIGURES} for a, b, c in ids))
    assert rows_of("SELECT company_id, entity_key, group_id FROM mart.statements ORDER BY 1") == [
        ("1.10", None, None), ("532", "C2", "0123"), ("60421", "4012345", "0123"), ("A.0", None, None),
    ]  # fmt: skip
    assert result.findings.filter(severity="error")["row"].to_list() == [6, 7]


def test_a_float_and_a_footnote_split_no_company_between_files():
    Path("in").mkdir()
    write_csv("in/2023.csv", [{"NAIC Code": "60421*", **FIGURES, "Year": 2023, "Surplus": 49000}])
    write_csv("in/2024.csv", [BOTH | {"NAIC Code": "60421.0"}, BOTH | {"NAIC Code": "", "Stat Entity Key": "C9002"}])
    dtaflow.run("in")
    assert companies() == [("60421", 2023, 49000), ("60421", 2024, 52000), ("C9002", 2024, 52000)]


def test_one_key_is_one_company_in_one_run():
    Path("in").mkdir()
    write_csv("in/market.csv", [KEY_ONLY | {"Company": "Alder Life Insurance Co."}])
    write_csv("in/screener.csv", [BOTH])
    assert dtaflow.run("in").status == 0
    assert companies() == [("60421", 2024, 52000)]


@pytest.mark.parametrize("code_first", [True, False])
def test_one_key_is_one_company_across_runs_until_the_code_is_withdrawn(code_first, cli):
    files = [
        write_csv("key.csv", [KEY_ONLY | {"Surplus": 1}, KEY_ONLY | {"Year": 2023}]),
        write_csv("both.csv", [BOTH]),
    ]
    for file in reversed(files) if code_first else files:
        result = dtaflow.run(file)
    surplus = 1 if code_first else 52000
    assert companies() == [("60421", 2023, 52000), ("60421", 2024, surplus)]
    assert ("company_joined" in result.findings["code"]) != code_first
    current = (
        "SELECT company_id, year, value FROM history.statement_values "
        "WHERE field = 'surplus' AND status = 'current' ORDER BY ALL"
    )
    assert rows_of(current) == companies()
    assert "key.csv" in cli("explain", "60421", "--year", 2023).out
    assert "60421" in cli("diff").out
    cli("withdraw", 1 if code_first else 2)
    assert rows_of(current) == companies() == [("C9001", 2023, 52000), ("C9001", 2024, 1)]


def test_a_workpaper_follows_its_key():
    load("items.csv", {"company_id": "C9001", "year": 2024, "item": "Reserves", "kind": "deductible", "amount": 1000})
    years = [{"company_id": "C9001", "year": 2024, "tax_year": y, "ordinary_income": 9000} for y in (2025, 2026, 2027)]
    load("years.csv", *years)
    load("both.csv", BOTH)
    assert rows_of("SELECT company_id, gross_dta FROM mart.admissibility") == [("60421", 210)]
    assert rows_of("SELECT company_id, status FROM history.differences") == [("60421", "current")]


def test_one_key_under_two_codes_in_a_year_is_an_error():
    other = BOTH | {"Stat Entity Key": "C2"}
    result = load("a.csv", BOTH, other | {"NAIC Code": "1"}, other | {"NAIC Code": "2"})
    assert result.findings.filter(code="shared_key")["row"].to_list() == [3, 4]
    result = load("b.csv", BOTH | {"NAIC Code": "60532"}, BOTH | {"Year": 2023})
    assert "(60421, 60532)" in result.findings.filter(code="shared_key")["message"][0]
    assert companies() == [("60421", 2023, 52000), ("60421", 2024, 52000)]
