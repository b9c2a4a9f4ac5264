"""What a table does not state in its own columns, and where that comes from: a folder, the text or an option."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.context import ASPECTS, COMPANY, Said, Text, said_by
from dtaflow.readers.layouts.header import FIGURES, Column
from dtaflow.readers.layouts.stated_units import units_of_formats
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.values.spellings import normalize, parse_period, scale_of
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import UNIT_NAMES, UNITS, Reading

MOST_TEXTS = 50
EACH_ITS_UNIT = "put the unit in each amount's caption, as in 'Surplus ($000)', or in a title over each table"
REMEDIES = {
    "units": f"If all amounts are in one unit, give --units dollars, thousands or millions. If not, {EACH_ITS_UNIT}",
    "year": "Add a year column, or give --year",
    "segment": "Add a segment column, or give --segment",
    "company_id": "Add a company_id column, or give --company",
}


@dataclass
class Settings:
    scale: float = 1.0
    """Of the amounts that have no unit of their own."""
    supplied: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By column, the caption that it came under and the text for every row that lacks its own."""
    readings: list[Reading] = field(default_factory=list)
    warnings: list[tuple[str, str | None, str]] = field(default_factory=list)
    """Code, caption and message."""


def supplied_names(part: Part, options: ReadOptions) -> set[str]:
    """The columns that something outside the table gives."""
    names = {aspect for aspect in COMPANY if aspect in part.said and aspect in part.header.table.columns}
    names |= {name for caption in options.folders if (name := part.header.captions.column(caption))}
    return names | ({"company_id"} if options.company else set())


def find_settings(part: Part, body: Body, options: ReadOptions) -> Settings:
    return _Finder(part, body, options).settings()


def settings_of_text(
    part: Part, texts: Sequence[Text], remote: Sequence[Text], year: int | None, options: ReadOptions
) -> Settings:
    """For a sheet of one company's figures that is no table of ours. `year` is the one that its headings give."""
    said = {aspect: found for aspect in ASPECTS if (found := said_by(texts, aspect))}
    if year:
        said["year"] = Said(year, (Text(str(year), "the header", True),))
    # The sheet's number formats are its own reader's to apply.
    part = replace(part, grid=replace(part.grid, shown_in={}), said=said, texts=list(texts), remote=list(remote))
    return find_settings(part, Body(pl.DataFrame(schema={"row": pl.Int64}), None, 1), options)


