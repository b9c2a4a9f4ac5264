"""JSON, the report and export after a run, and the commands from Python."""

import json
import sys
from pathlib import Path

import polars as pl
import pytest
from support import COMPANY, frame, rows_of, write_csv

import dtaflow
from dtaflow import commands
from dtaflow.flows.replacing import replace_files
from dtaflow.reports.forms.tabular import render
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


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists instead of modes")
def test_written_files_are_no_wider_than_those_they_replace_or_join():
    def write(*paths):
        replace_files(dict.fromkeys(paths, lambda file: file.write(b"figures")))
        return [path.stat().st_mode & 0o777 for path in paths]

    first, second, third = (Path("out", name) for name in "abc")
    write(first)
    for mode in (0o664, 0o640, 0o600):
        first.chmod(mode)
        assert write(first) == [mode]
    assert write(second) == [0o600]
    Path("out/readme").write_text("public")
    assert write(first, third) == [0o600, 0o600]


def fail(*arguments):
    raise PermissionError("no access")


def test_a_failure_after_publishing_exits_3(cli, monkeypatch):
    monkeypatch.setattr(commands, "run_on", lambda engine, request: fail(commands.run_year_end(request)))
    result = parsed(cli("run", write_csv("a.csv", [COMPANY]), "--format", "json"))
    assert (result["status"], result["published"], result["outputs"][0]["kind"]) == (3, True, "cleanup")

    monkeypatch.setattr(commands, "run_on", fail)
    assert cli("run", "a.csv").status == 2

    monkeypatch.setattr(commands, "run_on", lambda engine, request: commands.run_year_end(request))
    monkeypatch.setattr(commands, "run_json", fail)
    result = parsed(cli("run", "a.csv", "--format", "json"))
    assert (result["status"], result["published"]) == (3, True)


def test_a_demo_whose_report_fails_exits_3(cli, monkeypatch):
    monkeypatch.setattr(commands, "SAMPLE", Path(write_csv("a.csv", [COMPANY])))
    monkeypatch.setattr(commands.outputs, "write_report", fail)
    result = cli("demo", "--engine", "local")
    assert result.status == 3
    assert "But the report failed." in result.text


def test_csv_is_exact_except_on_a_terminal():
    rows = pl.DataFrame({"name": ["A\x1b[2J\x9bB"]})
    assert render(rows, "csv") == "name\nA\x1b[2J\x9bB"
    assert render(rows, "csv", on_terminal=True) == "name\nA\\x1b[2J\\x9bB"


def test_check_prints_each_reading_whole_on_its_own_line(cli):
    title = "Prepared for the audit committee from the books of the company, and not yet reviewed by anyone"
    path = Path(write_csv("a.csv", [COMPANY]))
    path.write_text(f'"{title}"\n{path.read_text()}')
    lines = [line.strip() for line in cli("check", path).out.splitlines()]
    assert f'text that changed nothing: "{title}" (cell A1)' in lines
    assert "1 cell of other text" in cli("run", path).text
