"""Surveys a PDF in a process of its own, so that several can be surveyed at once.

`multiprocessing` would import the user's script again on Windows, so each worker is run as an ordinary command.
"""

import os
import pickle
import subprocess
import sys

from dtaflow.readers.pdf.survey import DAMAGED, Survey, survey
from dtaflow.schemas.errors import DtaflowError

PYTHON_FAILED = (1, 2)


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def survey_in_worker(data: bytes) -> Survey:
    """Return the PDF's survey from a worker process, or from this process if no worker can run."""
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
        # The file crashed pdfium in the worker, so trying it in this process would crash the run.
        return Survey(refusal=DtaflowError(DAMAGED, code="file_damaged"))
    try:
        found: Survey = pickle.loads(done.stdout)
    except (pickle.UnpicklingError, EOFError, ValueError):
        return survey(data)
    return found


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(survey(sys.stdin.buffer.read())))
