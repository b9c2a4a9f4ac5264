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
from dtaflow.transforms.admission.filed import TIES
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.methods import METHODS, run_provision
from dtaflow.transforms.rules import rules_table
from dtaflow.transforms.studies.checks import check_ids
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.transforms.studies.industry import headlines
from dtaflow.transforms.studies.population import NEEDED, Population, population_of, run_studies, together
from dtaflow.transforms.studies.scenarios import plan_batches, run_batch

# Takes some rows of the published table of that name.
Sink = Callable[[str, pl.DataFrame], None]


@dataclass
class Overview:
    """What a run's summary tells of the results."""

    headlines: pl.DataFrame = field(default_factory=pl.DataFrame)
    scenarios: pl.DataFrame = field(default_factory=MART["scenario_summary"].empty)
    closes: pl.DataFrame = field(default_factory=MART["tax_provision"].empty)
    tied_out: int = 0
    ties: int = 0
    table_rows: dict[str, int] = field(default_factory=lambda: dict.fromkeys(MART, 0))

    def take(self, name: str, table: pl.DataFrame) -> None:
        self.table_rows[name] += table.height
        if name == "scenario_summary":
            self.scenarios = pl.concat([self.scenarios, table])
        elif name == "tax_provision":
            self.closes = pl.concat([self.closes, table.drop_nulls("total_tax")])
        elif name == "admissibility":
            self.ties += table.select(TIES.sum()).item()
            self.tied_out += table["difference_from_filed"].count()


class Calculation:
    """Hands each table to `sink` once it has validated, and findings to `tell`, so that memory never holds them all."""

    def __init__(self, charge_basis: str, runner: Runner, sink: Sink, tell: Callable[[pl.DataFrame], None]) -> None:
        self.charge_basis, self.runner, self.sink, self.tell = charge_basis, runner, sink, tell
        self.overview = Overview()

    def everything(self, inputs: Frames) -> None:
        self.deliver(Outcome({"rules": rules_table().sort(MART["rules"].key)}, no_findings()))
        population = self.companies(inputs)
        self.provisions(inputs)
        self.scenarios(inputs)
        if population:
            self.step("the studies", partial(run_studies, population))
            rows = population.rows
            self.overview.headlines = headlines(rows, population.charge_impact, default_year(rows))

    def companies(self, inputs: Frames) -> Population | None:
        parts, populations = year_end.parts(inputs), []
        for number, part in enumerate(parts, start=1):
            name = numbered_step("admissibility and RBC", number, len(parts))
            populations.append(population_of(self.step(name, partial(year_end.run_companies, part, self.charge_basis))))
        if not populations:
            return None
        population = together(populations)
        self.tell(check_ids(population.rows))
        return population

    def provisions(self, inputs: Frames) -> None:
        for name, (title, _) in METHODS.items():
            if inputs[name].height:
                self.step(title, partial(run_provision, name, inputs))

    def scenarios(self, inputs: Frames) -> None:
        if inputs["scenarios"].height:
            batches = self.runner.step("Plan the scenarios", partial(plan_batches, inputs))
            for outcome in self.runner.batches("Run scenario batch", [partial(run_batch, batch) for batch in batches]):
                self.deliver(outcome)

    def step(self, title: str, work: Callable[[], Outcome]) -> Frames:
        outcome = self.runner.step(f"Calculate {title}", work)
        return self.runner.step(f"Validate {title}", partial(self.deliver, outcome))

    def deliver(self, outcome: Outcome) -> Frames:
        """Gives what the studies need of the tables."""
        kept = {}
        while outcome.tables:
            name, frame = outcome.tables.popitem()
            if frame.height:
                table = for_publication(frame, MART[name])
                validate_result(table, MART[name])
                self.sink(name, table.hstack(frame.select(MART[name].carries).get_columns()))
                self.overview.take(name, table)
                if name in NEEDED:
                    kept[name] = table.select(*MART[name].key, *NEEDED[name])
        self.tell(outcome.findings)
        return kept
