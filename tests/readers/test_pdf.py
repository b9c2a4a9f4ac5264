"""Annual statements in PDF: drawn ones with invented figures, and real ones where they are at hand."""

import itertools
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from pdf_support import NAME, Page, assets, document, drawing, drawings, moved, note, pdf, stamped, statement
from support import ROOT

import dtaflow
from dtaflow.flows.loading import read_files
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import on_progress, using
from dtaflow.readers.limits import LIMITS
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.pdf import folder, workers
from dtaflow.readers.pdf.filing import read_pdf
from dtaflow.readers.pdf.survey import survey
from dtaflow.schemas.findings import with_advice
from dtaflow.schemas.run import ROWS_SET_ASIDE
from dtaflow.schemas.sources import File
from dtaflow.warehouse.load_history import read_history
from dtaflow.warehouse.opening import empty_warehouse

REAL = ROOT.parent / "shared" / "filings" / "statements"
MEMO = document(
    [drawing(Page("Minutes", [], [["We read the annual statement for the year 2024 of the firm."]]), "Memo")]
)


def read(data, **options):
    loaded, findings = read_pdf(survey(data), File("s.pdf", "s.pdf"), True, ReadOptions(**options), itertools.count())
    findings = with_advice(findings, "terminal")
    return SimpleNamespace(
        years={part.rows["year"][0]: part.rows.row(0, named=True) for part in loaded},
        headings=loaded[0].source.headings,
        readings={reading.aspect: reading.value for reading in loaded[0].source.readings},
        messages=dict(findings.group_by("code").agg("message").with_columns(pl.col("message").list.join(" ")).rows()),
    )


