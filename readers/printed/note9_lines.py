"""Names the rows of a table as lines of Note 9, parts A and C, in the standard layout."""

import re
from collections.abc import Iterator, Sequence

from dtaflow.readers.printed.note9_captions import is_ratio, line_of_part_a, line_of_part_c, normalize_caption
from dtaflow.readers.printed.rows import Row

_NEXT_NOTE = re.compile(r"information concerning parent")
_PART_D = re.compile(r".*(?:statutory (?:federal )?(?:income )?(?:tax )?rate|book to tax|change in (?:net )?deferred)")
_UNDER_HEADINGS = {
    ("assets", "ordinary"): {"subtotal": "C2(a)99", "allowance": "C2(b)", "nonadmitted": "C2(c)"},
    ("assets", "capital"): {"subtotal": "C2(e)99", "allowance": "C2(f)", "nonadmitted": "C2(g)"},
    ("liabilities", "ordinary"): {"subtotal": "C3(a)99"},
    ("liabilities", "capital"): {"subtotal": "C3(b)99", "liabilities": "C3(c)"},
}


def name_lines(rows: Sequence[Row]) -> list[tuple[str, Row]]:
    """Return the rows that are lines of the note, each with its name: part A and then part C, in the order printed.

    A line appears once for each table that has it, as when each year has a table of its own.
    """
    end = next((at for at, row in enumerate(rows) if _NEXT_NOTE.match(normalize_caption(row.caption))), len(rows))
    part_a = list(_part_a(rows))
    if part_a and end < len(rows) and rows[end].at > part_a[0][1].at:
        rows, part_a = rows[:end], [(line, row) for line, row in part_a if row.at < rows[end].at]
    start = part_a[0][1].at if part_a else 0
    return [*part_a, *_part_c([row for row in rows if row.at >= start and not row.by_character], bool(part_a))]


def _part_a(rows: Sequence[Row]) -> Iterator[tuple[str, Row]]:
    last = ""
    for at, row in enumerate(rows):
        if row.columns and is_ratio(row.caption):
            yield "A3(a)", row
        elif row.by_character and (line := line_of_part_a(row.caption)):
            if _is_prose(row) or (last.startswith("A2") and line[:2] == "A1" and line != "A1(a)"):
                continue
            if line == "A2(b)?":
                line = "A2(b)1" if last == "A2(b)" else "A2(b)"
            # Lines 1(e) and 1(g) can share a shortened caption. 1(e) comes before the DTLs, and 1(g) after them.
            following = next((line_of_part_a(later.caption) for later in rows[at + 1 : at + 2]), None)
            if line in ("A1(e)", "A1(g)") and following == "A1(d)":
                continue  # Where the DTLs come off first, this is the net DTA before the test.
            if line == "A1(g)" and following == "A1(f)":
                line = "A1(e)"
            elif line == "A1(e)" and last == "A1(f)":
                line = "A1(g)"
            last = line
            yield line, row


def _is_prose(row: Row) -> bool:
    return not row.has_figures and bool(re.search(r"\b(?:is|are|was|were|has|have|components?)\b|:$", row.caption))


def _part_c(rows: Sequence[Row], is_in_the_note: bool) -> Iterator[tuple[str, Row]]:
    side, character, found = "", "", set[str]()
    for row in rows:
        text, line = normalize_caption(row.caption), line_of_part_c(row.caption)
        is_in_the_note = is_in_the_note or "current income tax" in text
        if not is_in_the_note or not row.columns:
            continue
        # Part D repeats some of these captions, over other figures.
        if "C4" in found or (found and _PART_D.match(text)) or "computed at statutory" in text:
            return
        if line in ("assets", "liabilities") and not row.has_figures and (line != side or not character):
            side, character = line, ""
        elif line in ("ordinary", "capital") and not row.has_figures:
            side, character = {"dta": "assets", "dtl": "liabilities"}.get(text[-3:], side), line
        elif line:
            name = line if line[0] == "C" else _UNDER_HEADINGS.get((side, character), {}).get(line)
            if name and name not in found and (side or name == "C1(g)") and not _is_prose(row):
                found.add(name)
                yield name, row
