"""Word the errors for cells that cannot be read. The expressions take the cell from a column named `text`."""

import polars as pl

from dtaflow.readers.grid import NO_SAVED_VALUE

PROBLEMS = pl.Schema({"column": pl.Int64, "row": pl.Int64, "message": pl.String})
SPREADSHEET_ERROR = r"^#(?:[A-Z/0_]+[!?]|N/A|#+)$"


def short_text() -> pl.Expr:
    """Return the start of the cell's text, short enough to quote in a message."""
    return pl.col("text").str.slice(0, 60)


def error_message(otherwise: pl.Expr) -> pl.Expr:
    """Return the message for a broken or uncalculated formula, and `otherwise` for any other cell."""
    return (
        pl.when(pl.col("text") == NO_SAVED_VALUE)
        .then(pl.lit("The cell's formula has no saved result. Open the workbook in a spreadsheet and save it again."))
        .when(pl.col("text").str.contains(SPREADSHEET_ERROR))
        .then(pl.format("The cell holds the spreadsheet error {}. Mend its formula, or type the value.", short_text()))
        .otherwise(otherwise)
    )