def has(row, **expected):
    assert {name: row[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    "how", [{}, {"leaders": "over"}, {"leaders": "spaced"}, {"leaders": "none"}, *({"turn": t} for t in (90, 180, 270))]
)
def test_a_life_statement_however_it_is_drawn(how):
    got = read(pdf(statement(), **how))
    assert list(got.years) == [2024, 2023, 2022, 2021]
    has(got.years[2024], company_id="01234", company_name=NAME, group_id="0777", segment="life", comparative_of=None)
    has(got.years[2024], surplus=2e6, admitted_assets=9_250_000, edp=0, net_dtl=0, tac=2_100_000, acl=400_000)
    has(got.years[2024], net_admitted_dta=250_000, nonadmitted_dta=50_000, unrealized_tax=3_000)
    has(got.years[2024], change_in_deferred=(250_000 + 50_000) - (200_000 + 60_000) + 3_000)
    has(got.years[2024], current_tax=30_000 + 5_000 - 1_000, pretax_income=None, realized_gains=None)
    has(got.years[2023], net_admitted_dta=200_000, nonadmitted_dta=60_000, edp=4_000, comparative_of=2024)
    has(got.years[2022], surplus=1_700_000, admitted_assets=7_700_000, tac=None, net_admitted_dta=None)
    has(got.years[2021], tac=1_600_000, acl=300_000)
    assert got.headings["net_admitted_dta"].place == "page 4, line 18.2"
    assert list(got.messages) == ["pages_not_read"]


@pytest.mark.parametrize(("segment", "ratio"), [("pc", (600 + 100 + 10) / 1000 + 250 / 1250), ("health", 950 / 1000)])
def test_other_blanks(segment, ratio):
    got = read(pdf(statement(segment), head=f"Statement as of December 31, 2024 of the {NAME}"))
    has(got.years[2024], segment=segment, surplus=2e6, tac=2_100_000, combined_ratio=ratio, unrealized_tax=3_000)
    has(got.years[2024], current_tax=35_000, pretax_income=168_000 - 18_000, realized_gains=18_000 + 5_000)
    has(got.years[2023], surplus=1_800_000, net_dtl=0)
    assert ("health_untried" in got.messages) == (segment == "health")
    assert "row_not_proved" not in got.messages


@pytest.mark.parametrize("unit", [1, 1000])
def test_the_note_takes_its_unit_from_the_balance_sheet(unit):
    got = read(pdf(statement() | note(unit=unit), leaders="none"))
    has(got.years[2024], gross_dta_ordinary=400_000, dtl_ordinary=100_000, net_admitted_dta=250_000, surplus=2e6)
    has(got.years[2023], gross_dta_ordinary=350_000)
    assert not {"statement_disagrees", "pages_not_read"} & got.messages.keys()


def test_a_net_liability_agrees_with_a_negative_line_in_the_note():
    pages = statement() | note(nonadmitted=0)
    pages["assets"].rows[3][0], pages["assets"].rows[2][0] = "19. Guaranty funds", "18.2 Net deferred tax asset"
    pages["liabilities"].rows[0][1:], pages["liabilities"].rows[1][1:] = [7_150_000, 6_404_000], [100_000, None]
    for column in (1, 3):
        pages["table"].set("(f)", column, 500_000)
        pages["table"].set("(g)", column, -100_000)
    got = read(pdf(pages, leaders="none"))
    has(got.years[2024], net_admitted_dta=0, net_dtl=100_000, dtl_ordinary=500_000)
    assert "2024's" not in got.messages["statement_disagrees"]


def test_lines_that_foot_but_disagree_are_kept_with_a_warning():
    got = read(pdf(statement() | note(nonadmitted=40_000), leaders="none"))
    has(got.years[2024], net_admitted_dta=260_000)
    assert "is 260,000 in Note 9" in got.messages["statement_disagrees"]
    pages = statement()
    pages["history"].set("22.", 2, 6_304_000)
    pages["history"].set("28.", 2, 1_800_000)
    pages["income"].set("38.", 0, "38. Change in net unrealized capital gains less capital gains tax of $")
    got = read(pdf(pages))
    has(got.years[2023], surplus=1_800_000, tac=1_900_000)
    has(got.years[2024], unrealized_tax=None)
    assert "is 1,900,000 in the five-year table" in got.messages["statement_disagrees"]
    assert "write-in of 3,000" in got.messages["statement_disagrees"]


@pytest.mark.parametrize(
    ("page", "line", "column", "value", "year", "lost", "place"),
    [
        ("assets", "18.2", 3, 25_000, 2024, "net_admitted_dta", "page 4, line 18.2"),
        ("assets", "18.2", 3, "25O,000", 2024, "nonadmitted_dta", "page 4, line 18.2"),
        ("assets", "18.2", 4, None, 2023, "net_admitted_dta", "page 4, line 26"),
        ("liabilities", "15.2", 1, 9_000, 2024, "net_dtl", "page 5, line 28"),
        ("income", "32.", 1, 3_000, 2024, "current_tax", "page 6, line 32"),
        ("income", "40.", 1, 4_300, 2024, "unrealized_tax", "page 6, line 54"),
        ("income", "40.", 1, 4_300, 2024, "change_in_deferred", "page 6, line 54"),
        ("history", "30.", 1, "2,100 000", 2024, "tac", "page 10, line 30"),
        ("history", "22.", 4, 500_000, 2021, "tac", "page 10, line 28"),
    ],
)
def test_what_fails_its_arithmetic_is_unknown(page, line, column, value, year, lost, place):
    pages = statement()
    pages[page].set(line, column, value)
    got = read(pdf(pages))
    assert got.years.get(year, {}).get(lost) is None
    assert place in got.messages["row_not_proved"]
    has(got.years[2024], surplus=2e6, acl=400_000)


def test_unmapped_pages_are_named_and_the_rest_is_kept():
    got = read(pdf(statement() | note(), unmapped=("liabilities", "table", "note", "history")))
    has(got.years[2024], net_admitted_dta=250_000, surplus=2e6, net_dtl=None, tac=None)
    assert "the fonts of pages 5, 10 and 13 to 14 map to no letters" in got.messages["pages_not_read"]


def whole(**how):
    return drawings(statement() | note(), **how)


def has_every_figure(got):
    has(got.years[2024], company_id="01234", net_admitted_dta=250_000, gross_dta_ordinary=400_000, net_dtl=0)
    has(got.years[2024], current_tax=34_000, tac=2_100_000, acl=400_000)
    has(got.years[2022], admitted_assets=7_700_000)


@pytest.mark.parametrize("degrees", [-0.6, 3, 45, 181])
def test_a_tilted_page_is_set_upright(degrees):
    has_every_figure(read(document([moved(marks, degrees, 0.4, 504, 504) for marks in whole().values()])))


@pytest.mark.parametrize("drift", [-0.02, 0.01])
def test_upright_words_on_sloping_lines_keep_to_their_captions(drift):
    has_every_figure(read(document(list(whole(drift=drift).values()))))


@pytest.mark.parametrize("corners", [[(0, 0), (520, 0)], [(0, 500), (520, 500), (0, 0), (520, 0)]])
def test_pages_printed_together_are_cut_apart(corners):
    pages = list(whole().values())
    sheets = [zip(pages[at:], corners, strict=False) for at in range(0, len(pages), len(corners))]
    has_every_figure(read(document(["".join(moved(page, 0, 0.5, *at) for page, at in sheet) for sheet in sheets])))


def test_pages_that_cannot_be_cut_apart_are_named_and_not_read():
    pages = whole()
    pages["history"] = moved(pages["history"], scale=0.3) + moved(pages.pop("more"), scale=0.3, x=200)
    got = read(document(list(pages.values())))
    has(got.years[2024], tac=None, surplus=2e6)
    assert "several pages are printed together on page 9" in got.messages["pages_not_read"]


def test_repeated_and_reordered_pages_change_nothing():
    pages = whole()
    got = read(document([pages["more"], *pages.values(), pages["history"], pages["assets"], pages["note"]]))
    has_every_figure(got)
    assert "page_repeated" not in got.messages


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("stamp", "degrees", "acl"),
    [("AMENDED", 0, 390_000), ("Amended", 30, 390_000), ("NOT AMENDED", 0, None), ("COPY", 0, None)],
)
def test_a_page_that_differs_from_its_copy_is_used_only_if_marked_as_amended(stamp, degrees, acl, first):
    changed, pages = statement(), list(whole().values())
    changed["history"].set("31.", 1, 390_000)
    pages.insert(0 if first else len(pages), stamped(drawings(changed)["history"], stamp, degrees))
    got = read(document(pages))
    has(got.years[2024], acl=acl, tac=2_100_000)
    assert "amendment" in got.readings if acl else "unknown: 2024's acl." in got.messages["page_repeated"]


