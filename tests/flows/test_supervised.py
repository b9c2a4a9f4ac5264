"""The tether's Windows side, as far as it can be seen from elsewhere."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from dtaflow.flows.server import supervised


def test_a_child_does_not_hand_the_tether_on_as_standard_input():
    Path("reader.py").write_text("import sys; print(repr(sys.stdin.read()))")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path.cwd()), os.environ.get("PYTHONPATH", "")])}
    with supervised.supervised_process("reader", env=environment, stdout=subprocess.PIPE) as process:
        assert (process.wait(timeout=60), process.stdout.readline()) == (0, b"''\n")


def test_on_windows_the_pipe_is_polled_and_never_read(monkeypatch):
    peeks = []

    def peek(handle):
        peeks.append(handle)
        if len(peeks) == 2:
            raise BrokenPipeError

    monkeypatch.setattr(supervised, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=peek))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda descriptor: "handle"))
    supervised._wait_until_closed(-1)
    assert peeks == ["handle", "handle"]
