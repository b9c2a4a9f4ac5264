"""`make bench`: time whole runs beside an earlier release's, in turn, so that every ratio comes from one sitting."""

import argparse
import compileall
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
PYTHON = [sys.executable, "-P"]
RELEASE = "6b0ed96"
FOLDERS = ("data", "flows", "readers", "reports", "schemas", "sql", "transforms")
MOST_TIMES_RELEASE, MOST_FOR_TEN_TIMES, MOST_GIB, MOST_FOR_LEDGER = 1.5, 12, 4, 3
# Each line's workload, its scale, and whether the limit against the release applies.
WORK = {
    "industry": ("note9", 0.1125, True),
    "one_close": ("close", 1 / 20_000, True),
    "closes": ("close", 0.1, False),
    "scenarios": ("scenarios", 0.1, False),
    "provisions": ("provisions", 0.1, False),
}


class Measure(NamedTuple):
    seconds: float
    gib: float


def run(inputs: Path, package: Path | None = None) -> Measure:
    """Return the time and peak memory of one run into a new warehouse, by this checkout or by the one in `package`."""
    warehouse = inputs.with_suffix(".duckdb")
    warehouse.unlink(missing_ok=True)
    command = [*PYTHON, "-m", "dtaflow", "run", str(inputs), "--engine", "local", "--warehouse", str(warehouse)]
    environment = os.environ | ({"PYTHONPATH": str(package)} if package else {})
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return Measure(time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1024**3)


def in_turn(repeats: int, *jobs: Callable[[], Measure]) -> list[Measure]:
    """Return each job's median time and highest peak. Taking turns spreads any drift in the machine over them all."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [
        Measure(statistics.median(m.seconds for m in own), max(m.gib for m in own)) for own in zip(*rounds, strict=True)
    ]


def _write_inputs(workload: str, scale: float, folder: Path) -> None:
    import workloads

    folder.mkdir()
    for name, rows in getattr(workloads, workload)(scale).items():
        rows.write_csv(folder / f"{name}.csv")


def inputs_of(workload: str, scale: float, folder: Path) -> Path:
    """Write a workload's files and return their folder. Another process does it, or children would inherit its peak."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        pool.submit(_write_inputs, workload, scale, folder).result()
    return folder


def unpack_release(folder: Path) -> Path:
    """Lay the release's source out as pip would install it, and return the folder to import it from."""
    for tree, names in ((f"{RELEASE}:dtaflow", ()), (RELEASE, FOLDERS)):
        archive = subprocess.check_output(["git", "archive", tree, *names], cwd=HERE.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as source:
            source.extractall(folder / "dtaflow", filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def beside_release(name: str, scratch: Path, repeats: int) -> bool:
    """Print one workload's time beside the release's, and return whether it is within its limit."""
    workload, scale, is_limited = WORK[name]
    inputs = inputs_of(workload, scale, scratch / name)
    ours, released = in_turn(repeats, lambda: run(inputs), lambda: run(inputs, scratch / "release"))
    ratio = ours.seconds / released.seconds
    print(f"{name}: {ours.seconds:.1f} s and {ours.gib:.2f} GiB, which is {ratio:.2f} times {RELEASE}'s time.")
    return ratio <= MOST_TIMES_RELEASE or not is_limited


def ten_times(scratch: Path, repeats: int) -> bool:
    """Print the time of ten industries beside that of one, and return whether it is within its limits."""
    workload, scale, _ = WORK["industry"]
    one, ten = inputs_of(workload, scale, scratch / "one"), inputs_of(workload, 10 * scale, scratch / "ten")
    small, large = in_turn(repeats, lambda: run(one), lambda: run(ten))
    ratio = large.seconds / small.seconds
    print(f"ten_times: {large.seconds:.1f} s and {large.gib:.2f} GiB, which is {ratio:.1f} times the industry's time.")
    return ratio <= MOST_FOR_TEN_TIMES and large.gib < MOST_GIB


def from_ledger(scratch: Path, repeats: int) -> bool:
    """Print the time of a close from a large ledger beside that of a bare close, and return whether it is in limit."""
    bare, ledger = (inputs_of(name, 1, scratch / name) for name in ("bare_close", "ledger"))
    small, large = in_turn(repeats, lambda: run(bare), lambda: run(ledger))
    ratio = large.seconds / small.seconds
    print(f"ledger: {large.seconds:.1f} s and {large.gib:.2f} GiB, which is {ratio:.2f} times a bare close's time.")
    return ratio <= MOST_FOR_LEDGER


def main() -> None:
    """Run the benchmarks that are named, or all, and exit with an error if any misses its limit."""
    parser, names = argparse.ArgumentParser(description=__doc__), [*WORK, "ten_times", "ledger", "pdf"]
    parser.add_argument("work", nargs="*", help=f"any of: {', '.join(names)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for package in ("dtaflow", "warehouse", *FOLDERS):
        compileall.compile_dir(HERE.parent / package, quiet=1)
    print(f"Medians of {arguments.repeats}, on {os.cpu_count()} cores.")
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder, "release"))
        for name in arguments.work or names:
            if name == "pdf":
                holds = not subprocess.call([*PYTHON, HERE / "pdf_reading.py", str(arguments.repeats)])
            elif name == "ten_times":
                holds = ten_times(Path(folder), arguments.repeats)
            elif name == "ledger":
                holds = from_ledger(Path(folder), arguments.repeats)
            else:
                holds = beside_release(name, Path(folder), arguments.repeats)
            missed += [] if holds else [name]
    sys.exit(f"These missed their limits: {', '.join(missed)}." if missed else 0)


if __name__ == "__main__":
    main()
