"""Parquet files."""

import io

import polars as pl
import pyarrow.parquet as pq

from dtaflow.readers.formats.damage import refusing_damage
from dtaflow.readers.formats.frames import frame_to_grid
from dtaflow.readers.grid import Grid
from dtaflow.readers.limits import check_shape, check_size


def read_parquet(data: bytes) -> Grid:
    with refusing_damage("it is a damaged Parquet file. Export it again."):
        file = pq.ParquetFile(io.BytesIO(data), page_checksum_verification=True)
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        check_size("bytes once unpacked", sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
        table = file.read()
        table.validate(full=True)
        return frame_to_grid(pl.DataFrame(table))
