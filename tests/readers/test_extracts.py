"""Vendor layouts, and each fault in the table of shared/extracts/README.md."""

from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal
from support import rows_of, shared, write_workbook

import dtaflow
from dtaflow.readers.limits import LIMITS

HEADER = "company_id,year,segment,surplus"


def load(text, name="in.csv", **options):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return dtaflow.run(name, **options)


def errors_of(result):
    return result.findings.filter(severity="error").select("row", "column", "message").rows()


def column(name):
    return [value for (value,) in rows_of(f"SELECT {name} FROM mart.statements ORDER BY company_id, year")]


@pytest.mark.parametrize(
    ("name", "segment", "other"),
    [("screener.xlsx", "pc", ("GP9000001", "group")), ("report.xlsx", None, ("INDUSTRY TOTALS pc", "industry"))],
)
def test_workbook_gives_the_clean_rows(name, segment, other):
    dtaflow.run(shared("extracts/clean.csv"), warehouse="clean.duckdb")
    assert dtaflow.run(shared(f"extracts/{name}"), segment=segment).status == 0
    sql = "SELECT * EXCLUDE (entity_key, filed_unit) FROM mart.statements WHERE level = 'company'"
    assert_frame_equal(dtaflow.query(sql), dtaflow.query(sql, warehouse="clean.duckdb"), check_exact=True)
    assert rows_of("SELECT DISTINCT company_id, level FROM mart.statements WHERE level <> 'company'") == [other]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_late_amount_or_decimal_arrives_exactly(kind):
    rows = [[f"{index:05}", 2024, "pc", 5, None] for index in range(5000)] + [["Z", 2024, "pc", 0.1234567890123, 77]]
    rows.insert(0, [*HEADER.split(","), "edp"])
    if kind == "csv":
        load("\n".join(",".join(str(cell or "") for cell in row) for row in rows))
    else:
        dtaflow.run(write_workbook("in.xlsx", {"Sheet": rows}))
    assert rows_of("SELECT surplus, edp FROM mart.statements WHERE company_id = 'Z'") == [(0.1234567890123, 77)]


def test_numbers_as_accountants_write_them():
    meant = {"1,234": 1234, "$1,234": 1234, "(56)": -56, "56-": -56, "−56": -56, "$ (1,234.50)": -1234.5, "1 234": 1234}
    meant |= {"NA": None, "NM": None, "N/A": None, "NULL": None, "-": 0, "—": 0, " $ -  ": 0, "1.5E+3": 1500}
    lines = [f'{index:02},2024,pc,"{text}",812%' for index, text in enumerate(meant)]
    assert load("\n".join([HEADER + ",filed_ex_dta_ratio", *lines])).status == 0
    assert column("surplus") == list(meant.values())
    assert set(column("filed_ex_dta_ratio")) == {8.12}


def test_decimal_comma_is_read_where_shown_and_refused_where_ambiguous():
    header = HEADER.replace(",", ";")
    load(f"{header}\nA;2024;pc;1.234,5\nB;2024;pc;1.234")
    assert column("surplus") == [1234.5, 1234]
    with pytest.raises(dtaflow.DtaflowError, match=r"row 2, column surplus: '1.234' is ambiguous.*decimal="):
        load(f"{header}\nB;2024;pc;1.234")
    load(f"{header}\nB;2024;pc;1.234", decimal="point")
    assert column("surplus") == [1234.5, 1.234]


def test_errors_and_words_in_a_used_cell_are_never_null():
    cells = ["#VALUE!", "#REF!", "#DIV/0!", "#N/A", "inf", "NaN", "see note", '"12,34"', "5%", "(-5)", "1e999"]
    result = load("\n".join([HEADER, "ok,2024,pc,1.5", *(f"{n},2024,pc,{cell}" for n, cell in enumerate(cells))]))
    assert [(row, name) for row, name, _ in errors_of(result)] == [(row, "surplus") for row in range(3, 3 + len(cells))]
    assert column("company_id") == ["ok"]


