"""A pandera model together with what the reader and the warehouse need to know of it."""

import inspect
from collections import ChainMap
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandera.polars as pa
import polars as pl

from dtaflow.schemas.fields import Meaning

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
Frames = dict[str, pl.DataFrame]

# Where a loaded row came from: its table in `audit.sources`, its row there, and that file's unit in dollars.
LINEAGE = pl.Schema({"source_id": pl.Int64, "row": pl.Int64, "filed_unit": pl.Float64})
LINEAGE_COMMENTS = {
    "source_id": "The table in a file that the row came from: see audit.sources.",
    "row": "The row, as the user's spreadsheet numbers it.",
    "filed_unit": "Dollars in one of the file's units.",
}


@dataclass(frozen=True)
class Table:
    """A table's name and its pandera model."""

    name: str
    model: type[pa.DataFrameModel]
    decimals: int | None = 6
    """Places kept in published amounts; None publishes them untouched."""

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        """Return the pandera schema."""
        return self.model.to_schema()

    @cached_property
    def _types(self) -> dict[str, type]:
        """Return each column's type, read from the model because building every table's pandera schema is slow."""
        own = (model for model in reversed(self.model.__mro__) if model not in pa.DataFrameModel.__mro__)
        return {name: kind for model in own for name, kind in inspect.get_annotations(model).items()}

    @cached_property
    def description(self) -> str:
        """Return the model's docstring as one line."""
        return " ".join(inspect.cleandoc(self.model.__doc__ or "").split())

    @cached_property
    def columns(self) -> dict[str, Meaning]:
        """Return what each column means, by its name."""
        fields = ChainMap(*(dict(vars(model)) for model in self.model.__mro__))
        return {name: fields[name].metadata["meaning"] for name in self._types}

    @cached_property
    def dtypes(self) -> pl.Schema:
        """Return each column's Polars type."""
        return pl.Schema(self._types)

    @cached_property
    def key(self) -> list[str]:
        """Return the names of the key's columns."""
        return [name for name, meaning in self.columns.items() if meaning.key]

    @cached_property
    def stated_choices(self) -> dict[str, str | bool]:
        """Return the default of each choice and flag that has one."""
        return {
            name: meaning.default
            for name, meaning in self.columns.items()
            if meaning.unit in ("choice", "flag") and meaning.default is not None
        }

    def empty(self) -> pl.DataFrame:
        """Return a frame with the table's columns and no rows."""
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def complete(self, frame: Frame) -> Frame:
        """Return the frame with a column of nulls for each column that it lacks."""
        present = frame.collect_schema()
        return frame.with_columns(
            pl.lit(None, dtype).alias(name) for name, dtype in self.dtypes.items() if name not in present
        )

    def with_defaults(self, frame: Frame) -> Frame:
        """Return the frame with each blank given its column's default, where the column has one."""
        return frame.with_columns(
            pl.col(name).fill_null(meaning.default)
            for name, meaning in self.columns.items()
            if meaning.default is not None
        )


@dataclass(frozen=True)
class Input(Table):
    """A table that users give, with the rules for replacing and rejecting its rows."""

    whole: tuple[str, ...] = ()
    """A later run replaces all the rows that share these columns. Empty where it amends cell by cell."""
    noun: str = "company-year"
    """What such a set of rows is called in messages."""
    reject_key: tuple[str, ...] = ()
    """Rows that share these columns with a bad row are set aside with it. By default they are those of `whole`."""
    needs: tuple[str, ...] = ()
    """Columns that a file must have, besides the keys."""
    needs_instead: tuple[str, ...] = ()
    """Columns that can stand in for those."""
    adds_up: tuple[str, ...] = ()
    """Where rows of one key add up, even if they are identical: the columns that usually tell them apart."""

    @property
    def identity(self) -> list[str]:
        """Return the columns that say whether two files speak of the same row."""
        return [*self.key, *self.adds_up]

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={**self.dtypes, **LINEAGE})
