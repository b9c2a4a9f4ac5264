"""The report of a block, and `explain --block`."""

import openpyxl
import pytest
from support import SAMPLE, write_csv

import dtaflow
from dtaflow.cli import main
from dtaflow.flows import outputs
from dtaflow.reports.content.schedules import provisions
from dtaflow.reports.content.schema_tables import heading
from dtaflow.reports.forms.explain import explain_block
from dtaflow.schemas.blocks import BLOCK_IDS, results_of
from dtaflow.schemas.catalog import MART, PROVISION_DECIMALS
from dtaflow.schemas.errors import DtaflowError

SHARED = "=1+1<b>"


def explained(warehouse, block_id):
    return " ".join(explain_block(outputs.load_block(warehouse, block_id)).split())


@pytest.fixture(scope="module")
def only_blocks(tmp_path_factory):
    """Invented: one id in two inputs, a company with premiums alone, and a block that is set aside."""
    folder = tmp_path_factory.mktemp("blocks")
    rates = {"interest_rate": 0.05, "tax_rate": 0.35}
    reserve = [{"block_id": SHARED, "t": t, "cash_flow": -105 * t, "tax_reserve_ratio": 0.9, **rates} for t in (0, 1)]
    calm = [
        {"block_id": name, "t": t, "mtar": mtar * (1 - t), "plift": 100 * (1 - t), **rates}
        for name, mtar in ((SHARED, 150), ("Spoiled", "x"))
        for t in (0, 1)
    ]
    write_csv(folder / "reserve.csv", reserve)
    write_csv(folder / "calm.csv", calm)
    write_csv(folder / "premiums.csv", [{"company_id": "LONE", "year": 2024, "product": "annuity", "premium": 1e8}])
    dtaflow.run(folder, warehouse=folder / "dta.duckdb", engine="local")
    return folder / "dta.duckdb"


@pytest.mark.parametrize(
    ("block_id", "expected"),
    [
        ("Robbins Table I", ["final reserve is 303.76, against 310.99", "is 7.23", "Edward L. Robbins"]),
        ("Easley and Sedlak annuity", ["costs this plan 2.82", "12.74% if", "easley_sedlak_plans.csv, row 2"]),
        ("CIA Example 3", ["policy liability is then 1,197.44", "historical: IFRS 17"]),
        ("Example D", ["tax of 220.00", "forward 1,200.00 of excess E", "in pounds", "This method is historical"]),
    ],
)
def test_it_concludes_with_the_papers_figures(sample_warehouse, block_id, expected):
    text = explained(sample_warehouse, block_id)
    assert [phrase for phrase in expected if phrase not in text] == []


def test_every_provision_table_belongs_to_a_kind_of_block():
    provisions = [name for name, table in MART.items() if table.decimals == PROVISION_DECIMALS]
    assert sorted(name for kind in BLOCK_IDS for name in results_of(kind)) == sorted(provisions)


@pytest.mark.parametrize("kind", BLOCK_IDS)
def test_the_page_has_a_chart_and_every_column(sample_warehouse, mart, tmp_path, kind):
    filled = {name: rows for name in results_of(kind) if (rows := mart(name)).height}
    block_id = list(filled.values())[-1][BLOCK_IDS[kind]][0]
    outputs.write_report(sample_warehouse, tmp_path / "block.html", block_id=block_id)
    page = (tmp_path / "block.html").read_text("utf-8")
    assert "<svg" in page
    for name, rows in filled.items():
        if block_id in rows[BLOCK_IDS[kind]]:
            figures = [column for column, meaning in MART[name].columns.items() if meaning.unit in ("amount", "ratio")]
            assert [column for column in figures if f">{heading(column)}<" not in page] == []


def test_a_companys_report_has_every_figure_of_its_blocks(sample_warehouse, mart):
    block = mart("pba_reserve").drop_nulls("company_id").row(0, named=True)
    company = outputs.load_company(sample_warehouse, block["company_id"], block["year"])
    headings = {text for section in provisions(company) for text in section.header}
    assert {"Final reserve", "Nonrecoverable provision", "Stand-alone DTA", "Joint DTA"} <= headings


def test_a_shared_id_shows_each_and_stays_text(only_blocks, tmp_path):
    for name in ("block.html", "block.xlsx"):
        assert main(["report", "--block", SHARED, "--out", str(tmp_path / name), "--warehouse", str(only_blocks)]) == 0
    page = (tmp_path / "block.html").read_text("utf-8")
    assert "Reserve block: Conclusion" in page
    assert "Canadian (CALM) block: Conclusion" in page
    assert SHARED not in page
    title = openpyxl.load_workbook(tmp_path / "block.xlsx")["Summary"]["A1"]
    assert (title.value, title.data_type) == (SHARED, "s")


def test_an_unknown_figure_is_shown_as_unknown(only_blocks):
    # 105 / 1.05, and with no year there is no rule of admission.
    text = explained(only_blocks, SHARED)
    assert "The reserve is 100.00" in text
    assert "Final reserve n/a" in text
    assert "The statutory DTA is unknown" in text


def test_premiums_alone_give_the_tax_dac(only_blocks, capsys):
    # 2.09% of 100m, less half a year of five.
    assert main(["explain", "--block", "LONE", "--warehouse", str(only_blocks)]) == 0
    assert "1,881,000" in capsys.readouterr().out
    with pytest.raises(DtaflowError, match="--block"):
        outputs.load_company(only_blocks, "LONE", None)


def test_a_plain_report_of_blocks_is_their_overview(only_blocks, tmp_path):
    outputs.write_report(only_blocks, tmp_path / "all.html")
    page = (tmp_path / "all.html").read_text("utf-8")
    assert all(text in page for text in ("Tax provisions by block", "Reserve blocks", "LONE", "1,881,000"))


def test_a_plain_report_of_one_block_is_its_own(tmp_path):
    result = dtaflow.run(SAMPLE / "robbins_table_1.csv", warehouse=tmp_path / "dta.duckdb", engine="local")
    assert 'dtaflow.report("FILE.html", block=ID)' in result.summary
    outputs.write_report(tmp_path / "dta.duckdb", tmp_path / "one.xlsx")
    assert openpyxl.load_workbook(tmp_path / "one.xlsx")["Summary"]["A1"].value == "Robbins Table I"


@pytest.mark.parametrize(
    ("block_id", "message"),
    [("lone", "Did you mean 'LONE'"), ("zzz", "The ids are"), ("Spoiled", r"set aside.*calm\.csv, row 4")],
)
def test_a_wrong_id_gets_help(only_blocks, block_id, message):
    with pytest.raises(DtaflowError, match=message):
        outputs.load_block(only_blocks, block_id)


def test_a_line_chart_names_its_lines(sample_warehouse, tmp_path):
    outputs.write_report(sample_warehouse, tmp_path / "block.html", block_id="CIA Example 3")
    assert ">Asset for the opening loss</text>" in (tmp_path / "block.html").read_text("utf-8")
