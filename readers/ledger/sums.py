"""Find the lines of a ledger that add up other lines, from their arithmetic and their indentation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from dtaflow.readers.ledger.lines import Figures, Line, add_up, foots, negated
from dtaflow.readers.ledger.vocabulary import NET, is_named_as_a_sum


@dataclass(frozen=True)
class Sum:
    """Hold the lines that a line adds up."""

    parts: tuple[Line, ...]
    sure: bool = True
    """Whether something besides arithmetic shows it to be a sum: its label, its look, or a larger total."""


def find_sums(lines: Sequence[Line]) -> dict[int, Sum]:
    """Return, by row, each line that adds up others: a parent above its children, or a total below them."""
    parents = _parents(lines)
    rest = [line for line in lines if line.figures and line.row not in parents]
    sums = _totals(rest, by_arithmetic_alone=True)
    if unsure := {row for row, found in sums.items() if not found.sure}:
        # A larger total settles whether such a line is a sum, by adding up with it or without it.
        as_items = _totals(rest, by_arithmetic_alone=False)
        if unsure | rows_in({row: sums[row] for row in unsure}) <= rows_in(as_items):
            return parents | as_items
        counted = rows_in({row: found for row, found in sums.items() if found.sure})
        sums |= {row: Sum(sums[row].parts) for row in unsure if sums[row].parts[0].row in counted}
    return parents | sums


def rows_in(sums: dict[int, Sum]) -> set[int]:
    """Return the rows that these sums add up."""
    return {part.row for found in sums.values() for part in found.parts}


def with_children(lines: Sequence[Line]) -> Iterator[tuple[Line, list[Line]]]:
    """Yield each line that has figures indented under it, with those lines. Children come before their parents."""
    for at in reversed(range(len(lines) - 1)):
        line = lines[at]
        if line.figures and lines[at + 1].indent > line.indent:
            under = takewhile(lambda child: child.indent > line.indent, lines[at + 1 :])  # noqa: B023
            if children := [child for child in under if child.figures]:
                yield line, children


def _parents(lines: Sequence[Line]) -> dict[int, Sum]:
    sums: dict[int, Sum] = {}
    for line, children in with_children(lines):
        parts = tuple(child for child in children if child.row not in sums and not is_named_as_a_sum(child.label))
        if parts and foots(line.figures, add_up(part.figures for part in parts), len(parts)):
            sums[line.row] = Sum(parts)
    return sums


def _totals(lines: Sequence[Line], by_arithmetic_alone: bool) -> dict[int, Sum]:
    sums = _totals_after(lines, by_arithmetic_alone)
    sums |= _totals_after([line for line in reversed(lines) if line.row not in sums], by_arithmetic_alone)
    named = [line for line in lines if line.row not in sums and is_named_as_a_sum(line.label)]
    items = [line for line in lines if line.row not in sums and not is_named_as_a_sum(line.label)] if named else []
    return sums | {line.row: found for line in named if (found := _total_from_afar(line, items))}


def _totals_after(lines: Sequence[Line], by_arithmetic_alone: bool) -> dict[int, Sum]:
    """Return the lines that add up the items just before them. Sums are passed over, so totals nest to any depth."""
    sums: dict[int, Sum] = {}
    items: list[Line] = []
    running: list[Figures] = [(0,) * len(line.figures) for line in lines[:1]]
    starts = dict.fromkeys(running, 0)
    for line in lines:
        if is_named_as_a_sum(line.label):
            for start in reversed(range(len(items))):
                added = add_up([running[-1], negated(running[start])])
                if _agrees(line, added, len(items) - start):
                    sums[line.row] = Sum(tuple(items[start:]))
                    break
            continue
        # The running sum stood at this figure just before the first of the line's parts.
        first = starts.get(add_up([running[-1], negated(line.figures)]))
        found = _unnamed_sum(line, items[first:]) if first is not None and any(line.figures) else None
        if found and (found.sure or by_arithmetic_alone):
            sums[line.row] = found
            continue
        items.append(line)
        running.append(add_up([running[-1], line.figures]))
        starts[running[-1]] = len(items)
    return sums


def _agrees(total: Line, added: Figures, count: int) -> bool:
    """Return whether a total is this sum. A total of credits may be printed with either sign."""
    return foots(total.figures, added, count) or foots(negated(total.figures), added, count)


def _unnamed_sum(line: Line, parts: list[Line]) -> Sum | None:
    """Return the sum that a line makes of parts that it equals, or None if that may well be chance."""
    if all((line.bold and not part.bold) or line.indent < part.indent for part in parts):
        return Sum(tuple(parts))
    # Lines that are multiples of one another, such as lots of one bond, add up by chance.
    first, last = line.figures[0], line.figures[-1]
    alike = len(line.figures) > 1 and all(part.figures[0] * last == part.figures[-1] * first for part in parts)
    if len(parts) < 2 or alike:
        return None
    bare = not line.has_details and all(part.has_details for part in parts)
    return Sum(tuple(parts), sure=bare or bool(NET.search(line.label)))


def _total_from_afar(total: Line, items: list[Line]) -> Sum | None:
    """Return the sum that a total makes of items away from it: all of them, those of one group, or a run."""
    groups: dict[object, list[Line]] = defaultdict(list)
    for item in items:
        for key in ("all", ("group", item.group), ("section", item.section), ("credit", sum(item.figures) < 0)):
            groups[key].append(item)
    for parts in groups.values():
        if _agrees(total, add_up(part.figures for part in parts), len(parts)):
            return Sum(tuple(parts))
    running = (0,) * len(total.figures)
    starts = {running: 0}
    for stop, item in enumerate(items, start=1):
        running = add_up([running, item.figures])
        if (start := starts.get(add_up([running, negated(total.figures)]))) is not None:
            return Sum(tuple(items[start:stop]))
        starts[running] = stop
    # The foot of a trial balance may give the debits alone.
    debits = add_up(tuple(max(figure, 0) for figure in item.figures) for item in items)
    return Sum(tuple(items)) if items and foots(total.figures, debits, len(items)) else None
