"""Recognize a workpaper of differences whose captions are its own. Each guess needs a proof from the sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid, column_letter
from dtaflow.readers.layouts.body import is_figure
from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.layouts.header import ROWS_SEARCHED
from dtaflow.readers.values.spellings import choice_spellings, normalize, split_period, split_unit
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.workpapers import BASES

FEWEST_ROWS, TITLE_ROWS = 3, 20
_NOUN = r"((?:ending|closing)?(?:basis|balance|books?|ledger|amount|value|))(?:drcr)?"
# "Book" alone may be GAAP, so it is left for the user to map.
_BASES = {
    "statutory_basis": re.compile(rf"(?:per)?(?:statutory|stat|sap|annualstatement){_NOUN}"),
    "tax_basis": re.compile(rf"(?:per)?tax{_NOUN}"),
}
_OF_BALANCES = re.compile(
    r"(?i)\b(balances?|bas[ie]s|deferred (?:income )?tax(?:es)?|temporary|as of|assets|liabilities)\b"
)
_OF_A_YEAR = re.compile(r"(?i)\b(income|profit|earnings|rate|m-?[13]|activity|movements?|changes?)\b(?! tax)")


@dataclass(frozen=True)
class Guess:
    """Hold a column that was taken for one of `differences`, and the proof."""

    index: int
    caption: str
    name: str
    proof: str

    def __str__(self) -> str:
        column = f"'{self.caption[:60]}'" if self.caption else f"Column {column_letter(self.index)}"
        return f"{column} was taken as {self.name}, since {self.proof}."


def guess_captions(grids: list[Grid], own_captions: Mapping[str, str]) -> dict[int, tuple[int, list[Guess]]]:
    """Return the header's row and the guesses, by the position of each sheet that needs any.

    Beside another workpaper, a sheet whose amounts need a guess may be only its support, so it gets none.
    """
    lookup = Captions("differences", own_captions)
    found = {at: header for at, grid in enumerate(grids) if not grid.hidden and (header := _header(grid, lookup))}
    return {
        at: (row, guesses)
        for at, (row, guesses) in found.items()
        if guesses and (len(found) == 1 or all(guess.name == "character" for guess in guesses))
    }


def with_guesses(grid: Grid, row: int, guesses: Sequence[Guess]) -> tuple[Grid, dict[str, str]]:
    """Return the sheet with a caption for each guessed column that had none, and the other guesses as a map."""
    cells = grid.cells
    for guess in (guess for guess in guesses if not guess.caption):
        cells = cells.with_columns(cells[str(guess.index)].clone().scatter(row, guess.name))
    return replace(grid, cells=cells), {_bare(guess.caption): guess.name for guess in guesses if guess.caption}


def _bare(caption: str) -> str:
    return normalize(split_period(split_unit(caption)[0])[0])


def _header(grid: Grid, lookup: Captions) -> tuple[int, list[Guess]] | None:
    """Return the first row that heads a workpaper, with the guesses that it needs, or None."""
    lines = grid.texts(0, ROWS_SEARCHED)
    for row in range(min(len(lines), TITLE_ROWS)):
        if (guesses := _guesses_at(lines, row, grid.sheet or "", lookup)) is not None:
            return row, guesses
    return None


def _guesses_at(lines: Sequence[Sequence[str]], row: int, sheet: str, lookup: Captions) -> list[Guess] | None:
    """Return the guesses that make this row a workpaper's header, or None if none do."""
    line = lines[row]
    if sum(bool(cell) and not is_figure(cell) for cell in line) < 2:
        return None
    names = [lookup.column(_bare(cell)) if cell else None for cell in line]
    below = lines[row + 1] if row + 1 < len(lines) else [""] * len(line)
    # A caption may go on in the next row, as "Statutory" over "Basis" does.
    names = [
        name if name is not None or not (cell and under) else lookup.column(_bare(f"{cell} {under}"))
        for name, cell, under in zip(names, line, below, strict=True)
    ]
    titles = [sheet, *(cell for above in lines[:row] for cell in above if cell)]
    guesses = _guess_bases(line, names, titles, lines[row + 1 :])
    amounts = [at for at, name in enumerate(names) if name in (*BASES, "amount")] + [g.index for g in guesses]
    # A row's figure may be in the column of credits that follows one of debits.
    body = [
        cells for cells in lines[row + 1 :] if any(is_figure(cell) for at in amounts for cell in cells[at : at + 2])
    ]
    if len(body) < FEWEST_ROWS:
        return None
    unknown = [at for at, name in enumerate(names) if name is None and at not in amounts]
    for name in ("character", "kind"):
        if name not in names and (name == "character" or "amount" in names):
            guesses += _guess_choice(name, line, [at for at in unknown if line[at]], body)
    known = {*names, *(guess.name for guess in guesses)}
    if not known >= set(BASES) and not (known >= {"kind", "amount"} and _lists_differences(names, guesses, body)):
        return None
    if "item" not in names and not any(lookup.column(cell) == "item" for cell in (*below, *lines[max(row - 1, 0)])):
        taken = {guess.index for guess in guesses}
        free = [at for at in unknown if at not in taken]
        guesses += _guess_item(line, [at for at in free if at < min(amounts)], body) or _guess_item(line, free, body)
    return guesses


