"""Workpapers of balances, printed as ledgers print them. Every figure here is invented."""

import openpyxl
import pytest
from openpyxl.styles import Font
from sheet_support import Read, book

from dtaflow import DtaflowError

HEAD = "Item,Statutory Basis,Tax Basis"
ASSETS = "Bonds,500,496|Stocks,340,338"
OWED, SIGNED = "IBNR,560,515|UPR,200,160", "IBNR,-560,-515|UPR,-200,-160"
# Tax less statutory basis, with liabilities negative: 496 - 500, 338 - 340, 560 - 515 and 200 - 160.
DIFFERENCES = [-4, -2, 45, 40]


def read(sheet, **options):
    if isinstance(sheet, str):
        sheet = (sheet if sheet.startswith(("Item,", "Account,")) else f"{HEAD}|{sheet}").split("|")
    return Read(sheet, company="A", year=2024, **options)


def differences(sheet, **options):
    rows = read(sheet, **options)("statutory_basis", "tax_basis", "side")
    return [(tax - stat) * (-1 if side == "liability" else 1) for stat, tax, side in rows if tax != stat]


@pytest.mark.parametrize(
    "sheet",
    [
        f"{HEAD},Dr/Cr|Bonds,500,496,D|Stocks,340,338,D|IBNR,560,515,C|UPR,200,160,C",
        f"{HEAD},Normal Balance|Bonds,500,496,Debit|Stocks,340,338,Debit|IBNR,-560,-515,Credit|UPR,-200,-160,Credit",
        f"{HEAD},Type|Bonds,500,496,Bank|Stocks,340,338,Other Asset|IBNR,560,515,Accounts Payable"
        "|UPR,200,160,Long Term Liability|Fees,9,1,Income|Founders,71,158,Equity",
        "Bonds,500 Dr,496 Dr|Stocks,340,338|IBNR,560 CR,515 CR|UPR,200Cr,160Cr",
        "Item,Statutory Basis,,Tax Basis,|,Debit,Credit,Debit,Credit|Bonds,500,,496,|Stocks,350,10,338,"
        "|IBNR,,560,,515|UPR,,200,,160|Total,850,770,834,675",
        "Account,Statutory Basis Dr,Statutory Basis Cr,Tax Basis Dr,Tax Basis Cr|Bonds,500,,496,|Stocks,340,,338,"
        "|IBNR,,560,,515|UPR,,200,,160",
        f"Assets,,|{ASSETS}|Liabilities,,|IBNR,560,515|,,|Page 2 of 2,,|{HEAD}|UPR,200,160",
        f"{ASSETS}|Total assets,840,834|{OWED}|Total liabilities,760,675|Net assets,80,159",
        "Assets,840,834|  Bonds,500,496|  Stocks,340,338|Liabilities,760,675|  IBNR,560,515|  UPR,200,160",
        f"ASSETS,,|{ASSETS}|TOTAL ASSETS,840,834|LIABILITIES AND EQUITY,,|Liabilities,,|{OWED}"
        "|Total Liabilities,760,675"
        "|Equity,,|Founders,50,120|Net Income,30,39|Total Equity,80,159|TOTAL LIABILITIES AND EQUITY,840,834",
        f"{ASSETS}|{SIGNED}|3900 Retained Earnings,-50,-120|Premiums earned,-90,-95|Rent expense,60,56|Total,0,0",
        f"{ASSETS}|Total assets,840,834|Liabilities,,|{OWED}|Total liabilities and surplus,840,834",
        f"{HEAD},Kind|Bonds,500,496,|Stocks,340,338,|Liabilities,,,|IBNR,560,515,deductible|UPR,200,160,",
        f"{ASSETS}|{SIGNED}|Capital and surplus,,|Unassigned funds,-80,-159",
        f"{HEAD},No|Assets,,,1|Bonds,500,496,2|Stocks,340,338,3|Liabilities,,,4|IBNR,560,515,5|UPR,200,160,6",
        f"{ASSETS}|{SIGNED}|Net deferred tax asset,,17",
        f"{ASSETS}|Result,840,834|{SIGNED}|Overall Result,80,159",
        f"{ASSETS}|Investments,840,834|{SIGNED}|Total,80,159",
        f"{ASSETS}|{SIGNED}|Total,80,159|Per general ledger,80,159|Difference,0,0",
        f"1000 Invested,840,834|  1100 Fixed,500,496|    1110 Bonds,500,496|  1200 Stocks,340,338|{SIGNED}",
        f"Bonds,500,496|  of which affiliated,100,99|Stocks,340,338|{SIGNED}",
        f"Bonds,500,496|  Stocks,340,338|Total Bonds,840,834|{SIGNED}",
        f"Bonds,500,496|Desks,400,400|Less: depreciation,60,62|Desks net,340,338|{SIGNED}",
        f"{ASSETS}|{SIGNED}|Total assets,840,834|Total liabilities,760,675",
        "Assets,,|Other,500,496|Stocks,340,338|Liabilities,,|Other,560,515|UPR,200,160",
    ],
)
def test_each_account_is_counted_once_and_with_its_sign(sheet):
    assert differences(sheet) == DIFFERENCES


