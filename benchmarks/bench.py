"""`make bench`: whole processes against the floor, in turn, so that every ratio is from one run of this script."""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
PYTHON = [sys.executable, "-P"]
GIB = 1024**3
MOST_FOR_TEN_TIMES, MOST_TIMES_PANDAS = 12, 3
MOST_OF_A_FULL_RUN = {"A one-line amendment": 1 / 4, "Nothing new": 1 / 5}


class Target(NamedTuple):
    times_floor: float | None
    gib: float | None = None


PROVISIONS = ("reserve_projections", "premiums", "pricing_plans", "calm_projections", "uk_offices", "uk_products")
TARGETS = {
    "note9": Target(4, 3),
    "note9_untied": Target(None, 2.5),
    "workpapers": Target(5),
    "close": Target(5, 3),
    **dict.fromkeys(PROVISIONS, Target(5)),
    "scenarios": Target(None, 2),
}


class Measure(NamedTuple):
    seconds: float
    gib: float


def measure(*command: object) -> Measure:
    started = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return Measure(time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / GIB)


def in_turn(repeats: int, *jobs: Callable[[], Measure]) -> list[Measure]:
    """Each job's median time and highest peak. Taking turns spreads any drift in the machine over all of them."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [
        Measure(statistics.median(m.seconds for m in own), max(m.gib for m in own)) for own in zip(*rounds, strict=True)
    ]


def apart(function: Callable[..., None], *arguments: object) -> None:
    """Run in another process: a child's peak memory would otherwise start from this one's."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        pool.submit(function, *arguments).result()


def write_inputs(name: str, scale: float, folder: Path) -> None:
    import workloads

    folder.mkdir(parents=True)
    for file, rows in getattr(workloads, name)(scale).items():
        rows.write_csv(folder / f"{file}.csv")


def confirm_pandas_matches(folder: Path, warehouse: Path) -> None:
    import polars as pl
    from polars.testing import assert_frame_equal

    import dtaflow

    for table, key in (("admissibility", 2), ("rbc", 3), ("band_study", 3)):
        theirs = pl.read_parquet(folder / f"{table}.parquet")
        ours = dtaflow.query(f"FROM mart.{table}", warehouse=warehouse)
        keys, ours = ours.columns[:key], ours.select(theirs.columns)
        assert_frame_equal(theirs.cast(ours.schema).sort(keys), ours.sort(keys), rel_tol=1e-9, abs_tol=1e-5)


def run(inputs: Path, engine: str = "local") -> Measure:
    inputs.with_suffix(".duckdb").unlink(missing_ok=True)
    return measure(
        *PYTHON, "-m", "dtaflow", "run", inputs, "--engine", engine, "--warehouse", inputs.with_suffix(".duckdb")
    )


def floor(inputs: Path) -> Measure:
    inputs.with_suffix(".copy").unlink(missing_ok=True)
    return measure(*PYTHON, HERE / "floor.py", inputs, inputs.with_suffix(".duckdb"), inputs.with_suffix(".copy"))


def bench(name: str, folder: Path, repeats: int) -> bool:
    full, tenth, target = folder / "full", folder / "tenth", TARGETS[name]
    apart(write_inputs, name, 1, full)
    apart(write_inputs, name, 0.1, tenth)
    ours, least, small = in_turn(repeats, lambda: run(full), lambda: floor(full), lambda: run(tenth))
    ratio, growth = ours.seconds / least.seconds, ours.seconds / small.seconds
    holds = (
        ratio <= (target.times_floor or ratio) and ours.gib <= (target.gib or ours.gib) and growth <= MOST_FOR_TEN_TIMES
    )
    figures = f"{ours.seconds:7.1f} s{least.seconds:7.1f} s{ratio:9.1f}{growth:11.1f}{ours.gib:8.2f} GiB"
    print(f"{name:20}{figures}  {'holds' if holds else 'MISSED'}", flush=True)
    return holds


