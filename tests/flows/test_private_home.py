import os
from pathlib import Path

import pytest

from dtaflow.flows.server.private_home import PASSWORD_FILE, new_password, private_home


def test_each_server_has_its_own_folder_and_password():
    warehouse = Path("dta.duckdb")
    with private_home(warehouse) as first, private_home(warehouse) as second:
        (first / PASSWORD_FILE).write_text("left by a killed server")
        with new_password(first) as one, new_password(second) as other:
            assert (first / PASSWORD_FILE).read_text() == one != other == (second / PASSWORD_FILE).read_text()
            assert (first / PASSWORD_FILE).stat().st_mode & 0o077 == 0
    assert list(first.rglob(PASSWORD_FILE)) == []


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to make a folder for a second user")
def test_a_colleagues_folder_is_left_to_them(tmp_path):
    Path("dta.duckdb.prefect").mkdir(mode=0o700)
    os.chown("dta.duckdb.prefect", 65534, -1)
    with private_home(Path("dta.duckdb")) as home:
        assert home == tmp_path / "dta.duckdb.prefect-0"
