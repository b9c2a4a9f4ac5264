"""explain, diff, export, and the warehouse as a BI tool sees it."""

from pathlib import Path

import polars as pl
import sqlalchemy
from polars.testing import assert_frame_equal
from support import COMPANY, ROOT, SAMPLE, rows_of, write_csv

import dtaflow
from dtaflow.reports.forms.dictionary import data_dictionary
from dtaflow.schemas.catalog import MART

KEY = {"company_id": "A", "year": 2024}


def test_explain_shows_appendix_1_from_its_inputs_to_its_charge(cli, sample_warehouse):
    text = cli("explain", "DTABG-A1", "--year", 2009, "--warehouse", sample_warehouse).text
    for shown in (
        "2(b) The lesser of those two 105.00 0.00 105.00",
        "2(d) Admitted DTA 215.00 0.00 215.00",
        "The surplus limit binds",
        "Realizable DTA above the surplus limit 16.00",
        "480.00 260.00 220.00 Ordinary reversals (180.00) (160.00) (120.00) Taxable income 300.00 100.00 100.00",
        "2010 168.00 105.00 63.00",
        "gross_dta_ordinary 300.00 dtabg_appendix_1_statement.csv, row 2 E2",
        "dtabg_appendix_1_differences.csv, row 3",
        "[sourced] The corporate rate is 35%. (IRC 11",
        "[assumed] The cap is one total",
        "Charge factor",
    ):
        assert shown in text


def test_explain_traces_an_amended_figure_and_says_what_does_not_tie(cli):
    cli("run", write_csv("base.csv", [COMPANY | {"company_name": "Acme"}]))
    cli("run", write_csv("fix.csv", [KEY | {"net_admitted_dta": 70}]))
    text = cli("explain", "A", "--year", 2024).text
    assert "net_admitted_dta 70.00 fix.csv, row 2 C2 2" in text
    assert "Difference (10.00) Allowed for rounding 3.00 The net admitted DTA does not tie" in text
    assert "Did you mean A?" in cli("explain", "acme").err
    assert "Its years are 2024" in cli("explain", "A", "--year", 2020).err


def test_diff_lists_restatements_and_their_effects_largest_first(cli):
    open_books = COMPANY | {"net_admitted_dta": None}
    cli("run", write_csv("base.csv", [open_books | {"company_id": name} for name in "ABC"]))
    assert cli("diff").status == 2
    restated = [
        KEY | {"realizable_ordinary": 45, "tac": 1060},
        KEY | {"company_id": "B", "realizable_ordinary": 50, "tac": 150},
    ]
    cli("run", write_csv("fix.csv", restated))
    text = cli("diff").text
    # B falls under 200% and loses all 50 of line 2(b); A loses 5.
    assert "B 2024" in text.split("A 2024")[0]
    assert "Input: tac 1,060 150 Admitted DTA 80.00 30.00 (50.00)" in text
    assert "Action level none company action" in text
    assert "C 2024" not in text
    cli("withdraw", 2)
    assert "Input: tac 150 1,060" in cli("diff").text
    assert "Nothing changed" in cli("diff", 1, 3).text
    assert [cli("diff", *runs).status for runs in ([1], [1, 9])] == [2, 2]


def test_diff_covers_provisions_and_new_rows(cli):
    plans = (SAMPLE / "easley_sedlak_plans.csv").read_text()
    Path("plans.csv").write_text(plans)
    cli("run", "plans.csv")
    Path("plans.csv").write_text(plans.replace("24.37", "30"))
    cli("run", "plans.csv", write_csv("a.csv", [COMPANY]))
    text = cli("diff").text
    assert "Input: t 0, expense 24.37 30" in text
    assert "1 row of statements added: A 2024" in text