def small_changes(folder: Path, repeats: int) -> bool:
    """A million company-years are loaded, and their folder is then run with one more file, and with none."""
    full, amendment = folder / "full", folder / "full" / "amendment.csv"
    apart(write_inputs, "note9", 1, full)

    def load() -> Measure:
        amendment.unlink(missing_ok=True)
        return run(full)

    def again(path: Path) -> Measure:
        return measure(*PYTHON, "-m", "dtaflow", "run", path, "--warehouse", full.with_suffix(".duckdb"))

    def amend() -> Measure:
        amendment.write_text("company_id,year,tac\nINV050000,2025,123456789\n")
        return again(amendment)

    whole, *small = in_turn(repeats, load, amend, lambda: again(full))
    held = []
    print(f"\nThe full run takes {whole.seconds:.1f} s.")
    for (name, most), own in zip(MOST_OF_A_FULL_RUN.items(), small, strict=True):
        held.append((share := own.seconds / whole.seconds) <= most)
        print(f"{name}: {own.seconds:.1f} s, or {share:.0%} of it  {'holds' if held[-1] else 'MISSED'}", flush=True)
    return all(held)


def comparisons(folder: Path, repeats: int) -> bool:
    """Against pandas on a million company-years, and with Prefect on a tenth of that."""
    full, tenth = folder / "full", folder / "tenth"
    apart(write_inputs, "note9", 1, full)
    apart(write_inputs, "note9", 0.1, tenth)
    ours, theirs = in_turn(
        repeats, lambda: run(full), lambda: measure(*PYTHON, HERE / "pandas_baseline.py", full, folder)
    )
    apart(confirm_pandas_matches, folder, full.with_suffix(".duckdb"))
    print(f"\npandas, whose figures match: {theirs.seconds:.1f} s and {theirs.gib:.2f} GiB.", end=" ")
    holds = (times := ours.seconds / theirs.seconds) <= MOST_TIMES_PANDAS
    print(f"dtaflow takes {times:.1f} times as long  {'holds' if holds else 'MISSED'}", flush=True)
    stored, read = full.with_suffix(".duckdb").stat().st_size, sum(file.stat().st_size for file in full.iterdir())
    print(f"Its warehouse is {stored / 1e6:.0f} MB, or {stored / read:.1f} times the CSV file.", flush=True)
    first = run(tenth, "prefect")
    local, prefect = in_turn(repeats, lambda: run(tenth), lambda: run(tenth, "prefect"))
    print(
        f"Prefect, on a private server, adds {prefect.seconds - local.seconds:.1f} s to a run of {local.seconds:.1f} s",
        end=" ",
    )
    print(f"({first.seconds - local.seconds:.1f} s the first time).")
    imports = subprocess.run([*PYTHON, "-X", "importtime", "-m", "dtaflow", "--help"], capture_output=True, text=True)
    heavy = [name for name in ("prefect", "altair", "vl_convert") if name in imports.stderr]
    [helped] = in_turn(repeats, lambda: measure(*PYTHON, "-m", "dtaflow", "--help"))
    print(
        f"--help takes {helped.seconds:.2f} s, and imports {', '.join(heavy) or 'neither Prefect nor a chart library'}."
    )
    return holds


WHOLE_RUNS = {"small_changes": small_changes, "comparisons": comparisons}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "work", nargs="*", help=f"any of: {', '.join(TARGETS)}, pdf, {', '.join(WHOLE_RUNS)} (default: all)"
    )
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    # As pip leaves an installed package, and as pandas is.
    for package in ("dtaflow", "flows", "readers", "reports", "schemas", "sql", "transforms"):
        compileall.compile_dir(HERE.parent / package, quiet=1)
    print(f"Medians of {arguments.repeats}, on {os.cpu_count()} cores.")
    print(f"{'Work':20}{'Run':>9}{'Floor':>9}{'x floor':>9}{'x a tenth':>11}{'Peak':>12}", flush=True)
    held = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.work or [*TARGETS, "pdf", *WHOLE_RUNS]:
            if name == "pdf":
                held.append(not subprocess.call([*PYTHON, HERE / "pdf_reading.py", str(arguments.repeats)]))
                continue
            folder = Path(scratch) / name
            held.append(
                WHOLE_RUNS[name](folder, arguments.repeats)
                if name in WHOLE_RUNS
                else bench(name, folder, arguments.repeats)
            )
            shutil.rmtree(folder)
    sys.exit(0 if all(held) else "A target was missed.")


if __name__ == "__main__":
    main()
