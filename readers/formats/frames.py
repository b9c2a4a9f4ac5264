"""Converts a typed frame, from Parquet or a notebook, into the same grid of text that other files give."""

import polars as pl
import polars.selectors as cs

from dtaflow.readers.grid import Grid, column_names
from dtaflow.readers.limits import check_shape


def frame_to_grid(frame: pl.DataFrame, captions: list[str] | None = None) -> Grid:
    """Return the frame as a grid with its column names in row 1. Floats become text without losing a digit."""
    check_shape(frame.height, frame.width)
    captions, names = captions or frame.columns, column_names(frame.width)
    frame = frame.rename(dict(zip(frame.columns, names, strict=True)))
    opaque = [
        name
        for name, dtype in frame.schema.items()
        if dtype.is_nested() or dtype in (pl.Object, pl.Binary, pl.Duration)
    ]
    cells = frame.with_columns(
        *(pl.when(pl.col(name).is_not_null()).then(pl.lit("(not a number or text)")).alias(name) for name in opaque),
        cs.float().cast(pl.String).str.strip_suffix(".0"),
    ).cast(pl.String)
    header = pl.DataFrame([captions], schema=dict.fromkeys(names, pl.String), orient="row")
    numeric = pl.DataFrame(
        {name: pl.repeat(dtype.is_numeric(), frame.height + 1, eager=True) for name, dtype in frame.schema.items()}
    )
    return Grid(pl.concat([header, cells]), numeric=numeric)
