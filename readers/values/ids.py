"""Repair ids that a spreadsheet has treated as numbers, or that carry a footnote mark."""

import polars as pl

from dtaflow.readers.values.labels import FOOTNOTE, FOOTNOTE_SIGN, GRAND_TOTAL
from dtaflow.readers.values.spellings import UNKNOWN, normalize

COMPANY_IDS = ("company_id", "entity_key", "group_id")
_NONE = r"(?i)^(?:0+|[-−–—]+|x{3,}|nan)$"
_EXPONENT = r"^[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+$|^[0-9][.,][0-9]+[eE][0-9]+$"
_AS_TEXT = "Format the column as text, and enter it again from its source."


def is_naic_code(name: str | None, caption: str) -> bool:
    """Return whether the column's caption says that it holds NAIC company codes."""
    return name == "company_id" and any(word in normalize(caption) for word in ("naic", "cocode"))


def may_be_damaged(text: pl.Series, name: str, naic_code: bool) -> pl.Series:
    """Return which ids are not plainly well formed. Only those need repair."""
    if naic_code:
        return ~text.str.contains(r"^[0-9]{5}$") | (text == "00000")
    odd = text.str.contains(r"[^0-9A-Za-z_-]|^$")
    return odd if name == "company_id" else odd | text.str.contains(_NONE) | (text.str.len_bytes() <= 4)


def repair_ids(cells: pl.DataFrame, name: str, naic_code: bool) -> pl.DataFrame:
    """Return the cells with a repaired `id`, null where the text means none, and a `fault` where repair fails."""
    text, value = pl.col("text"), pl.col("id")
    # A company_id can be any text that its user chose, so only unmistakable damage is undone.
    free_text = name == "company_id" and not naic_code
    marks = FOOTNOTE_SIGN if free_text else FOOTNOTE
    bare = text.str.replace(rf"^([A-Za-z]{{0,2}}[0-9][0-9.,]*)(?:\s*{marks})+$", "${1}")
    if naic_code:
        bare = bare.str.replace(r"(?i)^(?:naic\W*(?:(?:code|no)\W*)?|[#*]\s*)([0-9])", "${1}")
        bare = bare.str.replace(r"^[0-9]{3,4}\s*[-–/ ]\s*([0-9]{5})$", "${1}")  # The group's code comes first.
    grouped = r"^[1-9][0-9]{0,2}(?:[, '’\u202f][0-9]{3})+(?:\.0+)?$"
    if free_text:
        grouped = r"^[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.0+)?$"
    number = value.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    whole = number.cast(pl.Int64, strict=False)
    digits_kept = value.str.replace(r"[eE].*", "").str.count_matches("[0-9]")
    exact = (whole == number) & (digits_kept >= whole.cast(pl.String).str.len_bytes()) & (number < 1e15)
    cells = cells.with_columns(id=bare).with_columns(
        id=pl.when(value.str.contains(grouped))
        .then(value.str.replace_all(r"\.0+$|[^0-9]", ""))
        .when(value.str.contains(_EXPONENT) & exact)
        .then(whole.cast(pl.String))
        # 60.000 may be 60 or 60000.
        .when(~value.str.contains(r"^[1-9][0-9]?\.000$"))
        .then(value.str.replace(r"^([0-9]+)(?:\.0+|,00?)$", "${1}"))
        .otherwise(value)
    )
    none = value == "" if free_text else value.str.to_uppercase().is_in(UNKNOWN) | value.str.contains(_NONE)
    cells = cells.with_columns(id=pl.when(~none).then(value))
    shown = text.str.slice(0, 60)
    fault = pl.when(value.str.contains(_EXPONENT)).then(
        pl.format(f"'{{}}' is an id that a spreadsheet has rounded, so its last digits are lost. {_AS_TEXT}", shown)
    )
    if not naic_code:
        return cells.with_columns(fault=fault)
    is_code = value.str.contains(r"^[0-9]{1,5}$")
    no_code = pl.format(
        "'{}' is not a NAIC company code, which has five digits. Correct it. "
        "If the column holds ids of your own, caption it company_id.",
        shown,
    )
    not_a_company = value.str.contains(GRAND_TOTAL) | value.str.contains(r"^GP[0-9]+$")
    return cells.with_columns(
        id=pl.when(is_code).then(value.str.zfill(5)).otherwise(value),
        fault=fault.when(~is_code & ~not_a_company).then(no_code),
    )
