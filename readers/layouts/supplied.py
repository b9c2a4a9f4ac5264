"""Record the values that a folder, a title or an option supplies to a table, and choose between them."""

from dataclasses import dataclass, field

from dtaflow.readers.layouts.columns import TableWarning
from dtaflow.readers.layouts.context import StatedSetting, error_about
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import Reading

EACH_ITS_UNIT = "put the unit in each amount's caption, as in 'Surplus ($000)', or in a title over each table"
REMEDIES = {
    "units": f"If all amounts are in one unit, give {{units=*}}. If not, {EACH_ITS_UNIT}.",
    "year": "Add a year column, or give {year}.",
    "segment": "Add a segment column, or give {segment}.",
    "company_id": "Add a company_id column, or give {company}.",
}


@dataclass
class Settings:
    """Hold a table's unit and supplied values, where each came from, and the warnings about them."""

    scale: float = 1.0
    """The unit, in dollars, of the amounts that have no unit of their own."""
    supplied: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By column, the caption that it came under and the text for every row that lacks its own."""
    readings: list[Reading] = field(default_factory=list)
    warnings: list[TableWarning] = field(default_factory=list)

    def note(self, aspect: str, value: object, origin: str) -> None:
        """Record the value that a setting took, and where it came from."""
        self.readings.append(Reading(aspect, str(value), origin))

    def warn(self, code: str, message: str, caption: str | None = None, advice: str | None = None) -> None:
        """Add a warning about the table, or about the column with this caption."""
        self.warnings.append(TableWarning(code, message, caption, advice))

    def choose(self, stated: StatedSetting | None, option: object, aspect: str) -> tuple[object, str] | None:
        """Return a setting's value and origin, or None.

        Sure text overrides the option, with a warning if they differ.
        """
        name = aspect.removesuffix("_id")
        if stated and stated.sure:
            if option is not None and str(option) != str(stated.value).zfill(len(str(option))):
                advice = f"It overrides {{{name}}}. If the file is wrong, correct it."
                self.warn("option_not_used", f"{stated.texts[0]} was used.", advice=advice)
            return stated.value, stated.texts[0].origin
        return (option, f"--{name}") if option is not None else None


def unclear(aspect: str, stated: StatedSetting) -> DtaflowError:
    """Return the error for text that may change a setting in a way that is not understood."""
    what = {"units": "unit", "company_id": "company"}.get(aspect, aspect)
    code = f"{aspect.removesuffix('_id')}_unclear"
    return error_about(stated.texts, f"may change the {what}, and it is unclear how.", code, REMEDIES[aspect])


def list_places(places: list[str], most: int = 4) -> str:
    """Return the first few distinct places as a phrase, with a count of the rest."""
    places = list(dict.fromkeys(places))
    return ", ".join(places[:most]) + (f" and {len(places) - most:,} more" if places[most:] else "")
