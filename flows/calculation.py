"""The calculating steps, from merged inputs to validated tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from dtaflow.flows.runner import Runner, numbered_step
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import no_findings
from dtaflow.schemas.rounding import for_publication
from dtaflow.schemas.table import Frames
from dtaflow.schemas.validation import validate_result
from dtaflow.transforms import year_end
from dtaflow.transforms.admission.filed import TOLERANCE
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.methods import METHODS, run_provision
from dtaflow.transforms.rules import rules_table
from dtaflow.transforms.studies.checks import check_ids
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.transforms.studies.industry import headlines
from dtaflow.transforms.studies.population import NEEDED, population_of, run_studies, together
from dtaflow.transforms.studies.scenarios import plan_batches, run_batch

Sink = Callable[[str, pl.DataFrame], None]


@dataclass
class Calculated:
    """What is left to tell once the tables have gone to the sink."""

    findings: list[pl.DataFrame] = field(default_factory=list)
    headlines: pl.DataFrame = field(default_factory=pl.DataFrame)
    scenarios: pl.DataFrame = field(default_factory=MART["scenario_summary"].empty)
    closes: pl.DataFrame = field(default_factory=MART["tax_provision"].empty)
    tied_out: int = 0
    ties: int = 0
    table_rows: dict[str, int] = field(default_factory=lambda: dict.fromkeys(MART, 0))


def calculate(inputs: Frames, charge_basis: str, runner: Runner, sink: Sink) -> Calculated:
    """Hand each table to `sink` as soon as it has validated, so that memory never holds them all."""
    calculated = Calculated()

    def deliver(outcome: Outcome) -> Frames:
        """Gives what the studies need of the tables."""
        calculated.findings.append(outcome.findings)
        kept = {}
        while outcome.tables:
            name, frame = outcome.tables.popitem()
            if frame.height:
                table = for_publication(frame, MART[name])
                validate_result(table, MART[name])
                sink(name, table)
                calculated.table_rows[name] += table.height
                if name in NEEDED:
                    kept[name] = table.select(*MART[name].key, *NEEDED[name])
                if name == "scenario_summary":
                    calculated.scenarios = pl.concat([calculated.scenarios, table])
                if name == "tax_provision":
                    calculated.closes = pl.concat([calculated.closes, table.drop_nulls("total_tax")])
                if name == "admissibility":
                    gaps = table.drop_nulls("difference_from_filed")
                    calculated.ties += gaps.select((pl.col("difference_from_filed").abs() <= TOLERANCE).sum()).item()
                    calculated.tied_out += gaps.height
        return kept

    deliver(Outcome({"rules": rules_table().sort(MART["rules"].key)}, no_findings()))
    parts, for_studies = year_end.parts(inputs), []
    for number, part in enumerate(parts, start=1):
        name = numbered_step("admissibility and RBC", number, len(parts))
        outcome = runner.step(f"Calculate {name}", partial(year_end.run_companies, part, charge_basis))
        for_studies.append(population_of(runner.step(f"Validate {name}", partial(deliver, outcome))))
    if for_studies:
        population = together(for_studies)
        outcome = runner.step("Calculate the studies", partial(run_studies, population))
        runner.step("Validate the studies", partial(deliver, outcome))
        calculated.findings.append(check_ids(population.rows))
        calculated.headlines = headlines(population.rows, population.charge_impact, default_year(population.rows))
    for name, (title, _) in METHODS.items():
        if inputs[name].height:
            outcome = runner.step(f"Calculate {title}", partial(run_provision, name, inputs))
            runner.step(f"Validate {title}", partial(deliver, outcome))
    if inputs["scenarios"].height:
        batches = runner.step("Plan the scenarios", partial(plan_batches, inputs))
        for outcome in runner.batches("Run scenario batch", [partial(run_batch, batch) for batch in batches]):
            deliver(outcome)
    return calculated