def test_workbook_error_cells_and_uncalculated_formulas_name_their_cell():
    book = openpyxl.Workbook()
    book.active.title = "Year end"
    rows = [
        [],
        [*HEADER.split(","), "memo"],
        ["A", 2024, "pc", "#REF!"],
        ["B", 2024, "pc", "=1+1"],
        ["C", 2024, "pc", 3, "#N/A"],
    ]
    for row in rows:
        book.active.append([None, *row])
    book.save("in.xlsx")
    found = dtaflow.run("in.xlsx").findings.filter(severity="error")
    assert found.select("file", "sheet", "cell").rows() == [
        ("in.xlsx", "Year end", "E3"),
        ("in.xlsx", "Year end", "E4"),
    ]
    assert ("#REF!" in found["message"][0], "no saved result" in found["message"][1]) == (True, True)


@pytest.mark.parametrize("rows", [["B,2024,pc"], ["B,2024,pc,1,000"], ["B,2024,pc", "C,2024,pc,1,"], ["B"]])
def test_ragged_rows_are_errors(rows):
    result = load("\n".join([HEADER, "A,2024,pc,1", *rows]) + "\n")
    assert [row for row, _, _ in errors_of(result)] == list(range(3, 3 + len(rows)))
    assert column("company_id") == ["A"]


def test_a_rate_typed_as_21_suggests_21_percent():
    result = load(f"{HEADER},realization_rate\nA,2024,pc,1,21\nB,2024,pc,1,21%")
    assert "type 21% or 0.21" in errors_of(result)[0][2]
    assert column("realization_rate") == [0.21]


def test_checks_of_sense():
    result = load(
        f"{HEADER},admitted_assets,net_admitted_dta,nonadmitted_dta,gross_dta_ordinary,valuation_allowance_ordinary\n"
        "A,2023,pc,5,,,,,\nA,2024,pc,5000,,,,,\nB,2024,pc,1,10,11,,,\nC,2024,pc,1,,10,10,90,\nD,2024,pc,1,,,,5,6"
    )
    found = set(result.findings.select("code", "row").rows())
    assert {
        ("suspect_units", 3),
        ("suspect_units", 4),
        ("note9_does_not_foot", 5),
        ("allowance_exceeds_dta", 6),
    } <= found
    assert result.status == 0


def test_one_naic_code_under_two_entity_keys():
    result = load("SNL Statutory Entity Key,NAIC Company Code,Surplus 2024Y\nC1,421,5\nC2,421,5\nC3,,6", segment="pc")
    assert [row for row, _, message in errors_of(result) if "C1, C2" in message] == [2, 3]
    assert column("company_id") == ["C3"]


def test_periods_and_quarters():
    spellings = ["2018 Y", "2019Y", "FY2020", "12/31/2021", "2022-12-31", "31-Dec-23", "2024Q3", "9/30/2024"]
    result = load("\n".join([HEADER, *(f"A,{period},pc,1" for period in spellings)]))
    assert column("year") == list(range(2018, 2024))
    assert ["quarter" in message for _, _, message in errors_of(result)] == [True, True]
    with pytest.raises(dtaflow.DtaflowError, match="'2024Q3' is a quarter"):
        load("NAIC Company Code,Capital & Surplus\n,2024Q3\n421,5", segment="pc")


def test_units_scale_amounts_and_never_ratios():
    load(
        "Amounts in millions\nYear: 2024\ncompany_id,surplus,TAC ($000),Combined Ratio (%)\nA,1.1,2,98.5", segment="pc"
    )
    assert rows_of("SELECT year, surplus, tac, combined_ratio FROM mart.statements") == [(2024, 1_100_000, 2000, 0.985)]


def test_percent_format_under_a_percent_caption_is_divided_once():
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["company_id", "Combined Ratio (%)"])
        sheet.write_row(1, 0, ["A"])
        sheet.write(1, 1, 0.985, book.add_format({"num_format": "0.0%"}))
    dtaflow.run("in.xlsx", segment="pc", year=2024)
    assert column("combined_ratio") == [0.985]


def test_similar_captions_are_listed_not_guessed_and_a_map_names_them():
    text = "company_id,year,segment,Total Assets,Surplas,Our ACL ($000)\nA,2024,pc,1,2,3"
    result = load(text)
    assert "columns not used: Our ACL ($000); Surplas; Total Assets" in result.summary
    assert "nearest known: surplus" in result.findings.filter(column="Surplas")["message"][0]
    assert column("coalesce(surplus, admitted_assets, acl)") == [None]
    Path("map.csv").write_text("caption,column\nsurplas,surplus\nOur ACL,acl")
    load(text, map="map.csv")
    assert rows_of("SELECT surplus, acl FROM mart.statements") == [(2, 3000)]
    Path("map.json").write_text('{"Surplas": "surplis"}')
    with pytest.raises(dtaflow.DtaflowError, match="'Surplas' is mapped to 'surplis'"):
        load(text, map="map.json")


