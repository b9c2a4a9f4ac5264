"""Lists each provision input with the title of its calculation and the function that does it."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Frames
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.calm import calm
from dtaflow.transforms.provisions.dac_pricing import dac_pricing
from dtaflow.transforms.provisions.economic_dta import economic_dta
from dtaflow.transforms.provisions.settings import fill_settings, number_blocks
from dtaflow.transforms.provisions.tax_dac import company_tax_dac
from dtaflow.transforms.provisions.uk_appraisal import uk_tax_and_appraisal
from dtaflow.transforms.provisions.uk_profit_test import uk_profit_test

METHODS: dict[str, tuple[str, Callable[[pl.DataFrame, Frames], Outcome]]] = {
    "reserve_projections": ("the economic DTA", economic_dta),
    "premiums": ("Tax DAC", lambda rows, inputs: company_tax_dac(rows, inputs["statements"])),
    "pricing_plans": ("DAC tax pricing", lambda rows, _: dac_pricing(rows)),
    "calm_projections": ("the CALM provision", lambda rows, _: calm(rows)),
    "uk_offices": ("UK office tax", lambda rows, _: uk_tax_and_appraisal(rows)),
    "uk_products": ("UK profit tests", lambda rows, _: uk_profit_test(rows)),
}


def run_provision(name: str, inputs: Frames) -> Outcome:
    """Return the tables and findings for the input called `name`. `inputs` are merged, and each sorted by its key."""
    table, rows = INPUTS[name], inputs[name]
    if "t" in table.key:
        rows = fill_settings(number_blocks(rows, table.key[0]), table)
    return METHODS[name][1](rows, inputs)
