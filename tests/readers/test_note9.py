"""Note 9 as a page prints it. Every figure is invented, but for those of the real filings."""

import csv
from pathlib import Path

import pytest
from note9_support import changed, expected, page_lines, table
from support import shared

from dtaflow.readers.pdf.statement import lines_of
from dtaflow.readers.pdf.survey import survey
from dtaflow.readers.printed.note9 import read_note9


def read(rows, year=2022, unit=None, **printing):
    note = read_note9(page_lines(rows, **printing), year, unit)
    return {(f.field, f.year): f.value for f in note.figures}, note.warnings, note


def without(figures, *starts, years=(2022, 2021)):
    return {key: value for key, value in figures.items() if not (key[0].startswith(starts) and key[1] in years)}


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize(
    "style",
    [
        {},
        {"years": ("12/31/2022", "12/31/2021"), "label": "{}.", "nil": "-"},
        {"years": ("End of Current Period", "End of Prior Year"), "label": "1{}", "nil": "0"},
        {"years": ("December 31, 2022", "December 31, 2021"), "label": "", "nil": "—", "brackets": True, "short": True},
        {"label": "", "ratios": ("840%", "705%"), "unrealized": -50},
        {"years": ("As of End of Current Period", "12/31/2021")},
        {"ratios": ("8.40", "7.05")},
        {"ratios": ("840.000", "705.000")},
    ],
)
def test_every_layout_gives_the_same_figures(stacked, style):
    for width in (200, 47, 38, 31, 24):
        for figures_on in (0, "middle", -1):
            printing = {"width": width, "figures_on": figures_on, "page_length": width // 3, "dollars": width % 2}
            figures, warnings, _ = read(table(stacked, **style), **printing)
            assert (figures, warnings) == (expected(), []), printing


def test_a_figure_names_its_page_and_line():
    figure = read(table(), page_length=9)[2].figures[0]
    assert figure.heading.caption == "Gross Deferred Tax Assets, ordinary"
    assert figure.heading.place == "page 1, Note 9 line A1(a)"


def test_the_unit_is_the_notes_own_and_never_another_notes():
    before = [["8. Derivatives"], ["The notional amounts were as follows (in millions):"]]
    after = [["10. Information Concerning Parent"], ["Loans were as follows (in millions):"]]
    assert read([*before, *table(), *after])[0] == expected()
    assert read([*before, *table(title="A. The components are (in thousands):")], unit=1)[0] == expected(1000)
    assert read(table(), year=None, unit=1000)[0] == expected(1000)


def test_a_row_that_does_not_foot_is_unknown_and_part_c_stands_in():
    figures, warnings, note = read(changed(table(), "(f) Deferred Tax Liab", 1, "2,800"))
    assert figures == expected()
    assert [code for code, _ in warnings] == ["note9_line_not_read"] * 2
    assert "A1(f) for 2022 (page 1)" in warnings[0][1] and "taken from part C" in warnings[1][1]
    assert "page 1, Note 9 line C3(a)99" in [f.heading.place for f in note.figures if f.year == 2022]


@pytest.mark.parametrize("text", ["2,800", "2,5O0", ""])
def test_an_unknown_dtl_withholds_what_would_run_the_test(text):
    figures = read(changed(table(part_c=False), "(f) Deferred Tax Liab", 1, text))[0]
    assert figures == without(expected(part_c=False), "dtl", "gross", "future", "realizable", years=[2022])


def test_a_wrong_change_leaves_both_years_unknown():
    figures, warnings, _ = read(changed(table(), "Carrybacks", 8, "900"))
    assert figures == without(expected(), "carryback", "future", "realizable")
    assert "this year less last is not the change" in warnings[0][1]


def test_lines_that_foot_but_disagree_are_the_filers():
    rows = table()
    for column, text in ((1, "9,100"), (3, "10,100"), (7, "1,100"), (9, "2,100")):
        changed(rows, "(1a - 1b)", column, text)
    figures, warnings, _ = read(rows)
    assert figures == expected()
    assert {code for code, _ in warnings} == {"note9_lines_disagree"}
    assert "A1(c) for 2022 (page 1) differs from A1(a) - A1(b) by $100" in warnings[0][1]


@pytest.mark.parametrize(
    ("caption", "lost"),
    [
        ("Following the", ["realizable"]),
        ("Allowed per", ["filed_surplus"]),
        ("(f) Deferred Tax Liab", ["dtl", "gross", "future", "realizable"]),
        ("(g) Net Admitted", ["net_admitted"]),
    ],
)
def test_a_blank_line_that_must_have_a_figure_is_unknown(caption, lost):
    rows = [row[:1] if caption in row[0] else row for row in table(part_c=False)]
    assert read(rows)[0] == without(expected(part_c=False), *lost)


def test_a_line_left_out_is_nil_only_where_the_sums_hold_without_it():
    rows = [row for row in table(part_c=False) if "Valuation" not in row[0]]
    assert read(rows)[0] == without(expected(part_c=False), "valu", "gross", "future", "realizable", years=[2022])


HEADINGS = [["", "", "2022", ""], ["", "Ordinary", "Capital", "Total"]]


def test_a_net_dtl_is_negative_with_or_without_its_brackets():
    top = [["Gross DTAs", "100", "", "100"], ["DTLs", "(600)", "", "(600)"]]
    for net in (["Net admitted DTA/(DTL)", "(500)", "", "(500)"], ["Net deferred tax liability", "500", "", "500"]):
        rows = [*HEADINGS, top[0], ["Subtotal net admitted DTA", "100", "", "100"], top[1], net]
        figures = read(rows)[0]
        assert [figures[name, 2022] for name in ("net_admitted_dta", "net_dtl", "dtl_ordinary")] == [0, 500, 600]


def test_the_net_dta_before_the_test_is_not_the_admitted_one():
    lines = {"Gross DTAs": "900", "DTLs": "200", "Net DTA": "700", "DTAs nonadmitted": "300", "Net admitted DTA": "400"}
    figures = read([*HEADINGS, *([caption, text, "", text] for caption, text in lines.items())])[0]
    assert figures["net_admitted_dta", 2022] == 400


def test_what_does_not_prove_its_sign_or_scale_is_unknown():
    figures, warnings, _ = read(table(unrealized=90, ratios=("8.40 %", "75")))
    assert figures == without(expected(), "unrealized", "change_in", "filed_ex")
    assert len(warnings) == 3


@pytest.mark.parametrize(
    ("rows", "year"), [(table(years=("2010", "2009")), 2010), (table(), 2023), ([["None."]], 2022)]
)
def test_another_layout_or_year_is_not_read(rows, year):
    figures, warnings, _ = read(rows, year)
    assert (figures, [code for code, _ in warnings]) == ({}, ["note9_not_read"])


@pytest.mark.parametrize(("company", "change"), [("commonwealth", 153_904_470), ("forethought", 345_338_957)])
def test_real_notes_give_their_transcribed_rows(company, change):
    with Path(shared("filings/note9.csv")).open() as file:
        row = next(row for row in csv.DictReader(file) if (row["company_id"], row["year"]) == (company, "2025"))
    seen = survey(shared(f"filings/statements/{company}-2025.pdf").read_bytes())
    note = read_note9([line for page in seen.found["note"] for line in lines_of(seen, page)], 2025, None)
    figures = {f.field: f.value for f in note.figures if f.year == 2025 and f.field in row}
    assert figures == {name: float(row[name] or 0) for name in figures}
    assert (len(figures), note.warnings) == (14, [])
    assert [figure.value for figure in note.figures if figure.field == "change_in_deferred"] == [change]
