"""JSON, the report and export after a run, and the commands from Python."""

import json
from pathlib import Path

import polars as pl
import pytest
from support import COMPANY, frame, rows_of, write_csv

import dtaflow
from dtaflow.flows.replacing import replace_files
from dtaflow.schemas.catalog import MART


def parsed(result):
    document = json.loads(result.out, parse_constant=pytest.fail)
    assert document["status"] == result.status
    return document


def test_json_of_a_run_its_amendment_and_their_difference(cli):
    first = write_csv("a.csv", [COMPANY, COMPANY | {"company_id": "B", "tac": "?"}])
    checked = parsed(cli("check", first, "--format", "json"))
    assert (checked["status"], checked["published"], checked["run_id"]) == (1, False, None)
    run = parsed(cli("run", first, "--format", "json"))
    assert (run["run_id"], run["rows_set_aside"], run["headlines"][0]["rbc_ratio"]) == (1, 1, 1060 / 100)
    assert [(f["row"], f["column"]) for f in run["findings"] if f["severity"] == "error"] == [(3, "tac")]

    cli("run", write_csv("b.csv", [{"company_id": "A", "year": 2024, "tac": 960}]))
    diff = parsed(cli("diff", "--format", "json"))
    assert [(c["field"], c["before"], c["after"]) for c in diff["changes"]] == [("tac", 1060, 960)]
    assert [diff["effects"][0][side]["rbc_ratio"] for side in ("before", "after")] == [10.6, 9.6]
    assert "RBC ratio 1,060.0% 960.0% -100.0 points" in cli("diff").text

    explained = parsed(cli("explain", "A", "--format", "json"))
    assert explained == dtaflow.explain("A", format="json")
    assert explained["results"]["admissibility"][0]["admitted_dta"] == 10 + 50 + 20
    tac = next(cell for cell in explained["inputs"]["statement_values"] if cell["field"] == "tac")
    assert (tac["value"], tac["file"], tac["cell"]) == (960, "b.csv", "C2")


def test_json_of_a_block_and_of_a_close(cli, sample_warehouse, mart):
    block = parsed(cli("explain", "--block", "CIA Example 3", "--format", "json", "--warehouse", sample_warehouse))
    assert {row["file"] for row in block["inputs"]["calm_projections"]} == {"cia_examples.csv"}
    assert block["results"]["calm"] == mart("calm").filter(block_id="CIA Example 3").to_dicts()
    company = mart("journal")["company_id"][0]
    assert parsed(cli("explain", company, "--format", "json", "--warehouse", sample_warehouse))["results"]["journal"]


def test_a_failure_is_one_object_too(cli, capsys):
    for command in (["run", "none.csv"], ["check", "none.csv"], ["explain", "A"], ["diff"]):
        failure = parsed(cli(*command, "--format", "json"))
        assert (failure["status"], "here is no" in failure["error"]) == (2, True)
    with pytest.raises(SystemExit):
        cli("run", "a.csv", "--year", "last", "--format", "json")
    assert "--year" in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_outputs_in_the_input_folder_are_not_loaded_again(cli, kind):
    Path("in").mkdir()
    write_csv("in/a.csv", [COMPANY | {"company_id": "B", "acl": None}, COMPANY])
    command = ("run", "in", "--report", "in/study.xlsx", "--export", "in", "--export-format", kind, "--format", "json")
    assert cli(*command).status == 0
    write_csv("in/b.csv", [{"company_id": "A", "year": 2024, "tac": 960}])
    again = parsed(cli(*command))
    assert (again["status"], [file["name"] for file in again["files"] if not file["skipped"]]) == (0, ["b.csv"])
    assert "not_loaded" not in {finding["code"] for finding in again["findings"]}
    read = getattr(pl, f"read_{kind}")
    assert read(f"in/statements.{kind}").select("company_id", "tac").rows() == [("A", 960), ("B", 1060)]
    assert "B" in read(f"in/findings.{kind}")["company_id"]


def test_a_failed_output_leaves_the_run_published_and_the_other_written(cli):
    source = write_csv("a.csv", [COMPANY])
    for bad in (["--report", "study.pdf"], ["--export", source], ["--export", "dta.duckdb"]):
        assert (cli("run", source, *bad).status, Path("dta.duckdb").exists()) == (2, False)
    Path("taken").touch()
    result = cli("run", source, "--report", "taken/study.xlsx", "--export", "out")
    assert (result.status, "But the report failed" in result.out, "taken is not a folder" in result.out) == (
        3,
        True,
        True,
    )
    assert pl.read_parquet("out/statements.parquet")["company_id"].to_list() == ["A"]
    with pytest.warns(dtaflow.DtaflowWarning, match="Run 2 is published"):
        assert dtaflow.run(source, report="study.xlsx", export="taken").status == 3
    assert Path("study.xlsx").exists()


def test_no_file_is_swapped_in_until_all_are_written():
    Path("a.csv").write_text("old")

    def fill_the_disk(file):
        assert [(path.name, path.read_text()) for path in Path().glob("*.csv*")] == [("a.csv", "old")]
        raise OSError(28, "No space left on device")

    with pytest.raises(dtaflow.DtaflowError, match="free disk space"):
        replace_files({Path("a.csv"): lambda file: file.write(b"new"), Path("b.csv"): fill_the_disk})
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.csv", "old")]


def test_the_commands_from_python():
    assert set(dir(dtaflow)) >= {"check", "explain", "report", "export", "run"}
    source = write_csv("a.csv", [COMPANY])
    assert (dtaflow.check(source).status, Path("dta.duckdb").exists()) == (0, False)
    dtaflow.run(source)
    assert "a.csv" in dtaflow.explain("A")
    assert dtaflow.report("a.xlsx", company="A").exists()
    assert Path("out/findings.csv") in dtaflow.export("out", format="csv")
    with pytest.raises(dtaflow.DtaflowError, match="cannot go with company="):
        dtaflow.report("a.html", company="A", state="NY")

    assert set(rows_of("show tables;")) >= {("audit", "runs"), *(("mart", name) for name in MART)}
    assert "rbc_ratio" in dtaflow.query("describe company_year")["column_name"]
    assert rows_of("SELECT tac FROM statements") == [(1060,)]


def test_python_is_never_told_to_give_a_flag():
    unplaced = {name: value for name, value in COMPANY.items() if name != "segment"}
    with pytest.raises(dtaflow.DtaflowError, match="Add a segment column") as refusal:
        dtaflow.rbc(frame([unplaced]))
    assert "--" not in str(refusal.value)
    with pytest.warns(dtaflow.DtaflowWarning, match="rename it") as warned:
        dtaflow.admissibility(frame([COMPANY | {"surplas": 1}]))
    assert "--" not in str(warned[0].message)
    assert "Or give segment=" in dtaflow.check(write_csv("a.csv", [unplaced])).findings["message"].str.join().item()
