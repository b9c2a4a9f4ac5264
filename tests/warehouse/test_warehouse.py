"""All or nothing, with real processes."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pytest
from support import COMPANY, SAMPLE, rows_of, start, wait_for, write_csv

import dtaflow
from dtaflow.flows import tasks
from dtaflow.warehouse import draft, migrate, opening
from dtaflow.warehouse.draft_folder import draft_folder

WAREHOUSE = Path("dta.duckdb")
COUNTS = (
    "SELECT (SELECT count(*) FROM audit.runs), (SELECT count(*) FROM mart.statements), (SELECT count(*) FROM mart.rbc)"
)


@pytest.fixture
def first_run():
    dtaflow.run(write_csv("a.csv", [COMPANY]))
    return write_csv("b.csv", [COMPANY | {"company_id": "B"}])


@contextmanager
def client(sql="SELECT 1", read_only=True):
    """Another process that has run `sql`, and holds the warehouse open."""
    connect = f"import duckdb; db = duckdb.connect('dta.duckdb', read_only={read_only})"
    script = f"{connect}; db.execute({sql!r}); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        try:
            yield process
        finally:
            process.kill()


def change(sql):
    with closing(duckdb.connect(WAREHOUSE)) as db:
        db.execute(sql)


def leftovers():
    return sorted(path.name for path in Path().glob("dta.duckdb.*") if path.suffix != ".lock")


def test_a_kill_at_any_moment_leaves_the_last_good_warehouse(first_run):
    before = WAREHOUSE.read_bytes()
    for delay in (0, 0.2, 0.5, 0.9):
        Path("dta.duckdb.draft").mkdir(exist_ok=True)
        Path("dta.duckdb.draft/stale").touch()
        process = start("run", SAMPLE, "--reload")
        wait_for(lambda: not Path("dta.duckdb.draft/stale").exists())
        time.sleep(delay)
        process.kill()
        process.communicate()
        if WAREHOUSE.read_bytes() != before:
            assert delay, "it cannot have finished at once"
            assert rows_of(COUNTS)[0][1:] == (2123, 3 * 2102)
    assert dtaflow.run(first_run).status == 0
    assert leftovers() == []


def test_a_full_disk_leaves_the_last_good_warehouse(first_run):
    before = WAREHOUSE.read_bytes()
    for room in (len(before) // 2, len(before) + 1):
        process = start(
            "run", SAMPLE, preexec_fn=lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        )
        _, err = process.communicate()
        assert (process.returncode, "free disk space" in err, "Traceback" in err) == (2, True, False), err
        assert (WAREHOUSE.read_bytes() == before, leftovers()) == (True, [])


@pytest.mark.parametrize("read_only", [True, False])
def test_run_and_query_succeed_while_a_client_holds_the_file(first_run, read_only):
    with client(read_only=read_only):
        assert rows_of(COUNTS) == [(1, 1, 3)]
        assert dtaflow.run(first_run).status == 0
        assert rows_of(COUNTS) == [(2, 2, 6)]


def test_a_clients_unsaved_table_is_never_lost(first_run):
    with (
        client("CREATE TABLE mine AS SELECT 42", read_only=False),
        pytest.raises(dtaflow.DtaflowError, match="still has it open"),
    ):
        dtaflow.run(first_run)
    dtaflow.run(first_run)
    assert rows_of("FROM mine") == [(42,)]


def test_runs_at_once_lose_no_update():
    runs = [start("run", write_csv(f"{name}.csv", [COMPANY | {"company_id": name}])) for name in "ABC"]
    assert [(process.communicate(), process.returncode)[1] for process in runs] == [0, 0, 0]
    assert rows_of(COUNTS) == [(3, 3, 9)]


def test_users_tables_views_permissions_and_links_survive(first_run):
    change("CREATE TABLE mart.mine AS SELECT 42; CREATE VIEW ours AS SELECT count(*) FROM mart.statements")
    WAREHOUSE.chmod(0o640)
    Path("link.duckdb").symlink_to(WAREHOUSE)
    dtaflow.run(first_run, warehouse="link.duckdb")
    assert (rows_of("FROM mart.mine"), rows_of("FROM ours")) == ([(42,)], [(2,)])
    assert (WAREHOUSE.stat().st_mode & 0o777, Path("link.duckdb").is_symlink()) == (0o640, True)


def test_a_refused_swap_keeps_the_new_file_and_says_what_to_close(first_run, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).name == WAREHOUSE.name:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(tasks, "RETRY_DELAYS", [0])
    with pytest.raises(dtaflow.DtaflowError, match="Close the BI tool"):
        dtaflow.run(first_run)
    assert dtaflow.query(COUNTS, warehouse="dta.duckdb.new").rows() == [(2, 2, 6)]
    assert rows_of(COUNTS) == [(1, 1, 3)]


def test_where_windows_would_refuse_the_swap_no_work_is_done(first_run, monkeypatch, cli):
    monkeypatch.setattr(draft, "HELD_OPEN_WAITS", [0])
    monkeypatch.setattr(draft, "is_held_open", lambda path: True)
    Path("unread.csv").write_text("not an input")
    result = cli("run", "unread.csv")
    assert (result.status, "Close Power BI" in result.err, leftovers()) == (2, True, [])
    held_for_a_moment = iter([True, False])
    monkeypatch.setattr(draft, "is_held_open", lambda path: next(held_for_a_moment))
    assert cli("run", first_run).status == 0


@pytest.mark.parametrize(("file", "mode"), [(0o600, 0o700), (0o644, 0o700), (0o660, 0o770), (0o666, 0o777)])
def test_a_draft_is_open_only_to_those_who_may_replace_the_warehouse(file, mode):
    Path("team").mkdir()
    Path("team").chmod(0o777)
    Path("team/w").touch()
    Path("team/w").chmod(file)
    with draft_folder(Path("team/w")) as folder:
        assert folder.stat().st_mode & 0o777 == mode


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to act as a second user")
@pytest.mark.parametrize("from_an_earlier_release", [False, True])
def test_a_killed_runs_draft_does_not_lock_a_colleague_out(from_an_earlier_release):
    with tempfile.TemporaryDirectory() as name:
        team = Path(name)
        team.chmod(0o777)
        target, left = team / "dta.duckdb", team / "dta.duckdb.draft"
        dtaflow.run(write_csv(team / "a.csv", [COMPANY]), warehouse=target)
        target.chmod(0o666)
        with draft_folder(target) as folder:
            mode = 0o700 if from_an_earlier_release else folder.stat().st_mode
        left.mkdir()
        left.chmod(mode)
        (left / "draft.duckdb").touch()
        os.seteuid(65534)
        try:
            assert dtaflow.run(team / "a.csv", warehouse=target, reload=True, engine="local").run_id == 2
        finally:
            os.seteuid(0)
        assert list(team.glob("*.draft*")) == ([left] if from_an_earlier_release else [])


@pytest.mark.parametrize("kind", ["damaged", "another file's", "with no warehouse"])
def test_a_stray_log_is_named_and_left(first_run, cli, kind):
    log = b"junk" * 30
    if kind == "another file's":
        with closing(duckdb.connect("other.duckdb")) as db:
            db.execute("CREATE TABLE theirs (a INT); CHECKPOINT; INSERT INTO theirs VALUES (1)")
            log = Path("other.duckdb.wal").read_bytes()
    elif kind == "with no warehouse":
        WAREHOUSE.unlink()
    Path("dta.duckdb.wal").write_bytes(log)
    result = cli("run", first_run)
    assert (result.status, "dta.duckdb.wal is a DuckDB log" in result.err) == (2, True), result.err
    assert Path("dta.duckdb.wal").read_bytes() == log
    Path("dta.duckdb.wal").unlink()
    assert cli("run", first_run).status == 0


@pytest.mark.parametrize("name", ["Q4%20close/dta.duckdb", "final?/dta.duckdb", "final?.duckdb"])
def test_a_name_that_looks_like_a_url(name):
    for company in "AB":
        dtaflow.run(write_csv("a.csv", [COMPANY | {"company_id": company}]), warehouse=name)
    assert dtaflow.query(COUNTS, warehouse=name).rows() == [(2, 2, 6)]


@pytest.mark.parametrize("kind", ["newer", "foreign", "text"])
def test_a_newer_or_foreign_file_is_refused_untouched(first_run, cli, kind):
    if kind == "newer":
        change("INSERT INTO audit.format VALUES ('dtaflow', 99)")
    elif kind == "foreign":
        change("DROP SCHEMA history CASCADE; DROP SCHEMA audit CASCADE")
    else:
        WAREHOUSE.write_text("my only copy")
    before = WAREHOUSE.read_bytes()
    for arguments in (["run", first_run], ["check", first_run], ["query", "SELECT 1"], ["withdraw", 1]):
        result = cli(*arguments)
        assert (result.status, "left as it is" in result.err) == (2, True)
    assert WAREHOUSE.read_bytes() == before


def test_a_later_migration_brings_the_warehouse_forward(first_run, monkeypatch):
    scripts = [*migrate.migrations(), "CREATE TABLE audit.later AS SELECT count(*) AS runs FROM audit.runs"]
    for module in (migrate, opening):
        monkeypatch.setattr(module, "migrations", lambda: scripts)
    before = WAREHOUSE.read_bytes()
    assert (rows_of("FROM audit.later"), WAREHOUSE.read_bytes() == before) == ([(1,)], True)
    dtaflow.run(first_run)
    assert rows_of("SELECT max(version) FROM audit.format") == [(len(scripts),)]
    assert (rows_of("FROM audit.later"), rows_of(COUNTS)) == ([(1,)], [(2, 2, 6)])


@pytest.mark.skipif(not os.environ.get("OLD_DUCKDB_PATH"), reason="needs a folder with DuckDB 1.1, as .ci/run makes")
def test_duckdb_1_1_reads_every_table_and_view(first_run):
    with closing(duckdb.connect(WAREHOUSE)) as db:
        db.execute("CREATE TABLE mine (x INT); CREATE INDEX by_x ON mine (x)")
    dtaflow.run(SAMPLE)
    script = """
import duckdb
assert duckdb.__version__.startswith("1.1")
db = duckdb.connect("dta.duckdb", read_only=True)
for schema, name in db.sql("SELECT table_schema, table_name FROM information_schema.tables").fetchall():
    print(f"{schema}.{name}", len(db.sql(f"FROM {schema}.{name}").fetchall()))
"""
    environment = os.environ | {"PYTHONPATH": os.environ["OLD_DUCKDB_PATH"]}
    seen = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert seen.returncode == 0, seen.stderr
    counts = dict(line.split() for line in seen.stdout.splitlines())
    assert {"mart.rbc", "history.statement_values"} <= counts.keys()
    for name, count in counts.items():
        assert rows_of(f"SELECT count(*) FROM {name}") == [(int(count),)]
