"""Read the user's map of captions: which lists each caption of theirs beside the dtaflow column that it means."""

import json
import tomllib
from pathlib import Path

from dtaflow.readers.formats.damage import translate_parse_errors
from dtaflow.readers.formats.detect import read_grids
from dtaflow.readers.layouts.captions import IGNORED, input_columns
from dtaflow.readers.paths import load_bytes, prefix_errors
from dtaflow.readers.values.spellings import normalize
from dtaflow.schemas.errors import DtaflowError

MAP_FORMAT = "Give two columns: your caption, then the dtaflow column that it means."


def read_caption_map(path: Path, encoding: str | None) -> dict[str, str]:
    """Return the dtaflow column for each normalized caption. A caption mapped to nothing is to be ignored."""
    columns = {normalize(name): name for name in input_columns()} | {"": IGNORED, "ignore": IGNORED}
    with prefix_errors(str(path)):
        pairs = _pairs(path, encoding)
        # Drop a row of headings, and accept the two columns in either order.
        if pairs and not any(normalize(cell) in columns for cell in pairs[0] if cell) and all(pairs[0]):
            pairs = pairs[1:] if len(pairs) > 1 and path.suffix.lower() not in (".json", ".toml") else pairs
        if not all(normalize(name) in columns for _, name in pairs) and all(normalize(c) in columns for c, _ in pairs):
            pairs = [(name, caption) for caption, name in pairs]
        captions: dict[str, str] = {}
        for caption, name in pairs:
            if normalize(name) not in columns or not normalize(caption):
                problem = f"'{caption}' is mapped to '{name}', which is no input's column."
                raise DtaflowError(problem, code="map_unknown_column", advice=MAP_FORMAT)
            if captions.setdefault(normalize(caption), columns[normalize(name)]) != columns[normalize(name)]:
                raise DtaflowError(f"'{caption}' is mapped to two different columns. Keep one.", code="map_conflict")
        if not captions:
            raise DtaflowError("it maps nothing.", code="map_empty", advice=MAP_FORMAT)
    return captions


def _pairs(path: Path, encoding: str | None) -> list[tuple[str, str]]:
    data, _ = load_bytes(path)
    if parse := {".json": json.loads, ".toml": tomllib.loads}.get(path.suffix.lower()):
        with translate_parse_errors('it is not a table of "caption": "column" pairs. Mend it, or use a CSV file.'):
            table = parse(data.decode("utf-8-sig"))
            while len(table) == 1 and isinstance(inner := next(iter(table.values())), dict):
                table = inner
            return [(caption, str(name or "")) for caption, name in table.items()]
    grid = next(read_grids(data, encoding)[0], None)
    if grid and grid.problem:
        raise DtaflowError(grid.problem, code="sheet_unreadable")
    if grid is None or grid.cells.width < 2:
        raise DtaflowError("it is not a map of captions.", code="map_unreadable", advice=MAP_FORMAT)
    return [(row[0] or "", row[1] or "") for row in grid.cells.iter_rows() if row[0] or row[1]]