@pytest.mark.parametrize(
    ("stamp", "foots", "dta"), [("AMENDED", True, 240_000), ("AMENDED", False, None), ("", True, None)]
)
def test_the_note_does_not_bring_back_a_figure_that_another_page_changed(stamp, foots, dta):
    page = assets()
    page.rows[3][2:4] = 60_000, 240_000 if foots else 24_000
    page.rows[5][2:4] = page.rows[7][2:4] = 69_000, 9_240_000
    got = read(document([*whole().values(), stamped(drawings({"assets": page})["assets"], stamp)]))
    has(got.years[2024], net_admitted_dta=dta, tac=2_100_000)


@pytest.mark.parametrize(("stamp", "nonadmitted"), [("AMENDED", 40_000), ("", None)])
def test_a_second_copy_of_the_note_is_settled_like_any_other_page(stamp, nonadmitted):
    second = drawings(note(nonadmitted=40_000)).values()
    got = read(document([*whole().values(), *(stamped(page, stamp) for page in second)]))
    has(got.years[2024], nonadmitted_dta=nonadmitted, gross_dta_ordinary=400_000)


@pytest.mark.parametrize("whose", [{"year": 2023}, {"name": f"{NAME} of New York"}])
@pytest.mark.parametrize(("page", "lost"), [("liabilities", "net_dtl"), ("history", "tac"), ("table", "dtl_ordinary")])
def test_a_page_of_another_statement_is_left_out(whose, page, lost):
    got = read(document(list((whole() | {page: whole(**whose)[page]}).values())))
    has(got.years[2024], company_name=NAME, net_admitted_dta=250_000, **{lost: None})
    assert "page_of_other_statement" in got.messages