@pytest.mark.parametrize(
    ("sheet", "answer", "expected"),
    [
        (f"{ASSETS}|{OWED}", {"signs": "signed"}, [-4, -2, -45, -40]),
        (f"Desks,90,90|Accumulated depreciation,-9,-6|{OWED}", {"signs": "signed"}, [3, -45, -40]),
        (f"{HEAD},Type|Bonds,5,4,Asset|Claims,9,6,Liability|Odd,7,2,Suspense", {"signs": "unsigned"}, [-1, 3, -5]),
        (f"Liabilities,,|{OWED}|Expenses,,|Accrued bonus,-5,0", {"ignore_rows": "none"}, [45, 40, 5]),
        ("Bonds,500,496|Less:,,|Impairment,5,0", {"signs": "signed"}, [-4, -5]),
        ("Liabilities,,|Claims,80,70|Ceded,-8,-7", {"signs": "unsigned"}, [10, -1]),
        ("Desks,90,90|Accumulated depreciation,90,60", {"signs": "signed"}, [-30]),
        (f"{ASSETS}|Totals,7,9", {"ignore_rows": "none"}, [-4, -2, 2]),
        (f"{ASSETS}|Totals,7,9", {"ignore_rows": "4"}, [-4, -2]),
        (f"{ASSETS}|Investments,840,834", {"ignore_rows": "4-9"}, [-4, -2]),
        ("Lot,250,248|Lot,250,248", {"ignore_rows": "none"}, [-2, -2]),
        ("Bonds,500,496|  Affiliated,100,99", {"ignore_rows": "3"}, [-4]),
        (f"{ASSETS}|{SIGNED}|Founders,-80,-159", {"ignore_rows": "6"}, DIFFERENCES),
        (f"{HEAD},Difference|Bonds,500,496,-4|Claims,560,515,45", {"signs": "signed"}, [-4, -45]),
    ],
)
def test_what_nothing_proves_is_asked_and_an_option_answers(sheet, answer, expected):
    with pytest.raises(DtaflowError) as asked:
        read(sheet)
    assert asked.value.option in answer and asked.value.place.row
    assert differences(sheet, **answer) == expected


def test_nonadmitted_items_after_the_liabilities_are_assets():
    assert differences(f"Liabilities,,|{OWED}|Nonadmitted,,|Furniture,0,30") == [45, 40, 30]


def test_a_total_proves_equal_lots_and_the_proof_is_shown():
    found = read("Lot,250,248|Lot,250,248|Total,500,496")
    assert found("item") == ["Lot", "Lot (2)"]
    assert ("row 4 left out", "it is the sum of rows 2-3") in [
        (reading.value, reading.origin) for reading in found.file.sources[0].readings
    ]


def test_a_number_format_gives_the_side_and_a_struck_row_is_left_out():
    path = book(HEAD.split(","), ["Bonds", 500, 496], ["Claims", 560, 515], ["Bonus", -7, 0])
    workbook = openpyxl.load_workbook(path)
    sheet = workbook.active
    sheet["B3"].number_format = sheet["C3"].number_format = '#,##0" Cr"'
    sheet["A4"].font = Font(strike=True)
    workbook.save(path)
    assert (differences(path), read(path).codes) == ([-4, 45], {"row_ignored"})
    assert differences(path, ignore_rows="none") == [-4, 45, 7]


def test_a_list_of_amounts_has_parents_too():
    lines = ["item,kind,amount", "Reserves,deductible,9", "  IBNR,deductible,5", "  UPR,deductible,4"]
    assert read(lines)("amount") == [5, 4]


def test_a_name_alone_drops_no_row():
    lines = ["item,kind,amount", "IBNR,deductible,5", "UPR,deductible,4", "Totals,deductible,2"]
    assert read(lines).findings.select("code", "severity").rows() == [("row_unclear", "error")]
    assert read(lines, ignore_rows="none")("amount") == [5, 4, 2]
    companies = ["company_id,surplus,acl", "Alder,52,7", "Cedar,18,2"]
    assert len(Read([*companies, "Minimum tax,30,4"], year=2024, segment="life")("acl")) == 3
    assert len(Read([*companies, "Minimum,18,2"], year=2024, segment="life")("acl")) == 2
