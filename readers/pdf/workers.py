"""Surveying several PDFs at once, each in a process of its own.

`multiprocessing` would import the user's script again on Windows, so the workers are plain commands.
"""

import os
import pickle
import subprocess
import sys

from dtaflow.readers.pdf.survey import DAMAGED, Survey, survey
from dtaflow.schemas.errors import DtaflowError

PYTHON_FAILED = (1, 2)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def survey_apart(data: bytes) -> Survey:
    """Where no worker can be started, this process does the work."""
    if not sys.executable or getattr(sys, "frozen", False):
        return survey(data)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "dtaflow.readers.pdf.workers"],
            input=data,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return survey(data)
    if done.returncode and done.returncode not in PYTHON_FAILED:
        # What crashed pdfium there would crash it here.
        return Survey(refusal=DtaflowError(DAMAGED, code="file_damaged"))
    try:
        found: Survey = pickle.loads(done.stdout)
    except (pickle.UnpicklingError, EOFError, ValueError):
        return survey(data)
    return found


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(survey(sys.stdin.buffer.read())))
