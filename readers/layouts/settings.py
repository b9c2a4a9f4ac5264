"""Supply what a table has no column for, such as its year, from a folder's name, the text around it or an option."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.columns import FIGURES, Column
from dtaflow.readers.layouts.context import ASPECTS, COMPANY, StatedSetting, Text, error_about, stated_setting
from dtaflow.readers.layouts.supplied import REMEDIES, Settings, list_places, unclear
from dtaflow.readers.layouts.table_unit import resolve_unit
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.layouts.unknown_columns import IF_YEAR_END
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.values.spellings import choice_spellings, normalize, parse_period, year_named
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError

MOST_TEXTS = 50
_OF_BALANCES = ("differences", "unpaid_losses", "life_reserves", "investments")


def supplied_names(part: Part, options: ReadOptions) -> set[str]:
    """Return the columns that a title, a folder's name or an option supplies to the table."""
    names = {aspect for aspect in COMPANY if aspect in part.stated and aspect in part.header.table.columns}
    names |= {name for caption in options.folders if (name := part.header.captions.column(caption))}
    return names | ({"company_id"} if options.company else set())


def find_settings(part: Part, body: Body, options: ReadOptions) -> Settings:
    """Return the table's unit and supplied values, with where each came from. Raise if one is unclear."""
    return _SettingsFinder(part, body, options).settings()


def settings_of_text(
    part: Part, texts: Sequence[Text], workbook_texts: Sequence[Text], year: int | None, options: ReadOptions
) -> Settings:
    """Return the settings of a sheet that is not a table, such as a typed Note 9. `year` is from its headings."""
    stated = {aspect: found for aspect in ASPECTS if (found := stated_setting(texts, aspect))}
    if year:
        stated["year"] = StatedSetting(year, (Text(str(year), "the header", True),))
    # The sheet's number formats are its own reader's to apply.
    part = replace(
        part,
        grid=replace(part.grid, shown_in={}),
        stated=stated,
        texts=list(texts),
        workbook_texts=list(workbook_texts),
    )
    return find_settings(part, Body(pl.DataFrame(schema={"row": pl.Int64}), None, 1), options)