def test_two_columns_that_disagree_and_an_open_quote_refuse_the_file():
    with pytest.raises(dtaflow.DtaflowError, match="both give surplus"):
        load(f"{HEADER},Capital and Surplus\nA,2024,pc,1,2")
    with pytest.raises(dtaflow.DtaflowError, match="row 2: a quotation mark"):
        load(f'{HEADER}\n"A,2024,pc,1\nB,2024,pc,2')


def test_limits_refuse_before_reading(monkeypatch):
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        sheet.write(1_000_000, 3000, 1)
    with pytest.raises(dtaflow.DtaflowError, match="row 1,000,001 and column DKK, which is too far"):
        dtaflow.run("far.xlsx")
    with Path("huge.csv").open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    with pytest.raises(dtaflow.DtaflowError, match="bytes, and the limit is"):
        dtaflow.run("huge.csv")
    Path("huge.csv").unlink()
    with pytest.raises(dtaflow.DtaflowError, match="columns, and the limit is"):
        load("x," * 5000)
    monkeypatch.setitem(LIMITS, "bytes once unpacked", 1000)
    with pytest.raises(dtaflow.DtaflowError, match="once unpacked"):
        dtaflow.run(write_workbook("in.xlsx", {"Sheet": [HEADER.split(","), *[["A", 2024, "pc", 5]] * 20]}))


def test_a_totals_row_that_sums_the_codes_is_no_company():
    result = load("Rank,NAIC Company Code,Surplus 2024\n1,421,5\n2,500,6\nTotal,921,11", segment="pc")
    assert column("company_id") == ["00421", "00500"]
    assert result.findings.filter(code="summary_row_skipped")["row"].to_list() == [4]


def test_a_code_page_is_assumed_aloud_or_named_and_a_stray_byte_spoils_nothing():
    start = b"company_id,company_name,year,segment\nA,"
    assert "encoding_assumed" in load(start + "Peña Söhne ".encode() + b"\xe9,2024,pc").summary
    assert column("company_name") == ["Peña Söhne é"]
    load(start + "Зима".encode("cp1251") + b",2024,pc", encoding="cp1251")
    assert column("company_name") == ["Зима"]


def test_a_footnote_mark_is_not_a_unit():
    load("Figures ($000)\ncompany_id,year,segment,surplus\n,,,Actual\nA,2024,pc,5\n(b) Restated in June")
    assert column("surplus") == [5000]


def test_a_tab_file_is_refused_only_where_its_point_is_in_doubt():
    header = HEADER.replace(",", "\t")
    load(f"{header}\nA\t2024\tpc\t1,234")
    assert column("surplus") == [1234]
    with pytest.raises(dtaflow.DtaflowError, match="is ambiguous"):
        load(f"{header}\nA\t2024\tpc\t1.234")


def test_a_broken_last_row_is_not_taken_for_a_note():
    result = load("item,company_id,year,kind,amount\nReserves,B,2024,taxable,1\nNotes payable,A,2024,taxable,1,000")
    assert result.findings.filter(code="ragged_row")["row"].to_list() == [3]


def test_a_no_break_space_splits_no_block_and_a_total_is_no_block():
    header = "block_id,t,mtar,plift,tax_rate,interest_rate"
    result = load(f"{header}\nMy\u00a0block,0,5,0,0.3,0\nMy block,1,0,0,0.3,0\nTotal,1,5,0,0.6,0")
    assert (result.status, rows_of("SELECT block_id FROM mart.calm_balance_sheet")) == (0, [("My block",)])
    assert result.findings.select("code", "row").rows() == [("summary_row_skipped", 4)]


def test_a_company_with_industry_in_its_name_is_a_company():
    load("Entity Name,Stat Entity Key,Surplus 2024\nHotel Industry Mutual,C1,5\nP&C Industry,I1,6", segment="pc")
    assert column("level") == ["company", "industry"]


def test_a_macro_workbook_reads_like_any_other():
    dtaflow.run(write_workbook("in.xlsm", {"Sheet": [HEADER.split(","), ["A", 2024, "pc", 5]]}))
    assert column("surplus") == [5]
