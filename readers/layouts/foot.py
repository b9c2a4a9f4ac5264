"""Find where a table ends, and what stands under it: notes, sign-offs, checks and workings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import find_body, is_figure, is_keyed_record, is_note, is_sign_off
from dtaflow.readers.layouts.columns import FIGURES, TableWarning
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.layouts.supplied import list_places
from dtaflow.readers.values.labels import PLAINLY_A_TOTAL
from dtaflow.readers.values.spellings import UNKNOWN, looks_like_a_number, parse_period, tidy_caption
from dtaflow.schemas.sources import Reading

MOST_ROWS = 1000
NOTE, SIGN_OFF, CHECK, ZEROS = "a note", "a sign-off", "a check with no amount", "a rule or zeros with no label"
WORDS, WORKING = "words with no amount", "a working that lacks an item's columns"
_CHECK = re.compile(r"(?i)(?:(?:\w+ )?(?:check|proof|tie[ -]?out|cross[ -]?foot)|variance|difference)s?(?: *[(:].*)?$")
_WORKING = re.compile(
    r"(?i)\b(?:tax|statutory|federal|enacted|effective) rate\b|^rate\W*$|deferred tax|\bdt[al]s?\b|tax[ -][ae]ffect"
    r"|^(?:net|gross|total) (?:\w+ )?differences?\b|^(?:record|row|line) count|^(?:number|no\.?) of (?:records|rows)"
    r"|\bper (?:the )?(?:g/?l|general ledger|ledger)\b"
)
_STANDS_FOR_A_FIGURE = re.compile(r"(?i)#.*|tb[acd]|\?+|x{2,}|pending|open|nil|[-–—]+")


@dataclass(frozen=True)
class Foot:
    """Hold the row at which a table's foot begins, and the report of what was left out there."""

    start: int
    readings: list[Reading] = field(default_factory=list)
    warnings: list[TableWarning] = field(default_factory=list)


def find_foot(grid: Grid, header: Header, stop: int, headings: Sequence[int]) -> Foot:
    """Return the rows before `stop` that follow the table's last record.

    A row that could be a record is never among them, so it is either loaded or refused with a reason.
    """
    body = find_body(grid, header, header.first_data_row, stop).cells.tail(MOST_ROWS)
    lines = {row - 1: [tidy_caption(cell or "") for cell in cells] for *cells, row, _ in body.iter_rows()}
    ragged, known = set(body.drop_nulls("fields")["row"] - 1), set(headings)
    kinds: dict[int, str] = {}
    for at, cells in reversed(lines.items()):
        kind = _kind(header, cells, at in ragged) or (NOTE if at in known else None)
        if not kind:
            break
        kinds = {at: kind} | kinds
    # Words or a working may be a faulty record, unless a blank row, a total or a note has closed the table.
    for at, kind in list(kinds.items()):
        above = next((cell for cell in lines.get(at - 1, ()) if cell), None)
        closed = len(kinds) < len(lines) and (above is None or re.match(PLAINLY_A_TOTAL, above))
        if closed or kind in (SIGN_OFF, CHECK) or (kind == NOTE and is_note(lines[at])):
            break
        if kind in (WORDS, WORKING):
            kinds = {row: kind for row, kind in kinds.items() if row > at}
    rows = {kind: [str(at + 1) for at in kinds if kinds[at] == kind] for kind in kinds.values() if kind != NOTE}
    readings = [Reading("left out", f"row {list_places(at)}", f"under the table: {kind}") for kind, at in rows.items()]
    doubtful = [
        f"'{next(filter(None, lines[at]))[:60]}' (row {at + 1})" for at in kinds if kinds[at] in (WORDS, WORKING)
    ]
    message = f"Left out, as standing under the table without the columns of a record: {list_places(doubtful)}."
    warning = TableWarning("rows_under_table", message, advice="If one is a record, fill in its columns.")
    last_record = max((at for at in lines if at not in kinds), default=None)
    start = min(kinds, default=stop) if last_record is None else last_record + 1
    return Foot(start, readings, [warning] if doubtful else [])


def _kind(header: Header, cells: list[str], is_ragged: bool) -> str | None:
    """Return what a row at the foot is, or None if it may be a record.

    Where one name can be a whole record, as a scenario's can, only a note's or a sign-off's opening shows otherwise.
    """
    texts, lone_keys = [cell for cell in cells if cell] or [""], len(header.table.key) == 1
    numbers = sum(map(looks_like_a_number, texts))
    if is_keyed_record(header, cells):
        return None
    if is_sign_off(cells):
        return SIGN_OFF
    prose = " " in texts[0] and ((len(texts) == 1 and not lone_keys) or (is_ragged and not numbers))
    if prose or ((is_note(texts) or texts[0].endswith(":")) and numbers <= is_ragged):
        return NOTE
    named = {column.name: cells[column.index] for column in header.columns if column.name}
    figures = [cells[column.index] for column in header.holding(*FIGURES)]
    is_coded = re.fullmatch(r"\d{3,5}", named.get("company_id", "")) or parse_period(named.get("year", ""))
    amounts = [cell for cell in figures if is_figure(cell) and re.search("[1-9]", cell)]
    if lone_keys or not figures:
        return None
    if all(re.fullmatch(r"[$ ]*(?:0[.,0]*|[-–—=_]+)", text) for text in texts):
        return ZEROS
    if is_coded or any(cell.startswith("#") for cell in figures):
        return None
    if _CHECK.match(texts[0]) and not amounts:
        return CHECK
    if not any(
        is_figure(cell) or _STANDS_FOR_A_FIGURE.fullmatch(cell) or cell.upper() in UNKNOWN[1:] for cell in figures
    ):
        return WORDS
    table = header.table
    needed = (*table.key, *(table.needs if header.names >= set(table.needs) else table.needs_instead))
    lacks_a_column = any(named.get(name) == "" for name in needed)
    return WORKING if lacks_a_column and (_WORKING.search(texts[0]) or _CHECK.match(texts[0])) else None