@pytest.mark.parametrize("offset", [3, 29])
def test_glyph_ids_are_shifted_by_the_offset_that_spells_the_captions(offset):
    got = read(document(list((whole() | {"table": whole(offset=offset)["table"]}).values())))
    has_every_figure(got)
    assert got.readings["glyphs"] == f"shifted by {offset}"


@pytest.mark.parametrize("offset", [0, 29])
def test_a_note_that_adds_up_in_neither_year_is_not_used(offset):
    pages = note()
    for column in (1, 3, 4, 6):
        pages["table"].set("(f)", column, 700_000)
    got = read(document(list((whole() | {"table": drawings(pages, offset=offset)["table"]}).values())))
    has(got.years[2024], gross_dta_ordinary=None, net_admitted_dta=250_000)
    assert "is not its net DTA" in got.messages["note9_not_read"]


@pytest.mark.parametrize("rise", [-6, -4, 4, 6, 9])
def test_figures_that_slip_from_their_captions_are_unknown(rise):
    def slip(place):
        x, y = map(float, place.groups())
        return f"Tf {x} {y + rise * (x > 300 and y < 940)} Td"

    pages = drawings(statement())
    pages["assets"] = re.sub(r"Tf (\S+) (\S+) Td", slip, pages["assets"])
    got = read(document(list(pages.values())))
    has(got.years[2024], net_admitted_dta=None, edp=None, surplus=2e6)
    assert "page 3" in got.messages["row_not_proved"]


def test_a_total_needs_its_caption():
    pages = statement()
    pages["assets"].set("28.", 0, "28. Other")
    assert "lack their four columns or their totals" in read(pdf(pages)).messages["row_not_proved"]


