"""Totals among the records. All figures are invented."""

import itertools
from pathlib import Path

import pytest
from support import rows_of

import dtaflow
from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.sources import File

COMPANIES = (
    "NAIC Code,Company,Year,Segment,Surplus,TAC\n60421,Alder,2024,life,52000,56000\n60532,Birch,2024,life,31000,33000\n"
)
CEDAR = "\n20643,Cedar,2024,pc,18000,18000"
ITEMS = (
    "company_id,year,item,kind,amount,reversal_1\n"
    "A,2024,Reserves,deductible,6000,1000\nA,2024,Tax DAC,deductible,4000,500\n"
)
BOND = "A,2024,Bond discount,taxable,2000,200\n"


def read(text):
    """The rows kept, and each finding's code and row."""
    [loaded], findings = read_file(text.encode(), File("in", "in"), True, ReadOptions(), itertools.count(1))
    return loaded.rows["row"].to_list(), findings.select("code", "row").rows()


@pytest.mark.parametrize(
    "total",
    [
        "Total Life,,2024,life,83000,89000",
        "Life Total,,2024,life,83001,89000",
        "Subtotal,,2024,life,5,5",
        "Total Alder Group,,2024,life,83000,89000",
        ",Total - L&H,2024,life,83000,89000",
        "120953,Total,2024,life,83000,89000",
        ",All companies,2024,life,83000,89000",
        ",,,,83000,89000",
        ",,2024,Total,83000,89000",
        ",,Total,,83000,89000",
        "Grand Total,,2024,,101000,107000",
        ",Peer average,2024,life,41500,44500",
    ],
)
def test_a_total_is_no_company(total):
    assert read(COMPANIES + total + CEDAR) == ([2, 3, 5], [("summary_row_skipped", 4)])


def test_a_company_called_total_is_a_company_and_a_lone_total_is_the_industry():
    assert read(COMPANIES + "95644,Total Health Care Inc,2024,health,90000,90000") == ([2, 3, 4], [])
    assert read(COMPANIES + "Total,,2024,life,83000,89000") == ([2, 3, 4], [("total_kept_as_industry", 4)])
    assert read(COMPANIES + "Total,,2024,life,83000,89000\n7,Elm,2024,life,1,1\nTotal,,2024,life,1,1")[0] == [2, 3, 5]


@pytest.mark.parametrize(
    "total",
    [
        "A,2024,Total deductible,deductible,10000,1500",
        "A,2024,Total reserves and DAC,deductible,10000,1500",
        "A,2024,Sub-total,,10000,1500",
        "A,2024,Net,deductible,8000,1300",
        "A,2024,Net deferred tax asset,,1680,",
        "A,2024,,deductible,10000,1500",
        ",,,,10000,1500",
    ],
)
def test_a_total_is_no_item(total):
    assert read(f"{ITEMS}{total}\n{BOND}") == ([2, 3, 5], [("summary_row_skipped", 4)])


def test_items_that_only_sound_like_totals_stay():
    swaps = "A,2024,Total return swaps,deductible,{},0\n"
    assert read(ITEMS + swaps.format(700) + ",,,,10700,1500") == ([2, 3, 4], [("summary_row_skipped", 5)])
    assert read(ITEMS + swaps.format(9000)) == ([2, 3, 4], [("possible_total", 4)])
    assert read(ITEMS + "A,2024,Net operating loss,NOL,10000,1500")[0] == [2, 3, 4]
    assert read(ITEMS + "A,2024,Total taxable,taxable,300,0") == ([2, 3, 4], [])
    assert read(ITEMS + "A,2024,,deductible,4000,500")[0] == [2, 3, 4]


def test_the_total_of_one_item_is_no_item():
    assert read(f"{ITEMS}{BOND}A,2024,Total bond discount,taxable,2000,200") == (
        [2, 3, 4],
        [("summary_row_skipped", 5)],
    )


def test_totals_of_tax_years_and_premiums():
    years = "company_id,year,tax_year,ordinary_income\nA,2024,2025,9\nA,2024,2026,8\nA,2024,Total,17"
    premiums = "company_id,year,product,premium\nA,2024,annuity,9\nA,2024,pension,8\nA,2024,All products,17"
    assert read(years) == read(premiums) == ([2, 3], [("summary_row_skipped", 4)])


@pytest.mark.parametrize(
    "items",
    [
        f"{ITEMS}A,2024,Total,deductible,10000,1500\n{BOND}",
        "item,company_id,year,kind,amount,reversal_1\nReserves,A,2024,deductible,6000,1000\n"
        "Tax DAC,A,2024,deductible,4000,500\nBond discount,A,2024,taxable,2000,200\nTotal,,,,12000,1700",
    ],
)
def test_a_total_neither_doubles_nor_sinks_its_workpaper(items):
    Path("in").mkdir()
    Path("in/differences.csv").write_text(items)
    Path("in/statements.csv").write_text("company_id,year,segment,surplus,tac,acl\nA,2024,life,52000,56000,7000")
    forecast = "".join(f"\nA,2024,{year},9000" for year in (2025, 2026, 2027))
    Path("in/tax_years.csv").write_text("company_id,year,tax_year,ordinary_income" + forecast)
    assert dtaflow.run("in").status == 0
    assert rows_of("SELECT gross_dta FROM mart.admissibility") == [(2100,)]  # 21% of 6,000 + 4,000
