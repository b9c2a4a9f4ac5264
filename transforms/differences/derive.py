"""The one step that adds derived differences to the typed ones. A new source is one file, and one entry in SOURCES."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import combine
from dtaflow.schemas.table import Frames
from dtaflow.transforms.close.items import normalize_differences
from dtaflow.transforms.differences.tax_dac import tax_dac_differences

SOURCES: dict[str, Callable[[Frames], DerivedDifferences]] = {"tax_dac": tax_dac_differences}
WORKPAPER_INPUTS = ("differences", "tax_years", "adjustments")


def with_derived_differences(inputs: Frames) -> tuple[Frames, pl.DataFrame]:
    """Return the inputs with every difference, each marked with its `source`, and the sources' findings.

    Where a source cannot give a company-year's differences, that whole workpaper is left out: a tax worked from part
    of the records would be wrong.
    """
    inputs = inputs | {"differences": normalize_differences(inputs["differences"])}
    derived = {name: source(inputs) for name, source in SOURCES.items()}
    # A row whose kind names a source only asks for that source's figures.
    typed = inputs["differences"].filter(~pl.col("kind").is_in(list(SOURCES))).with_columns(source=pl.lit("typed"))
    rows = [typed, *(result.rows.with_columns(source=pl.lit(name)) for name, result in derived.items())]
    inputs["differences"] = pl.concat(rows, how="diagonal").sort(INPUTS["differences"].key)
    incomplete = pl.concat(result.incomplete for result in derived.values())
    for name in WORKPAPER_INPUTS:
        inputs[name] = inputs[name].join(incomplete, on=COMPANY_YEAR, how="anti", maintain_order="left")
    return inputs, combine(result.findings for result in derived.values())
