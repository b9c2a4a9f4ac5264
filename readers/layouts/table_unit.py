"""Decide the unit of a table's amounts. A column keeps a unit of its own, and one unit serves all the rest."""

from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.context import StatedSetting, Text, error_about, stated_setting
from dtaflow.readers.layouts.stated_units import units_of_formats
from dtaflow.readers.layouts.supplied import EACH_ITS_UNIT, Settings, list_places, unclear
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.values.spellings import scale_of
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import UNIT_NAMES, UNITS, Reading


def resolve_unit(found: Settings, part: Part, body: Body, option: str | None, folder: tuple[str, str] | None) -> None:
    """Set `found.scale`, and record each unit's origin. `folder` is the caption and value of a `units=` folder."""
    bare = _note_own_units(found, part, body)
    for column in part.header.holding("amount"):
        if column.scale:
            _warn_of_rival(found, column, column.scale)
    by_row = next((column for column in part.header.columns if column.name == UNITS_COLUMN), None)
    if by_row:
        found.note("units", "by row", part.grid.place(by_row.index))
    if not bare or (by_row and not body.has_blanks(by_row)):
        return
    stated = part.stated.get("units") or stated_setting(part.workbook_texts, "units")
    if stated and stated.mixed:
        advice = f"In place of that, {EACH_ITS_UNIT}."
        raise error_about(stated.texts, "would give the amounts more than one unit.", "mixed_units", advice)
    chosen = _unit_of_folder(folder, stated) if folder else found.choose(stated, UNITS.get(option or ""), "units")
    if chosen is None and stated:
        raise unclear("units", stated)
    if chosen and stated and stated.value and not stated.sure:
        _warn_of_text_not_applied(found, stated, *chosen)
    if chosen is None and not by_row:
        _check_amounts_without_unit(found, part, bare)
    if chosen is None:
        _refuse_rival_unit(bare)
    found.scale = float(str(chosen[0])) if chosen else 1.0
    for column in bare:
        _warn_of_rival(found, column, found.scale)
    found.note("units", UNIT_NAMES[found.scale], chosen[1] if chosen else "not stated")


def _note_own_units(found: Settings, part: Part, body: Body) -> list[Column]:
    """Record the units that the header or the number formats give, and return the amounts that have neither."""
    amounts, grid = part.header.holding("amount"), part.grid
    own, bare = [c for c in amounts if c.scale], [c for c in amounts if not c.scale]
    for scale in sorted({column.scale or 1 for column in own}):
        places = [c.scale_from or grid.place(c.index) for c in own if c.scale == scale]
        found.note("units", UNIT_NAMES[scale], list_places(places) if bare or len(places) < len(own) else "the header")
    for column in amounts:
        named = units_of_formats(grid, column, body.cells["row"])
        for scale in named.drop_nulls().unique().sort():
            if scale == column.scale:
                continue
            reading = Reading("units", UNIT_NAMES[scale], "the number format")
            found.readings += [] if reading in found.readings else [reading]
            if column.scale:
                message = (
                    f"Cells whose format says {UNIT_NAMES[scale]} were read so, though the header gives another unit."
                )
                found.warn("suspect_units", f"{message} Correct one of them.", column.caption)
        if not column.scale and named.count() and named.count() == body.cells[str(column.index)].count():
            bare.remove(column)
    return bare


def _unit_of_folder(folder: tuple[str, str], stated: StatedSetting | None) -> tuple[object, str]:
    if (scale := scale_of(folder[1]) or 0) < 1:
        problem = f"its folder, {'='.join(folder)}, names no unit. Use dollars, thousands or millions."
        raise DtaflowError(problem, code="unreadable_setting")
    place = f"folder {'='.join(folder)}"
    if stated and stated.sure and stated.value != scale:
        raise error_about(stated.texts[:1], f"disagrees with its {place}. Correct one of them.", "folder_conflict")
    return scale, place


def _warn_of_text_not_applied(found: Settings, stated: StatedSetting, scale: object, origin: str) -> None:
    for text in stated.texts[:3]:
        if any(c.aspect == "units" and (c.direct or c.value not in (None, scale)) for c in text.claims):
            source = "The folder's name" if origin.startswith("folder") else "The option {units}"
            advice = f"{source} gave the unit. If the text holds for some amounts, {EACH_ITS_UNIT}."
            found.warn("suspect_units", f"{text} was not applied.", advice=advice)


def _check_amounts_without_unit(found: Settings, part: Part, bare: list[Column]) -> None:
    """Warn of amounts with no unit where others have one. Raise if a unit over the first may be meant for all."""
    amounts = part.header.holding("amount")
    first, own = amounts[0], [column for column in amounts if column.scale]
    scaled = [column for column in own if (column.scale or 1) > 1]
    if own == scaled == [first] and first.scale_from and not part.grid.transposed:
        raise error_about(
            [Text(UNIT_NAMES[first.scale or 1], first.scale_from, True)],
            "stands over the first amount only, but may be meant for all of them.",
            "units_unclear",
            "For the other amounts, give {units=*}.",
        )
    message = "Other captions name their units and this one does not, so it was read in dollars."
    for caption in sorted({column.caption for column in bare if scaled}):
        found.warn("suspect_units", message, caption, "If that is wrong, give {units=*}.")


def _refuse_rival_unit(bare: list[Column]) -> None:
    """Raise if a unit that stands with one column may also be meant for an amount that has none."""
    for column in bare:
        if column.rival_unit:
            scale, origin = column.rival_unit
            raise error_about(
                [Text(UNIT_NAMES[scale], origin, True)],
                f"stands with one column, but may also be meant for '{column.caption[:60]}'.",
                "units_unclear",
                "Put each amount's unit in its caption. Or, for the other amounts, give {units=*}.",
            )


def _warn_of_rival(found: Settings, column: Column, scale: float) -> None:
    if column.rival_unit and column.rival_unit[0] != scale:
        rival, origin = column.rival_unit
        message = f"It was read in {UNIT_NAMES[scale]}, though '{UNIT_NAMES[rival]}' ({origin}) may be meant for it."
        found.warn("suspect_units", f"{message} If so, put that unit in its caption.", column.caption)