class _Finder:
    def __init__(self, part: Part, body: Body, options: ReadOptions) -> None:
        self.part, self.header, self.body, self.options = part, part.header, body, options
        self.found = Settings()
        self.columns = {column.name: column for column in reversed(part.header.columns) if column.name}
        self.folders = {
            part.header.captions.column(name): (name, value) for name, value in options.folders.items() if value
        }

    def settings(self) -> Settings:
        table, options = self.header.table, self.options
        if (span := self._said("part_year")) and "year" in table.columns and not self._is_of_other_years(span):
            raise DtaflowError(f"{span.texts[0]} is a part of a year. Use figures for the whole year, at its end.")
        if self.header.holding("amount"):
            self._units()
        if dated := sorted({str(c.period.year) for c in self.header.columns if c.name and c.period}):
            self._note("year", ", ".join(dated), "the header")
        elif "year" in table.columns:
            self._column("year", options.year, "--year")
        if "segment" in table.columns:
            self._column("segment", options.segment, "--segment")
        if "company_id" in table.key and not {"company_id", "entity_key"} & self.header.names:
            self._column("company_id", options.company, "--company")
            for name in COMPANY[1:]:
                if name in table.columns and name not in self.columns:
                    self._column(name, None, "")
        self._other_folders()
        self._other_text()
        return self.found

    def _is_of_other_years(self, said: Said) -> bool:
        """Over figures for 2024, "First quarter 2025" only says when they were gathered."""
        named = re.findall(r"\d{4}", said.texts[0].text)
        own = [str(column.period.year) for column in self.header.columns if column.name and column.period]
        if column := self.columns.get("year"):
            own += self.body.cells[str(column.index)].drop_nulls().unique().to_list()
        years = {str(period.year) for period in map(parse_period, own) if period}
        return bool(named and years and years.isdisjoint(named))

    def _note(self, aspect: str, value: object, origin: str) -> None:
        self.found.readings.append(Reading(aspect, str(value), origin))

    def _has_blanks(self, column: Column) -> bool:
        return self.body.cells[str(column.index)].has_nulls()

    def _said(self, aspect: str) -> Said | None:
        return self.part.said.get(aspect)

    def _choose(self, aspect: str, said: Said | None, option: object, flag: str) -> tuple[object, str] | None:
        """The file's own word stands against an option, which is for files that do not say, but never in silence."""
        if said and said.sure:
            if option is not None and str(option) != str(said.value).zfill(len(str(option))):
                told = f"{said.texts[0]} was used, and not {flag}. If the file is wrong, correct it."
                self.found.warnings.append(("option_not_used", None, told))
            return said.value, said.texts[0].origin
        return (option, flag) if option is not None else None

    def _refuse(self, aspect: str, said: Said) -> DtaflowError:
        quoted = " and ".join(map(str, said.texts[:3]))
        what = {"units": "unit", "company_id": "company"}.get(aspect, aspect)
        return DtaflowError(f"{quoted} may change the {what}, and it is unclear how. {REMEDIES[aspect]}.")

    def _units(self) -> None:
        amounts, grid = self.header.holding("amount"), self.part.grid
        own, bare = [c for c in amounts if c.scale], [c for c in amounts if not c.scale]
        for scale in sorted({column.scale or 1 for column in own}):
            places = [c.scale_from or grid.place(c.index) for c in own if c.scale == scale]
            self._note("units", UNIT_NAMES[scale], _listed(places) if bare or len(places) < len(own) else "the header")
        for column in bare[:]:
            named = units_of_formats(grid, column, self.body.cells["row"])
            for scale in named.drop_nulls().unique().sort():
                reading = Reading("units", UNIT_NAMES[scale], "the number format")
                self.found.readings += [] if reading in self.found.readings else [reading]
            if named.count() and named.count() == self.body.cells[str(column.index)].count():
                bare.remove(column)
        by_row = self.columns.get(UNITS_COLUMN)
        if by_row:
            self._note("units", "by row", grid.place(by_row.index))
        if not bare or (by_row and not self._has_blanks(by_row)):
            return
        said, option = self._said("units"), UNITS.get(self.options.units or "")
        said = said or said_by(self.part.remote, "units")
        if said and said.mixed:
            quoted = " and ".join(map(str, said.texts[:3]))
            raise DtaflowError(f"the amounts have more than one unit, by {quoted}. In place of that, {EACH_ITS_UNIT}.")
        if folder := self.folders.get(UNITS_COLUMN):
            if not (scale := scale_of(folder[1]) or 0) >= 1:
                raise DtaflowError(
                    f"its folder, {'='.join(folder)}, names no unit. Use dollars, thousands or millions."
                )
            chosen: tuple[object, str] | None = scale, f"folder {'='.join(folder)}"
        else:
            chosen = self._choose("units", said, option, "--units")
        if chosen is None and said:
            raise self._refuse("units", said)
        if chosen and said and not said.sure:
            for text in said.texts[:3]:
                if any(c.aspect == "units" and (c.direct or c.value not in (None, chosen[0])) for c in text.claims):
                    told = f"{text} was not applied: {chosen[1]} was. If it holds for some amounts, {EACH_ITS_UNIT}."
                    self.found.warnings += [("suspect_units", None, told)] if said.value else []
        if chosen is None and not by_row:
            self._doubt_bare_columns(own, bare, amounts[0])
        self.found.scale = float(str(chosen[0])) if chosen else 1.0
        self._note("units", UNIT_NAMES[self.found.scale], chosen[1] if chosen else "not stated")

    def _doubt_bare_columns(self, own: list[Column], bare: list[Column], first: Column) -> None:
        scaled = [column for column in own if (column.scale or 1) > 1]
        if own == scaled == [first] and first.scale_from and not self.part.grid.turned:
            raise DtaflowError(
                f"'{UNIT_NAMES[first.scale or 1]}' ({first.scale_from}) stands over the first amount only, but may be "
                "meant for all of them. Say which unit the others are in with --units."
            )
        told = "Other captions name their units and this one does not, so it was read in dollars. If not, give --units."
        self.found.warnings += [("suspect_units", name, told) for name in sorted({c.caption for c in bare if scaled})]

    def _column(self, name: str, option: object, flag: str) -> None:
        column, said = self.columns.get(name), self._said(name)
        if column:
            self._note(name, "by row", self.part.grid.place(column.index))
            self._compare_with_folder(name, column)
            if name == "year" or not self._has_blanks(column):
                return
        if name == "year" and said and said.sure and said.value is None:
            raise DtaflowError(f"{said.texts[0]} is a quarter or a date within the year. Use year-end figures.")
        if folder := self.folders.get(name):
            period = parse_period(folder[1]) if name == "year" else None
            value = period.year if period and period.year else folder[1]
            place = f"folder {'='.join(folder)}"
            if said and said.sure and name == "year" and said.value != value:
                raise DtaflowError(f"{said.texts[0]} disagrees with its {place}. Correct one of them.")
            said = Said(value, (Text("=".join(folder), place, True),))
        chosen = self._choose(name, said, option, flag)
        if chosen:
            caption = folder[0] if folder else said.texts[0].text.partition(":")[0] if said and said.sure else name
            self.found.supplied[name] = (caption if name in COMPANY else name, str(chosen[0]))
            self._note(name, *chosen)
        elif said and not column and name in REMEDIES and self._matters(name):
            raise self._refuse(name, said)
        elif name == "year" and name in self.header.table.key:
            raise DtaflowError(f"it does not say which year it is for. {REMEDIES[name]}.")

    def _matters(self, name: str) -> bool:
        """A title that only mentions a segment leaves it unknown, which earlier runs or a later check will settle."""
        return name in self.header.table.key or (
            name == "segment" and self.part.start > self.part.header.first_data_row
        )

    def _compare_with_folder(self, name: str, column: Column) -> None:
        if folder := self.folders.get(name):
            spelt = self.body.cells[str(column.index)].drop_nulls().unique()
            if any(normalize(folder[1]) not in normalize(text) for text in spelt):
                told = f"This column was used, though it disagrees with the folder {'='.join(folder)}. Check both."
                self.found.warnings.append(("folder_not_used", column.caption, told))

    def _other_folders(self) -> None:
        meanings, done = self.header.table.columns, {reading.aspect for reading in self.found.readings}
        for caption, value in self.options.folders.items():
            name = self.header.captions.column(caption)
            if name in meanings and name not in done and meanings[name].unit not in FIGURES:
                self._column(name, None, "")
            elif value and name not in done and name not in self.columns and name != "":
                told = f"The folder {caption}={value} names no column that a folder can give, and was not used."
                self.found.warnings.append(("folder_not_used", None, told))

    def _other_text(self) -> None:
        used = {reading.origin for reading in self.found.readings}
        for text in [text for text in self.part.texts if text.origin not in used and text.origin[:4] == "cell"][
            :MOST_TEXTS
        ]:
            self._note("text", text.text[:200], text.origin)
        self.found.warnings += self.part.warnings
        headings = [texts for row, texts in self.part.headings.items() if row not in self.part.sides]
        unknown = [text for texts in headings for text in texts if text.is_title and text.says_nothing_known]
        lacks_character = "character" in self.header.table.columns and "character" not in self.columns
        for text in unknown:
            if lacks_character and re.search(r"(?i)\bcapital\b", text.text):
                raise DtaflowError(f"{text} may make the rows under it capital. Add a character column.")
        if unknown:
            told = f"{_listed([str(text) for text in unknown])} stands among the rows, and was taken as a heading only."
            self.found.warnings.append(("heading_not_used", None, told))


def _listed(places: list[str], most: int = 4) -> str:
    places = list(dict.fromkeys(places))
    return ", ".join(places[:most]) + (f" and {len(places) - most:,} more" if places[most:] else "")
