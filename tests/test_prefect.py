"""The Prefect engine, with real servers on loopback."""

import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from polars.testing import assert_frame_equal
from support import start, wait_for

import dtaflow
from dtaflow.flows.engines import configured_server
from dtaflow.schemas.catalog import MART


def history(sql):
    with closing(sqlite3.connect("dta.duckdb.prefect/prefect.db")) as db:
        return db.execute(sql).fetchall()


def servers_of(process):
    return wait_for(lambda: psutil.Process(process.pid).children(recursive=True))


def all_gone(processes):
    return all(not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes)


def test_demo_keeps_its_task_history_and_matches_the_local_engine(mart):
    demo = start("demo")
    servers = servers_of(demo)
    out, err = demo.communicate(timeout=400)
    assert (demo.returncode, "Traceback" in err, all_gone(servers)) == (0, False, True), err
    assert "Published run 1" in out
    tasks = history("SELECT name, state_type FROM task_run ORDER BY start_time")
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert (tasks[0][0].startswith("Read the files"), tasks[-1][0].startswith("Publish")) == (True, True)
    assert history("SELECT state_type FROM flow_run") == [("COMPLETED",)]
    assert history("SELECT key, type FROM artifact") == [("dtaflow-summary", "table")]
    for name in MART:
        assert_frame_equal(dtaflow.query(f"FROM mart.{name}"), mart(name), check_exact=True)


@pytest.mark.parametrize(
    ("stop", "after"), [(signal.SIGTERM, "Stage"), (signal.SIGINT, "Starting"), (signal.SIGKILL, "Starting")]
)
def test_a_stopped_run_leaves_no_server(stop, after):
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