def _guess_bases(
    line: Sequence[str], names: Sequence[str | None], titles: Sequence[str], below: Sequence[Sequence[str]]
) -> list[Guess]:
    """Return the bases that lack a known caption, where the two stand as a pair and the sheet is one of balances."""
    guesses, nouns = [], set()
    for name, pattern in _BASES.items():
        if name in names:
            nouns.add("basis" if _bare(line[names.index(name)]).endswith("basis") else "balance")
            continue
        found = {at: m for at, cell in enumerate(line) if names[at] is None and (m := pattern.fullmatch(_bare(cell)))}
        if len({match[0] for match in found.values()}) != 1:
            return []
        at = min(found)
        nouns.add(found[at][1])
        guesses.append(Guess(at, line[at], name, "the statutory and tax columns are a pair on a sheet of balances"))
    labels = [cell for cells in below for cell in cells[:3] if cell.lower().strip(":") in ("assets", "liabilities")]
    says_balances = any(map(_OF_BALANCES.search, (*titles, *line, *labels)))
    return guesses if len(nouns) == 1 and says_balances and not any(map(_OF_A_YEAR.search, titles)) else []


def _guess_choice(name: str, line: Sequence[str], unknown: Sequence[int], body: Sequence[Sequence[str]]) -> list[Guess]:
    """Return the one column that holds nothing but choices of `name`, and more than one of them."""
    spellings = choice_spellings(INPUTS["differences"].columns[name])
    values = {at: {spellings.get(normalize(cells[at])) for cells in body if cells[at]} for at in unknown}
    fitting = [at for at, chosen in values.items() if len(chosen) > 1 and None not in chosen]
    return [Guess(at, line[at], name, f"each of its values is a {name}") for at in fitting if len(fitting) == 1]


def _lists_differences(names: Sequence[str | None], guesses: Sequence[Guess], body: Sequence[Sequence[str]]) -> bool:
    """Return whether the kinds are those of differences, since adjustments have the same captions."""
    at = names.index("kind") if "kind" in names else next(guess.index for guess in guesses if guess.name == "kind")
    return any(normalize(cells[at]) in ("deductible", "taxable") for cells in body)


def _guess_item(line: Sequence[str], unknown: Sequence[int], body: Sequence[Sequence[str]]) -> list[Guess]:
    """Return the column that names the most rows in words and apart from each other."""
    named = {at: {cells[at] for cells in body if re.search(r"[^\W\d_]{3}", cells[at])} for at in unknown}
    best = max(named, key=lambda at: (len(named[at]), sum(map(len, named[at]))), default=None)
    if best is None or 2 * len(named[best]) <= len(body):
        return []
    return [Guess(best, line[best], "item", "it names the rows")]
