"""Bytes into grids, format by format. All data is invented."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import struct
import zipfile
from decimal import Decimal
from pathlib import Path

import fastexcel
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from support import write_workbook

from dtaflow import DtaflowError
from dtaflow.readers.formats import xlsx
from dtaflow.readers.formats.detect import read_grids
from dtaflow.readers.formats.number_formats import shown_in
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS


def grids(data, wanted=None):
    return list(read_grids(data if isinstance(data, bytes) else Path(data).read_bytes(), None, wanted)[0])


def rows(data):
    return grids(data)[0].cells.rows()


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def edited(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        return zipped({n: re.sub(pattern, replacement, archive.read(n).decode()) for n in archive.namelist()})


def parquet(**columns):
    pq.write_table(pa.table(columns), data := io.BytesIO(), store_schema=False)
    return data.getvalue()


@pytest.mark.parametrize(
    ("code", "unit"),
    {"0.0%": 0.01, '0.0"%"': -0.01, r"0\%": -0.01, "#,##0": None, "#,##0,_);(#,##0,)": 1e3, '0.0,,"M"': 1e6}.items(),
)
def test_what_a_format_shows(code, unit):
    assert shown_in(code) == unit


def test_xlsx_is_judged_cell_by_cell():
    with xlsxwriter.Workbook("in.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, [98.5, "=A1+1", "=A1-A1", " P&C <x> "])
        for row, code in enumerate(["0%", "#,##0,"]):
            sheet.write(row, 1, 1.04, book.add_format({"num_format": code}))
        sheet.write_formula(2, 1, "=A1*2", None, 197)
        sheet.write(3, 1, datetime.date(2024, 12, 31), book.add_format({"num_format": "d-mmm-yy"}))
        sheet.write_rich_string(4, 0, "52,000", book.add_format({"font_script": 1}), "1")
    [grid] = grids("in.xlsx")
    assert grid.cells["0"].to_list() == ["98.5", NO_SAVED_VALUE, "0", "P&C <x>", "52,000¹"]
    assert grid.cells["1"].to_list() == ["1.04", "1.04", "197", "2024-12-31", None]
    assert {column: units.to_list()[:3] for column, units in grid.shown_in.items()} == {1: [0.01, 1000, None]}
    assert rows(edited("in.xlsx", ' fullCalcOnLoad="1"', ""))[1][0] == "0"


def test_xls_is_judged_cell_by_cell():
    book, raised = xlwt.Workbook(), xlwt.Font()
    sheet, raised.escapement = book.add_sheet("Sheet"), xlwt.Font.ESCAPEMENT_SUPERSCRIPT
    sheet.write(0, 0, 1.04, xlwt.easyxf(num_format_str="0.0%"))
    sheet.write(1, 0, xlwt.Formula('IF(A1=0;"";A1)'))
    sheet.write_rich_text(2, 0, ["52,000", ("1", raised)])
    sheet.write(3, 0, datetime.date(2024, 12, 31), xlwt.easyxf(num_format_str="M/D/YY"))
    sheet.write_merge(4, 4, 0, 1, "Title")
    sheet.write(0, 1, -7)
    book.save("in.xls")
    [grid] = grids("in.xls")
    assert grid.cells["0"].to_list() == ["1.04", NO_SAVED_VALUE, "52,000¹", "2024-12-31", "Title"]
    assert (grid.cells["1"][0], grid.shown_in[0][0], grid.merged_across) == ("-7", 0.01, {(4, 0): 1})


def test_xls_text_that_runs_across_records():
    written = [(f"{'Зима' if n % 3 else 'Peña'} {n}" * (n % 40 + 1),) for n in range(1500)]
    assert rows(write_workbook("in.xls", {"Sheet": written})) == written


def test_a_merged_code_or_year_is_repeated_but_never_an_amount():
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["NAIC Code", "Year", "Surplus ($000)", "TAC", "Company", "ACL"])
        for column, value in enumerate([60421, 2024, 2000, "56,000", "Alder"]):
            sheet.merge_range(1, column, 2, column, value)
        sheet.write(2, 5, 7)
    assert rows("in.xlsx")[2] == ("60421", "2024", None, None, "Alder", "7")


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [(r' r="[A-Z]*\d+"', ""), (r"<(/?)(c|v|row|t|si)\b", r"<\1x:\2"), ("schemas.openxmlformats.org", "purl.oclc.org")],
)
def test_other_writers_xml(pattern, replacement, monkeypatch):
    monkeypatch.setattr(xlsx, "CHUNK_BYTES", 50)
    write_workbook("in.xlsx", {"Sheet": [["a", "b"], [1, 2], ["é", 4.5]]})
    assert rows(edited("in.xlsx", pattern, replacement)) == [("a", "b"), ("1", "2"), ("é", "4.5")]


def test_other_sheets_never_sink_a_workbook():
    with xlsxwriter.Workbook("in.xlsx") as book:
        book.add_worksheet().write(0, 0, "company_id")
        book.add_worksheet().write_formula(0, 0, "=1/0", None, "#REF!")
        far = book.add_worksheet()
        far.write(0, 0, "scratch")
        far.write(1_000_000, 200, 1)
    macro = '<sheet name="Module1" sheetId="9" state="veryHidden" r:id=""/></sheets>'
    data = edited(io.BytesIO(edited("in.xlsx", "#REF!", "#SPILL!")), "</sheets>", macro)
    assert [(grid.cells.rows(), bool(grid.problem)) for grid in grids(data)] == [
        ([("company_id",)], False),
        ([("#SPILL!",)], False),
        ([("scratch",)], True),
    ]


def test_a_long_sheet_that_is_not_wanted_is_read_no_further(monkeypatch):
    monkeypatch.setattr(xlsx, "CHUNK_BYTES", 5000)
    write_workbook("in.xlsx", {"Sheet": [[n] for n in range(600)]})
    assert [grids("in.xlsx", wanted)[0].cells.height for wanted in (lambda _: False, lambda _: True)] == [200, 600]


def test_parquet_is_limited_by_its_decoded_size(monkeypatch):
    wide = pa.array([Decimal("52000.1")], pa.decimal256(76, 38))
    assert rows(parquet(surplus=wide, name=["A"], tags=[["x"]]))[1] == ("52000.1", "A", "(not a number or text)")
    monkeypatch.setitem(LIMITS, "bytes once unpacked", 100_000)
    with pytest.raises(DtaflowError, match="once unpacked"):
        grids(parquet(name=["x" * 1000] * 1000))


def test_gzip_is_read_up_to_the_limit(monkeypatch):
    assert rows(gzip.compress(b"a,b\n1,2")) == [("a", "b"), ("1", "2")]
    monkeypatch.setitem(LIMITS, "bytes", 1000)
    with pytest.raises(DtaflowError, match="gzip file that, once unpacked"):
        grids(gzip.compress(b"a" * 2000))


def test_a_web_page_keeps_its_titles_spans_and_footnote_marks():
    page = b"""<html><style>td {}</style><h1>In thousands</h1><table><tr><th>Company<th>Surplus
        <tr><td rowspan=2>P&amp;C<td>52<sup>1</sup><tr><td>&nbsp;7</table>"""
    assert rows(page) == [("In thousands", None), ("Company", "Surplus"), ("P&C", "52¹"), ("P&C", "7")]


def test_excel_2003_xml():
    [grid] = grids(b"""<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
        xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
        <Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles><Worksheet ss:Name="S"><Table>
        <Row ss:Index="2" ss:StyleID="p"><Cell ss:Index="2"><Data ss:Type="Number">1.04</Data></Cell>
        <Cell ss:Formula="=1+1"/></Row></Table></Worksheet></Workbook>""")
    assert (grid.cells.row(1), grid.shown_in[1][1]) == ((None, "1.04", NO_SAVED_VALUE), 0.01)


def test_open_document():
    content = """<document xmlns="urn:x"><spreadsheet><table name="S"><table-row>
        <table-cell number-columns-repeated="2" value-type="percentage" value="1.04"/><table-cell><p>A<s/>B</p>
        </table-cell></table-row><table-row number-rows-repeated="1048575"><table-cell/></table-row>
        </table></spreadsheet></document>"""
    [grid] = grids(zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}))
    assert (grid.cells.rows(), grid.shown_in[1][0]) == ([("1.04", "1.04", "A B")], 0.01)


UNREAD = {
    "bzip2": bz2.compress(b"a,b"),
    "xz": lzma.compress(b"a,b"),
    "zip archive": zipped({"a.csv": ""}),
    "Word": zipped({"word/document.xml": ""}),
    "Numbers": zipped({"Index/Document.iwa": ""}),
    "JSON": b'[{"company_id": "A"}]',
    "PDF": b"%PDF-1.7",
    "XML": b"<?xml version='1.0'?><rows/>",
    "web page": b"<html><body>Please log in</body></html>",
}


@pytest.mark.parametrize("name", UNREAD)
def test_a_format_that_is_not_read_is_named(name):
    with pytest.raises(DtaflowError, match=name) as caught:
        grids(UNREAD[name])
    assert caught.value.code != "error" and "--" not in caught.value.problem


def test_an_unclosed_quotation_mark_carries_its_row():
    with pytest.raises(DtaflowError) as caught:
        grids(b'a,b\n1,2\n"3,4\n5,6\n')
    assert (caught.value.code, caught.value.place.row) == ("quote_not_closed", 3)


def binary_workbook():
    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    cells = record(0, bytes(17)) + record(7, bytes(12)) + record(5, struct.pack("<IId", 1, 1, 1.04))
    cells += record(2, struct.pack("<IIi", 2, 0, -7 << 2 | 2))
    styles = b"".join(record(47, struct.pack("<HH12x", 0, number_format)) for number_format in (0, 10))
    link = '<Relationship Id="rId1" Type="http://x/worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": record(156, bytes(8) + text("rId1") + text("S")) + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": record(615, bytes(4)) + record(617, struct.pack("<I", 2)) + styles,
            "xl/sharedStrings.bin": record(159, struct.pack("<II", 1, 1)) + record(19, b"\0" + text("Peña")),
            "xl/worksheets/sheet1.bin": record(148, struct.pack("<4I", 0, 0, 0, 2)) + record(145) + cells + record(146),
        }
    )


def test_xlsb_agrees_with_another_reader_and_has_its_formats():
    [grid] = grids(binary_workbook())
    other = fastexcel.read_excel(binary_workbook()).load_sheet("S", header_row=None, dtypes="string").to_polars()
    assert grid.cells.rows() == other.rows() == [("Peña", "1.04", "-7")]
    assert grid.shown_in[1][0] == 0.01


def test_an_encrypted_workbook_is_named():
    data = Path(write_workbook("in.xls", {"Sheet": [[1]]})).read_bytes()
    at, name = data.index("Workbook".encode("utf-16-le")), "EncryptedPackage\0".encode("utf-16-le")
    with pytest.raises(DtaflowError, match="encrypted with a password"):
        grids(data[:at] + struct.pack("<64sH", name, len(name)) + data[at + 66 :])


def test_a_workbook_tells_how_its_cells_look():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Reserves", book.add_format({"bold": True}))
        sheet.write(1, 0, "Life", book.add_format({"indent": 2}))
        sheet.write(2, 0, "   Annuity", book.add_format({"font_strikeout": True}))
        sheet.write(3, 0, "Health")
        sheet.set_row(3, options={"level": 1})
        for row, (number, code) in enumerate([(5, '0 "CR"'), (5, "(0)"), (-5, '0 "Dr";0 "Cr"'), (-5, "0")]):
            sheet.write(row, 1, number, book.add_format({"num_format": code}))
    grid = next(read_grids(stream.getvalue(), None)[0])
    labels = grid.appearance(0).select("indent", "bold", "struck").rows()
    assert labels == [(0, True, False), (2, False, False), (3, False, True), (1, False, False)]
    figures = grid.appearance(1).select("shown_negative", "side").rows()
    assert figures == [(False, "CR"), (True, None), (False, "CR"), (True, None)]


@pytest.mark.parametrize("title", [b"", b"Title\n"])
def test_leading_spaces_in_csv_are_an_indent(title):
    grid = next(read_grids(title + b'Reserves,3\n  Life,1\n"    Term",2\n', None)[0])
    assert grid.appearance(0)["indent"].to_list()[-3:] == [0, 2, 4]


def small_workbook(tmp_path, cells):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row, (value, code) in enumerate(cells):
            sheet.write(row, 0, value, book.add_format({"num_format": code}))
    return path


def test_an_id_is_what_its_cell_shows(tmp_path):
    shown = {
        (421, "00000"): "00421",
        (421, "00000_);(00000)"): "00421",
        (123456, "00000"): "123456",
        (1234567, r"00\-0000000"): "00-1234567",
        (7, '"C"000'): "C007",
        (4.5, "00000"): "4.5",
        (-421, "00000"): "-421",
        (421, "0,000"): "421",
        (421, '00"K"'): "421",
    }
    assert [text for (text,) in rows(small_workbook(tmp_path, shown))] == list(shown.values())


@pytest.mark.parametrize("folder", ["", "My Book/"])
def test_a_workbook_is_found_by_its_relationships(tmp_path, folder):
    with zipfile.ZipFile(small_workbook(tmp_path, [("code", ""), (421, "00000")])) as archive:
        parts = {
            name.replace("xl/", folder).replace("workbook.", "b."): archive.read(name) for name in archive.namelist()
        }
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"xl/workbook.", folder.replace(" ", "%20").encode() + b"b.")
    assert rows(zipped(parts)) == [("code",), ("00421",)]


@pytest.mark.parametrize("chunk_bytes", [7, 4096])
def test_comments_and_instructions_in_the_xml_are_not_cells(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(xlsx, "CHUNK_BYTES", chunk_bytes)
    path, ghost = small_workbook(tmp_path, [("a", ""), (1060, "")]), '<c r="A2"><v>9</v></c></row>'
    assert rows(edited(path, "1060</v></c>", f"10<!-- -->60</v></c><!--{ghost}--><?x {ghost}?>")) == [("a",), ("1060",)]
    assert rows(edited(path, "<si>", "<!--<si><t>b</t></si>--><si>"))[0] == ("a",)
    assert rows(edited(path, "<t>a", f"<t><![CDATA[<!--</si>{ghost}]]>"))[0] == (f"<!--</si>{ghost}",)
    assert rows(edited(path, "1060", "<![CDATA[1060]]>"))[1] == ("1060",)


def styled_xls():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("A")
    sheet.write(0, 0, "Life", xlwt.easyxf("font: bold on, struck_out on; align: indent 1"))
    sheet.write(0, 1, 421, xlwt.easyxf(num_format_str="00000"))
    sheet.write(0, 2, -5, xlwt.easyxf(num_format_str='0;0" CR"'))
    sheet.row(0).level = 1
    book.save(stream)
    return stream.getvalue()


STYLED_XML = b"""<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Styles>
<Style ID="a"><Font Bold="1" StrikeThrough="1"/><Alignment Indent="2"/></Style>
<Style ID="b"><NumberFormat Format="00000"/></Style><Style ID="c"><NumberFormat Format='0;0" CR"'/></Style></Styles>
<Worksheet><Table><Row><Cell StyleID="a"><Data Type="String">Life</Data></Cell>
<Cell StyleID="b"><Data Type="Number">421</Data></Cell><Cell StyleID="c"><Data Type="Number">-5</Data></Cell>
</Row></Table></Worksheet></Workbook>"""
STYLED_ODS = b"""<document mimetype="opendocument.spreadsheet"><style name="a">
<text-properties font-weight="bold" text-line-through-style="solid"/><paragraph-properties margin-left="0.353cm"/>
</style><spreadsheet><table name="A"><table-row-group><table-row><table-cell style-name="a"><p>Life</p></table-cell>
<table-cell value="421"><p>00421</p></table-cell><table-cell value="-5"><p>5 CR</p></table-cell>
</table-row></table-row-group></table></spreadsheet></document>"""


@pytest.mark.parametrize("data", [styled_xls(), STYLED_XML, STYLED_ODS], ids=["xls", "xml", "ods"])
def test_other_workbooks_tell_how_their_cells_look(data):
    grid = grids(data)[0]
    assert grid.cells.row(0) == ("Life", "00421", "-5")
    assert grid.appearance(0).select("indent", "bold", "struck").row(0) == (2, True, True)
    assert grid.appearance(2).select("shown_negative", "side").row(0) == (False, "CR")


def test_a_web_page_tells_how_its_cells_look():
    page = b"""<style>.in {padding-left: 24px}</style><table><tr><td><b>A</b></td></tr><tr><td class="in">B</td></tr>
    <tr style="text-decoration: line-through"><td>&nbsp;C</td></tr><tr><td> D <s>old</s></td></tr></table>"""
    looks = grids(page)[0].appearance(0).select("indent", "bold", "struck").rows()
    assert looks == [(0, True, False), (2, False, False), (1, False, True), (0, False, False)]
