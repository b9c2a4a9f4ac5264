"""The Prefect engine, with real servers on loopback."""

import json
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal
from support import COMPANY, SAMPLE, rows_of, start, wait_for, write_csv

import dtaflow
from dtaflow.flows.request import Options
from dtaflow.flows.server.settings import PRIVATE, configured_server
from dtaflow.schemas.catalog import MART


@pytest.fixture(scope="module")
def first_demo(tmp_path_factory):
    """The demo, run to its end in a new folder."""
    folder = tmp_path_factory.mktemp("demo")
    demo = start("demo", cwd=folder)
    servers = servers_of(demo)
    out, err = demo.communicate(timeout=400)
    return SimpleNamespace(folder=folder, status=demo.returncode, out=out, err=err, servers_gone=all_gone(servers))


@pytest.fixture(scope="module")
def used_home(first_demo, tmp_path_factory):
    """A server's folder with no runs, but with its database made: that is half of a first start."""
    home = shutil.copytree(first_demo.folder / "dta.duckdb.prefect", tmp_path_factory.mktemp("server") / "home")
    with closing(sqlite3.connect(home / "prefect.db")) as db, db:
        for table in ("artifact_collection", "artifact", "task_run_state", "task_run", "flow_run_state", "flow_run"):
            db.execute(f"DELETE FROM {table}")
    return home


@pytest.fixture
def quick_start(used_home, in_empty_folder):
    shutil.copytree(used_home, "dta.duckdb.prefect")


def history(sql):
    with closing(sqlite3.connect("dta.duckdb.prefect/prefect.db")) as db:
        return db.execute(sql).fetchall()


def servers_of(process):
    return wait_for(lambda: psutil.Process(process.pid).children(recursive=True))


def all_gone(processes):
    return all(not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes)


def test_demo_keeps_its_task_history_and_matches_the_local_engine(first_demo, mart, monkeypatch):
    monkeypatch.chdir(first_demo.folder)
    assert (first_demo.status, "Traceback" in first_demo.err, first_demo.servers_gone) == (0, False, True), (
        first_demo.err
    )
    assert "Published run 1" in first_demo.out
    assert "invented" in Path("dta-report.html").read_text()
    tasks = history("SELECT name, state_type FROM task_run ORDER BY start_time")
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert (tasks[0][0].startswith("Load the history"), tasks[-1][0].startswith("Publish")) == (True, True)
    assert history("SELECT name, state_type FROM flow_run") == [("Load sample into dta.duckdb", "COMPLETED")]
    artifacts = dict(history("SELECT key, data FROM artifact WHERE type = 'table'"))
    assert artifacts.keys() == {"dtaflow-summary", "dtaflow-findings"}
    findings = json.loads(json.loads(artifacts["dtaflow-findings"]))
    assert any(finding["file"] == "invented_filed_statements.csv" and finding["cell"] for finding in findings)
    # The UI draws an edge for each input that another task returned.
    unlinked = [name for name, inputs in history("SELECT name, task_inputs FROM task_run") if '"id"' not in inputs]
    assert [name.rpartition("-")[0] for name in unlinked] == ["Load the history"]
    for name in MART:
        assert_frame_equal(dtaflow.query(f"FROM mart.{name}"), mart(name), check_exact=True)


@pytest.mark.parametrize(
    ("stop", "after"),
    [(signal.SIGTERM, "Stage"), (signal.SIGINT, "Stage"), (signal.SIGINT, "Starting"), (signal.SIGKILL, "Starting")],
)
def test_a_stopped_run_leaves_no_server(stop, after, quick_start):
    demo = start("demo")
    servers = servers_of(demo)
    assert any(line.startswith(after) for line in demo.stderr)
    demo.send_signal(stop)
    _, err = demo.communicate(timeout=120)
    assert (demo.returncode != 0, "Traceback" in err) == (True, False), err
    assert wait_for(lambda: all_gone(servers), seconds=30)
    assert not Path("dta.duckdb").exists()