class _SettingsFinder:
    """Gather one table's settings from its columns, folders, text and options, in that order of precedence."""

    def __init__(self, part: Part, body: Body, options: ReadOptions) -> None:
        self.part, self.header, self.body, self.options = part, part.header, body, options
        self.found = Settings()
        self.columns = {column.name: column for column in reversed(part.header.columns) if column.name}
        self.folders = {
            part.header.captions.column(name): (name, value) for name, value in options.folders.items() if value
        }

    def settings(self) -> Settings:
        """Return the table's settings."""
        table, options = self.header.table, self.options
        # A payment's year is that of its date, whatever a title or an option says.
        takes_a_year = "year" in table.columns and table.name != "tax_payments"
        if takes_a_year:
            self._refuse_part_year()
        if self.header.holding("amount"):
            resolve_unit(self.found, self.part, self.body, options.units, self.folders.get(UNITS_COLUMN))
        if dated := sorted({str(c.period.year) for c in self.header.columns if c.name and c.period}):
            self.found.note("year", ", ".join(dated), "the header")
        elif takes_a_year:
            self._supply("year", options.year)
        if "segment" in table.columns:
            self._supply("segment", options.segment)
        if {"company_id", "year"} <= set(table.key) and not {"company_id", "entity_key"} & self.header.names:
            self._supply("company_id", options.company)
            for name in COMPANY[1:]:
                if name in table.columns and name not in self.columns:
                    self._supply(name)
        self._other_folders()
        self._other_text()
        return self.found

    def _refuse_part_year(self) -> None:
        """Raise if a title dates the table within one of its own years, unless the user says that it is a year-end.

        Over 2024's figures, "First quarter 2025" only dates the file.
        """
        span, own = self.part.stated.get("part_year"), self._own_years()
        for text in span.texts if span else ():
            periods = [str(claim.value) for claim in text.claims if claim.aspect == "part_year"]
            named = {year for part in (*periods, *re.findall(r"\d{4}", text.text)) if (year := year_named(part))}
            if named and own and own.isdisjoint(named):
                continue
            # Balances at the end of the fourth quarter are the year-end's, though its income is not the year's.
            if self.header.table.name in _OF_BALANCES and all(re.search(r"q4|^4q", period) for period in periods):
                continue
            if not self.options.year_end:
                advice = f"Use figures for the whole year, at its end. {IF_YEAR_END}"
                advice += "" if own else " If that is only the date of the report, give {year}."
                raise error_about([text], "is a quarter or another part of a year.", "not_year_end", advice)
            self.found.note("period", "year-end", "--year-end")
            return

    def _own_years(self) -> set[int]:
        """Return the years that the table's rows will be given, as far as they are known."""
        own = [column.period.text for column in self.header.columns if column.name and column.period]
        if column := self.columns.get("year"):
            own += self.body.cells[str(column.index)].drop_nulls().unique().to_list()
        if not own:
            stated, folder = self.part.stated.get("year"), self.folders.get("year")
            own = [str(stated.value if stated and stated.sure else folder[1] if folder else self.options.year)]
        return {year for year in map(year_named, own) if year}

    def _supply(self, name: str, option: object = None) -> None:
        """Find the value of column `name` for the rows that lack one, and record where it came from."""
        column, stated = self.columns.get(name), self.part.stated.get(name)
        if column:
            self.found.note(name, "by row", self.part.grid.place(column.index))
            self._compare_with_folder(name, column)
            if name == "year" or not self.body.has_blanks(column):
                return
        if folder := self.folders.get(name):
            period = parse_period(folder[1]) if name == "year" else None
            value = period.year if period and period.year else folder[1]
            place = f"folder {'='.join(folder)}"
            if stated and stated.sure and name == "year" and stated.value != value:
                raise error_about(
                    stated.texts[:1], f"disagrees with its {place}. Correct one of them.", "folder_conflict"
                )
            if stated and stated.sure and name in ("segment", "company_id") and not _agree(name, folder[1], stated):
                self.found.warn("heading_not_used", f"The {place} was used, and not {stated.texts[0]}. Check both.")
            stated = StatedSetting(value, (Text("=".join(folder), place, True),))
        chosen = self.found.choose(stated, option, name)
        if chosen:
            caption = (
                folder[0] if folder else stated.texts[0].text.partition(":")[0] if stated and stated.sure else name
            )
            self.found.supplied[name] = (caption if name in COMPANY else name, str(chosen[0]))
            self.found.note(name, *chosen)
        elif stated and not column and name in REMEDIES and self._must_be_clear(name):
            raise unclear(name, stated)
        elif name == "year" and name in self.header.table.key:
            problem = "it has no year column, and does not say which year it is for."
            raise DtaflowError(problem, code="year_missing", advice="Give {year}.")

    def _must_be_clear(self, name: str) -> bool:
        """Return whether an unclear setting must stop the read.

        A title that only mentions a segment leaves it unknown, for an earlier run to supply or a later check to refuse.
        """
        return name in self.header.table.key or (
            name == "segment" and self.part.start > self.part.header.first_data_row
        )

    def _compare_with_folder(self, name: str, column: Column) -> None:
        if folder := self.folders.get(name):
            spelt = self.body.cells[str(column.index)].drop_nulls().unique()
            if any(normalize(folder[1]) not in normalize(text) for text in spelt):
                message = f"This column was used, though it disagrees with the folder {'='.join(folder)}. Check both."
                self.found.warn("folder_not_used", message, column.caption)

    def _other_folders(self) -> None:
        meanings, done = self.header.table.columns, {reading.aspect for reading in self.found.readings}
        for caption, value in self.options.folders.items():
            name = self.header.captions.column(caption)
            if name in meanings and name not in done and meanings[name].unit not in FIGURES:
                self._supply(name)
            elif value and name not in done and name not in self.columns and name != "":
                message = f"The folder {caption}={value} names no column that a folder can give, and was not used."
                self.found.warn("folder_not_used", message)

    def _other_text(self) -> None:
        used = {reading.origin for reading in self.found.readings}
        unused = [text for text in self.part.texts if text.origin not in used and text.origin.startswith("cell")]
        for text in unused[:MOST_TEXTS]:
            self.found.note("text", text.text[:200], text.origin)
        self.found.warnings += self.part.warnings
        self.found.readings += self.part.readings
        headings = [texts for row, texts in self.part.headings.items() if row not in self.part.sides]
        unknown = [text for texts in headings for text in texts if text.is_title and text.says_nothing_known]
        lacks_character = "character" in self.header.table.columns and "character" not in self.columns
        for text in unknown:
            if lacks_character and re.search(r"(?i)\bcapital\b(?! (and|&) (surplus|reserves)| stock)", text.text):
                predicate = "may make the rows under it capital. Add a character column."
                raise error_about([text], predicate, "character_unclear")
        # A ledger prints a heading over each group of accounts, and its balance proves that none was a record.
        if unknown and self.header.table.name != "trial_balance":
            quoted = list_places([str(text) for text in unknown])
            message = f"{quoted} stands among the rows, and was taken as a heading only."
            self.found.warn("heading_not_used", message)


def _agree(name: str, folder_value: str, stated: StatedSetting) -> bool:
    """Return whether a folder and a text give the same value, however a segment is spelled or a code is padded."""
    spellings = choice_spellings(INPUTS["statements"].columns[name])
    one, other = (normalize(text).lstrip("0") for text in (folder_value, str(stated.value)))
    return spellings.get(one, one) == other
