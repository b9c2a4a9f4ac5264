import os
from types import SimpleNamespace

import pytest
from support import SAMPLE

import dtaflow
from dtaflow.cli import main

LONGEST_FIRST = ["flows", "reports", "command", "warehouse"]


def pytest_collection_modifyitems(items):
    """The workers finish together only if the short files come last."""
    rank = {folder: place for place, folder in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: rank.get(item.path.parent.name, len(rank)))


@pytest.fixture(scope="session", autouse=True)
def no_prefect_settings(tmp_path_factory):
    """No test may find the developer's own Prefect server."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect-home"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys, monkeypatch):
    """The command, in this process. An unexpected exception fails the test instead of becoming a message."""
    monkeypatch.setenv("DTAFLOW_DEBUG", "1")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, text=" ".join((out + err).split()))

    return run


@pytest.fixture(scope="session")
def sample_warehouse(tmp_path_factory, no_prefect_settings):
    path = tmp_path_factory.mktemp("sample") / "dta.duckdb"
    dtaflow.run(SAMPLE, warehouse=path, engine="local")
    return path


@pytest.fixture
def mart(sample_warehouse):
    return lambda table: dtaflow.query(f"FROM mart.{table}", warehouse=sample_warehouse)