def test_export_writes_every_table_and_is_not_mistaken_for_input(cli, sample_warehouse, mart):
    for kind, read in (
        ("parquet", pl.read_parquet),
        ("csv", lambda path: pl.read_csv(path, schema=MART["rbc"].dtypes)),
    ):
        assert cli("export", kind, "--format", kind, "--warehouse", sample_warehouse).status == 0
        assert {path.name for path in Path(kind).iterdir()} == {
            f"{name}.{kind}" for name in [*MART, "company_year", "findings"]
        }
        assert_frame_equal(read(f"{kind}/rbc.{kind}"), mart("rbc"), check_exact=True)
    for name in ("admissibility", "company_year", "findings"):
        assert "a published table, not an input" in cli("run", f"csv/{name}.csv").err


def test_excel_csv_is_csv_with_a_mark_and_is_skipped_in_an_input_folder(cli):
    cli("run", write_csv("a.csv", [COMPANY | {"company_name": "Société"}]))
    for kind in ("csv", "excel-csv"):
        assert cli("export", kind, "--format", kind).status == 0
    for plain in Path("csv").iterdir():
        assert Path("excel-csv", plain.name).read_bytes() == b"\xef\xbb\xbf" + plain.read_bytes()
    marked, plain = (cli("check", "a.csv", kind) for kind in ("excel-csv", "csv"))
    assert (marked.status, marked.out) == (plain.status, plain.out)
    assert "a published table, not an input" in cli("run", "excel-csv/company_year.csv").err


def test_an_export_that_cannot_be_written_says_why(cli, sample_warehouse, monkeypatch):
    Path("taken").touch()
    assert "taken is not a folder" in cli("export", "taken", "--warehouse", sample_warehouse).err
    opened = Path.open

    def read_only(path, mode="r", *arguments, **options):
        if "w" in mode or "x" in mode:
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", read_only)
    result = cli("export", "out", "--warehouse", sample_warehouse)
    assert (result.status, "(Permission denied). Name a folder that you can write to." in result.err) == (2, True)


def test_outputs_never_overwrite_inputs(cli):
    cli("run", write_csv("statements.csv", [COMPANY]))
    before = Path("statements.csv").read_text()
    assert cli("export", ".", "--format", "csv").status == 2
    assert Path("statements.csv").read_text() == before


def test_invented_and_real_companies_do_not_mix_unannounced(cli):
    real = write_csv("a.csv", [COMPANY])
    cli("run", real, "--warehouse", "real.duckdb")
    assert cli("demo", "--engine", "local", "--warehouse", "real.duckdb").status == 2
    cli("demo", "--engine", "local")
    assert "dtaflow withdraw 1" in cli("run", real).text
    cli("withdraw", 1)
    assert rows_of("SELECT company_id FROM mart.company_year") == [("A",)]


def test_sqlalchemy_reads_the_wide_view_and_every_comment(sample_warehouse, mart):
    engine = sqlalchemy.create_engine(f"duckdb:///{sample_warehouse}", connect_args={"read_only": True})
    with engine.connect() as connection:

        def rows(sql, **parameters):
            return connection.execute(sqlalchemy.text(sql), parameters).all()

        assert {
            *sqlalchemy.inspect(connection).get_table_names(schema="mart"),
            *sqlalchemy.inspect(connection).get_view_names(schema="mart"),
        } - {"company_year"} == set(MART)
        wanted = "SELECT segment, admitted_dta FROM mart.company_year WHERE company_id = :id"
        assert rows(wanted, id="DTABG-A1") == [("life", 215)]
        assert rows("SELECT count(*) FROM mart.company_year") == [(mart("statements").height,)]
        for catalog in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
            assert rows(f"FROM {catalog} WHERE NOT internal AND coalesce(comment, '') = ''") == []
    engine.dispose()


def test_the_data_dictionary_is_current():
    assert (ROOT / "docs/data-dictionary.md").read_text() == data_dictionary(), "run `make docs`"


def test_the_public_api_is_what_the_docs_list():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in dtaflow.__all__ if f"`{name}" not in page or not getattr(dtaflow, name)] == []