def test_auto_finds_a_server_in_the_active_profile(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    assert configured_server() is None
    Path("profiles.toml").write_text('active = "ours"\n[profiles.ours]\nPREFECT_API_URL = "http://127.0.0.1:4200/api"')
    assert configured_server() == "http://127.0.0.1:4200/api"


def test_auto_finds_a_server_as_prefect_does_and_imports_it_only_then():
    script = (
        "import sys; from dtaflow.flows.server.settings import *; print(configured_server(), 'prefect' in sys.modules)"
    )

    def found():
        return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()

    assert found() == ["None", "False"]
    Path(".env").write_text("PORT=4200\n  PREFECT_API_URL=http://127.0.0.1:${PORT}/api\n")
    assert found() == ["http://127.0.0.1:4200/api", "True"]


def test_a_schedule_fires_shows_how_each_run_went_and_leaves_nothing_behind(monkeypatch):
    Path("Q4%20close?").mkdir()
    monkeypatch.chdir("Q4%20close?")
    Path("inbox").mkdir()
    # A sixth field counts seconds.
    schedule = start(
        "schedule", "inbox", "--cron", "* * * * * */20", env=os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    )
    try:
        address = next(found[0] for line in schedule.stdout if (found := re.search(r"http://127.0.0.1:\d+", line)))
        password_file = Path(schedule.stdout.readline().partition("paste the whole line in ")[2].strip())
        password = password_file.read_text()
        api = httpx.Client(base_url=address, trust_env=False, auth=tuple(password.split(":")))
        assert password_file.stat().st_mode & 0o777 == 0o600
        assert api.post("/api/flow_runs/filter", auth=None).status_code == 401
        assert "access-control-allow-origin" not in api.get("/api/health", headers={"Origin": "null"}).headers
        assert (
            api.get("/ui-settings", auth=None).json().items() >= {"auth": "BASIC", "api_url": f"{address}/api"}.items()
        )
        # No one reads the schedule's output from here on, which must not change how its runs end.
        schedule.stdout.close()

        def seen(state):
            time.sleep(0.5)
            return any(run["state_name"] == state for run in api.post("/api/flow_runs/filter").json())

        assert "<html" in api.get("/", follow_redirects=True).text.lower()
        wait_for(lambda: seen("Failed"))
        write_csv("new.csv", [COMPANY, COMPANY | {"company_id": "B", "tac": "?"}])
        Path("new.csv").rename("inbox/a.csv")
        wait_for(lambda: seen("RowsSetAside"))
        assert rows_of("SELECT company_id, surplus FROM mart.statements") == [("A", 1060)]

        # With a server configured, a plain run goes to it.
        amendment = write_csv("fix.csv", [{"company_id": "A", "year": 2024, "surplus": 5}])
        server = os.environ | {"PREFECT_API_URL": f"{address}/api"}
        refused = start("run", amendment, env=server)
        assert ("wants a password" in refused.communicate()[1], refused.returncode) == (True, 2)
        start("run", amendment, env=server | {"PREFECT_API_AUTH_STRING": password}).communicate()
        wait_for(
            lambda: time.sleep(1) or rows_of("SELECT status FROM audit.runs ORDER BY run_id DESC LIMIT 1") == [(1,)]
        )
        assert rows_of("SELECT engine FROM audit.runs WHERE status = 0") == [("prefect",)]
        assert rows_of("SELECT surplus FROM mart.statements") == [(5,)]
        family = psutil.Process(schedule.pid).children(recursive=True)
        assert password not in " ".join(psutil.Process(schedule.pid).cmdline() + family[0].cmdline())
    finally:
        schedule.terminate()
        _, err = schedule.communicate(timeout=90)
    assert (schedule.returncode, "Traceback" in err, password_file.exists()) == (0, False, False), err
    assert history("SELECT count(*) FROM deployment") == [(1,)]
    assert wait_for(lambda: all_gone(family), seconds=10)


def test_ctrl_c_stops_a_schedule_and_pauses_it(quick_start):
    schedule = start("schedule", ".", "--cron", "0 6 1 1 *")
    try:
        assert any(line.startswith("Serving") for line in schedule.stdout)
        wait_for(lambda: history("SELECT paused FROM deployment") == [(0,)])
        # The deployment is saved a moment before its runner is ready to stop cleanly.
        wait_for(lambda: history("SELECT status FROM deployment") == [("READY",)])
        family = psutil.Process(schedule.pid).children(recursive=True)
        schedule.send_signal(signal.SIGINT)
        out, err = schedule.communicate(timeout=90)
    finally:
        schedule.kill()
    assert (schedule.returncode, "Traceback" in out + err, all_gone(family)) == (0, False, True), out + err
    assert history("SELECT paused FROM deployment") == [(1,)]


def test_a_bad_schedule_is_refused_before_any_server_starts():
    for arguments, cause in (
        (["--cron", "often"], "cron expression"),
        (["--cron", "0 6 * * *", "--timezone", "Mars"], "time zone"),
    ):
        process = start("schedule", ".", *arguments)
        assert (cause in process.communicate()[1], process.returncode) == (True, 2)
    assert not Path("dta.duckdb.prefect").exists()


def test_a_two_worker_dask_cluster_gives_identical_results(quick_start):
    sweep = write_csv(
        "sweep.csv",
        [{"scenario": f"{n:04}", "tax_rate": 0.1 + n / 5000, "unrealized_loss": n / 2000} for n in range(700)],
    )
    files = [
        sweep,
        *SAMPLE.glob("invented_*statements.csv"),
        SAMPLE / "invented_differences.csv",
        SAMPLE / "invented_tax_years.csv",
    ]
    dtaflow.run(*files, warehouse="local.duckdb", engine="local")
    options = {
        "host": "127.0.0.1",
        "processes": True,
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, env=PRIVATE, **options) as cluster, Client(cluster) as client:
        run = start("run", *files, "--dask", cluster.scheduler_address)
        out, err = run.communicate(timeout=400)
        assert (run.returncode, "Traceback" in err) == (0, False), out + err
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (sum(done.values()), min(done.values())) == (3, 1)
    assert history(
        "SELECT count(*) FROM task_run WHERE name LIKE 'Run scenario batch%' AND state_type = 'COMPLETED'"
    ) == [(3,)]
    for name in ("scenario_results", "scenario_summary"):
        assert_frame_equal(
            dtaflow.query(f"FROM mart.{name}"),
            dtaflow.query(f"FROM mart.{name}", warehouse="local.duckdb"),
            check_exact=True,
        )


def test_dask_is_refused_early_where_it_cannot_work(cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "No Dask scheduler answers" in cli("run", SAMPLE, "--dask", address).err
        assert "--engine local" in cli("run", SAMPLE, "--dask", address, "--engine", "local").err


FLAKY_SHARE = """
import errno, pathlib, dtaflow
read, failures = pathlib.Path.read_bytes, [OSError(errno.EIO, "Input/output error")]
def flaky(path):
    if path.name == "a.csv" and failures:
        raise failures.pop()
    return read(path)
pathlib.Path.read_bytes = flaky
pathlib.Path("taken").touch()
assert dtaflow.run("a.csv", engine="prefect", report="taken/study.xlsx", export="tables").status == 3
try:
    dtaflow.run("bad.csv", engine="prefect")
except dtaflow.DtaflowError as error:
    print(error)
"""


def test_a_passing_failure_is_retried_but_a_bad_file_or_report_fails_the_flow(quick_start):
    write_csv("a.csv", [COMPANY])
    Path("bad.csv").write_text("fruit,price\napple,1")
    result = subprocess.run(
        [sys.executable, "-c", FLAKY_SHARE],
        capture_output=True,
        text=True,
        timeout=400,
        env=os.environ | {"PREFECT_FLOWS_DEFAULT_RETRIES": "2"},
    )
    assert ("bad.csv: no header" in result.stdout, "Traceback" in result.stderr) == (True, False), result.stderr
    reads = history("SELECT state_type, run_count FROM task_run WHERE name LIKE 'Read the files%' ORDER BY start_time")
    assert reads == [("COMPLETED", 2), ("FAILED", 1)]
    assert rows_of("SELECT count(*) FROM audit.runs") == [(1,)]
    assert any("bad.csv: no header" in line for (line,) in history("SELECT message FROM log WHERE level = 40"))
    state, message = history("SELECT type, message FROM flow_run_state WHERE message LIKE 'Published run 1%'")[0]
    assert (state, "taken is not a folder" in message, Path("tables/rbc.parquet").exists()) == ("FAILED", True, True)


def test_a_deployments_options_are_typed():
    from dtaflow.flows.deployment import year_end  # isort: skip
    from prefect.exceptions import ParameterTypeError

    def options(**given):
        return year_end.validate_parameters({"paths": ["inbox"], "options": given})["options"]

    assert options(strict="false", year="2024", company=421, export="") == Options(year=2024, company="421")
    for name, value in (("unit", "thousands"), ("units", "pounds"), ("strict", "perhaps")):
        with pytest.raises(ParameterTypeError, match=f"options.{name}"):
            options(**{name: value})
