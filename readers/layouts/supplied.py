"""What a folder, the text or an option supplies to a table, and which of them stands."""

from dataclasses import dataclass, field

from dtaflow.readers.layouts.columns import Caution
from dtaflow.readers.layouts.context import StatedSetting
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import Reading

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
    warnings: list[Caution] = field(default_factory=list)

    def note(self, aspect: str, value: object, origin: str) -> None:
        self.readings.append(Reading(aspect, str(value), origin))

    def warn(self, code: str, message: str, caption: str | None = None) -> None:
        self.warnings.append((code, caption, message))

    def choose(self, said: StatedSetting | None, option: object, flag: str) -> tuple[object, str] | None:
        """A value and its origin. An option is for files that do not say, but is never overruled in silence."""
        if said and said.sure:
            if option is not None and str(option) != str(said.value).zfill(len(str(option))):
                told = f"{said.texts[0]} was used, and not {flag}. If the file is wrong, correct it."
                self.warn("option_not_used", told)
            return said.value, said.texts[0].origin
        return (option, flag) if option is not None else None


def unclear(aspect: str, said: StatedSetting) -> DtaflowError:
    what = {"units": "unit", "company_id": "company"}.get(aspect, aspect)
    return DtaflowError(f"{said.quoted} may change the {what}, and it is unclear how. {REMEDIES[aspect]}.")


def listed(places: list[str], most: int = 4) -> str:
    places = list(dict.fromkeys(places))
    return ", ".join(places[:most]) + (f" and {len(places) - most:,} more" if places[most:] else "")
