"""Reads Parquet files."""

import io

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dtaflow.readers.formats.damage import translate_parse_errors
from dtaflow.readers.formats.frames import frame_to_grid
from dtaflow.readers.grid import Grid
from dtaflow.readers.limits import check_shape, check_size

BYTES_A_CELL = 16


def read_parquet(data: bytes) -> Grid:
    """Return the file as a grid, after checking that its decoded size is within the limits."""
    with translate_parse_errors("it is a damaged Parquet file. Export it again."):
        metadata = pq.read_metadata(io.BytesIO(data))
        check_shape(metadata.num_rows, metadata.num_columns)
        groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
        check_size("bytes once unpacked", sum(group.total_byte_size for group in groups))
        # The stated size is of encoded data, in which a repeated value takes next to no room.
        widths = [max(BYTES_A_CELL, metadata.schema.column(n).length or 0) for n in range(metadata.num_columns)]
        size = sum(group.column(n).num_values * width for group in groups for n, width in enumerate(widths))
        check_size("bytes once unpacked", size)
        leaves = [metadata.schema.column(n).path for n in range(metadata.num_columns)]
        table = pq.ParquetFile(io.BytesIO(data), page_checksum_verification=True, read_dictionary=leaves).read()
        table.validate(full=True)
        check_size("bytes once unpacked", size + sum(_text_bytes(part) for column in table for part in column.chunks))
        plain = pa.table(list(map(_to_polars_type, table)), names=[str(n) for n in range(table.num_columns)])
        return frame_to_grid(pl.DataFrame(plain), table.column_names)


def _text_bytes(values: pa.Array) -> int:
    """Return the bytes that dictionary-encoded text will take once it is decoded."""
    if not pa.types.is_dictionary(values.type) or pa.types.is_primitive(values.type.value_type):
        return 0
    return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)


def _to_polars_type(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the column in a type that Polars supports."""
    if pa.types.is_decimal256(column.type):
        # Casting through text gives the nearest float, which a direct cast does not.
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_nested(column.type):
        return pc.if_else(column.is_valid(), pa.scalar(b""), pa.scalar(None, pa.binary()))
    if pa.types.is_dictionary(column.type):
        value = column.type.value_type
        large = pa.large_string() if pa.types.is_string(value) else value
        return pa.chunked_array([part.dictionary.cast(large).take(part.indices) for part in column.chunks], large)
    return column
