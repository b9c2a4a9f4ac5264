"""The calculating steps, from merged inputs to validated tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from dtaflow.flows.runner import Runner
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import combine
from dtaflow.schemas.rounding import for_publication
from dtaflow.schemas.table import Frames
from dtaflow.schemas.validation import validate_result
from dtaflow.transforms.headlines import headlines
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.methods import METHODS, run_provision
from dtaflow.transforms.scenarios import plan_batches, run_batch
from dtaflow.transforms.year_end import run_admissibility, run_rbc_and_studies

Sink = Callable[[str, pl.DataFrame], None]


@dataclass(frozen=True)
class Calculated:
    findings: pl.DataFrame
    headlines: pl.DataFrame
    scenarios: pl.DataFrame
    table_rows: dict[str, int]


def calculate(inputs: Frames, charge_basis: str, runner: Runner, sink: Sink) -> Calculated:
    """Hand each table to `sink` as soon as it has validated, so that memory never holds them all."""
    findings, table_rows = [], dict.fromkeys(MART, 0)

    def deliver(outcome: Outcome) -> None:
        findings.append(outcome.findings)
        while outcome.tables:
            name, frame = outcome.tables.popitem()
            if frame.height:
                table = for_publication(frame, MART[name])
                validate_result(table, MART[name])
                sink(name, table)
                table_rows[name] += table.height

    base, tested = runner.step("Test admissibility", lambda: run_admissibility(inputs))
    runner.step("Validate the admitted DTA", lambda: deliver(tested))
    charged = runner.step("Calculate RBC and the studies", lambda: run_rbc_and_studies(base, charge_basis))
    figures = headlines(base.positions, charged.tables["charge_impact"])
    runner.step("Validate RBC and the studies", lambda: deliver(charged))
    for name, (title, _) in METHODS.items():
        if inputs[name].height:
            provision = runner.step(f"Calculate {title}", partial(run_provision, name, inputs[name], base))
            runner.step(f"Validate {title}", partial(deliver, provision))
    what_ifs = [MART["scenario_summary"].empty()]
    if inputs["scenarios"].height:
        batches = runner.step("Plan the scenarios", lambda: plan_batches(inputs["scenarios"], base))
        for outcome in runner.batches("Run scenario batch", [partial(run_batch, batch) for batch in batches]):
            what_ifs.append(outcome.tables["scenario_summary"])
            deliver(outcome)
    return Calculated(combine(findings), figures, pl.concat(what_ifs, how="vertical_relaxed"), table_rows)