def test_options_supply_only_what_the_file_does_not_say():
    got = read(pdf(statement()), company="55555", segment="pc", year=2020)
    has(got.years[2024], company_id="01234", segment="life")
    assert all(flag in got.messages["option_not_used"] for flag in ("--company", "--segment", "--year"))
    got = read(pdf({"assets": assets()}, head=""), company="A", segment="pc", folders={"year": "2020"})
    has(got.years[2020], company_id="A", segment="pc", net_admitted_dta=250_000)
    barcode = {"state": Page("*43210202443059100*")}
    has(read(pdf(statement() | barcode)).years[2024], company_id="43210", group_id=None)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (document([""] * 3), "no text on pages 1 to 3, as in a scan"),
        (pdf({"assets": assets()}, unmapped=["assets"]), "map to no letters"),
        (pdf(statement(), password=True), "password"),
        (pdf(statement())[:300], "damaged"),
        (MEMO, "not an insurer's annual statement"),
        (pdf(statement(), head=f"STATEMENT AS OF JUNE 30, 2024 OF THE {NAME}"), "quarterly"),
        (pdf(statement(), head=f"COMBINED STATEMENT FOR THE YEAR 2024 OF THE {NAME}"), "combined"),
        (pdf(statement(), head="ANNUAL STATEMENT FOR THE YEAR 2024 OF THE SEPARATE ACCOUNTS OF X"), "separate"),
        (
            document([drawing(assets(), f"Annual Statement for the year {y} of the X") for y in (2023, 2024)]),
            "than one",
        ),
        (pdf(statement() | {"state": None}), "--company"),
        (pdf(statement() | {"other": Page("*43210202443059100*")}), "--company"),
        (pdf({"assets": assets()}, head=""), "--year"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_say_why(data, message):
    with pytest.raises(dtaflow.DtaflowError, match=message):
        read(data)


def test_a_refusal_keeps_its_code_and_words_its_option_for_the_audience():
    with pytest.raises(dtaflow.DtaflowError) as caught:
        read(pdf(statement() | {"state": None}))
    error = caught.value
    error.audience = "python"
    assert (error.code, error.option) == ("company_unknown", "company")
    assert str(error).endswith("Run it by itself, with company=CODE.")


def test_a_refusal_keeps_its_code_on_the_way_back_from_a_worker(monkeypatch):
    monkeypatch.setattr(workers, "survey", None)  # Only the worker may do it.
    assert workers.survey_in_worker(pdf(statement(), password=True)).refusal.code == "file_encrypted"


def batch_of(*paths, say=lambda _: None):
    with empty_warehouse() as db, using(on_progress, say):
        return read_files(Request(paths=tuple(map(Path, paths))), read_history(db))


@pytest.mark.parametrize("what", ["pages", "bytes of PDF"])
def test_limits(what, monkeypatch):
    monkeypatch.setitem(LIMITS, what, 5)
    Path("s.pdf").write_bytes(pdf(statement()))
    with pytest.raises(dtaflow.DtaflowError, match=f"s.pdf: it has .* {what}, and the limit is 5"):
        batch_of("s.pdf")


def test_a_folder_loads_what_it_can_and_says_what_it_cannot(monkeypatch):
    monkeypatch.setattr(folder, "cores", lambda: 2)
    monkeypatch.setattr(folder, "survey", None)  # Only the workers may do it.
    monkeypatch.setattr(workers, "survey", None)
    files = {
        "a": pdf(statement()),
        "memo": MEMO,
        "nameless": pdf(statement() | {"state": None}),
        "scan": document([""]),
    }
    for name, data in files.items():
        Path(f"{name}.pdf").write_bytes(data)
    said = []
    batch = batch_of(".", say=said.append)
    assert said == ["Read the files", *(f"Read statement {number} of 4" for number in (1, 2, 3, 4))]
    assert [file.name for file in batch.files if not file.skipped] == ["a.pdf"]
    unread = batch.findings.filter(code="pdf_not_read").select("file", "severity").rows()
    assert unread == [("nameless.pdf", "error"), ("scan.pdf", "warning")]
    assert batch.findings.filter(file="nameless.pdf")["advice"].to_list() == ["Run it by itself, with {company=CODE}."]


def test_a_worker_imports_nothing_heavy_and_is_not_needed(monkeypatch):
    check = "import sys, dtaflow.readers.pdf.workers; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
    monkeypatch.setattr(sys, "executable", "no-such-python")
    assert workers.survey_in_worker(pdf(statement())).found["assets"] == [(4, 0)]


def test_several_years_statements_run_together():
    Path("in").mkdir()
    for year in (2023, 2024):
        Path(f"in/{year}.pdf").write_bytes(pdf(statement(year=year) | note(year), year, leaders="none"))
    Path("in/nameless.pdf").write_bytes(pdf(statement() | {"state": None}))
    assert dtaflow.run("in", engine="local").status == ROWS_SET_ASIDE
    surplus = dict(dtaflow.query("SELECT year, surplus FROM mart.statements").rows())
    assert surplus == {2024: 2e6, 2023: 2e6, 2022: 1.8e6, 2021: 1.7e6, 2020: 1.5e6}


@pytest.mark.skipif(not REAL.exists(), reason="the real statements are not at hand")
@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("commonwealth-2025", {"company_id": "84824", "net_admitted_dta": 897_373_572, "tac": 8_339_747_271}, None),
        (
            "forethought-2025",
            {"company_id": "91642", "surplus": 4_628_214_064, "acl": 662_762_196},
            None,
        ),
        ("camico-2009", {"company_id": "36340", "segment": "pc", "edp": 144_545, "acl": 14_416_080}, "note9_not_read"),
        (
            "athene-2022",
            {"company_id": "A", "net_admitted_dta": 110_681_608, "gross_dta_ordinary": 678_898_442, "tac": None},
            "pages_not_read",
        ),
    ],
)
@pytest.mark.slow
def test_real_statements(name, expected, warning):
    got = read((REAL / f"{name}.pdf").read_bytes(), company=expected["company_id"] if name[0] == "a" else None)
    has(got.years[int(name[-4:])], **expected)
    assert set(got.messages) == {warning} - {None}
