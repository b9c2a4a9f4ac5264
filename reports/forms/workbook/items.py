"""The Items sheet, which turns bases into differences and reversals, and the deferred tax Roll-forward sheet."""

from dataclasses import dataclass, field

import polars as pl

from dtaflow.reports.content.places import current_rows
from dtaflow.reports.content.sections import Row
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Fixed, Formula, Input, Published, Table
from dtaflow.reports.forms.workbook.terms import ONE, UNKNOWN, ZERO, Term, absolute, least, positive, rounded, when
from dtaflow.schemas.workpapers import THROUGH
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.close.note9 import line_of_item
from dtaflow.transforms.tax.law import CAPITAL, CHARITABLE, OPERATING, with_terms

NEVER = 9999


@dataclass
class Item:
    """A temporary difference or carryforward, and the cells that hold its amounts."""

    row: Row
    """Its row of `mart.deferred_items`, with a carryforward's terms."""
    opening: Term = UNKNOWN
    closing: Term = ZERO
    expired: Term = ZERO
    freed: float = 0.0
    """What this year's carrybacks freed of it from earlier returns."""
    reversals: list[Term] = field(default_factory=list)

    @property
    def is_credit(self) -> bool:
        """Return whether the item is a credit carryforward."""
        return bool(self.row["kind"] == "credit_carryforward")

    @property
    def group(self) -> str | None:
        """Return the carryforward's group, as `mart.current_tax` names it, or None for a temporary difference."""
        return "credits" if self.is_credit else self.row["pool"]

    @property
    def last_year(self) -> int:
        """Return the last year in which a carryforward can be used."""
        return int(self.row["last_year"] or NEVER)


def carryforwards_in_order_of_use(items: list[Item]) -> list[Item]:
    """Return the carryforwards, oldest first, and then by which expires first."""
    return sorted((item for item in items if item.group), key=lambda item: (item.row["origin"], item.last_year))


def _item_rows(model: Model) -> list[Row]:
    """Return the year's items, plus an empty one for each carryforward that a changed input could create."""
    rows = model.company.rows("deferred_items")
    if model.current:
        credits = sorted({row["credit_type"] for row, _ in model.adjustments if row["kind"] == "credit"})
        possible = [
            (OPERATING, "Operating loss", "loss_carryforward", "ordinary", None),
            (CAPITAL, "Capital loss", "loss_carryforward", "capital", None),
            *(("credits", f"Credit ({name})", "credit_carryforward", "ordinary", name) for name in credits),
        ]
        if model.adjustments_of("charitable"):
            possible.append((CHARITABLE, "Charitable gifts", "charitable_carryforward", "ordinary", None))
        new = rows.filter(source="carried_forward", origin_year=model.year)
        present = set(new.select("kind", "character", "credit_type").rows())
        zeros = dict.fromkeys(rows.select(pl.col(pl.Float64)).columns, 0.0)
        added = [
            zeros
            | {"item": f"{name.replace('_', ' ')} of {model.year}", "year": model.year, "origin_year": model.year}
            | {"kind": kind, "character": character, "credit_type": credit_type}
            | {"source": "carried_forward", "through": "income", "category": "other"}
            for group, name, kind, character, credit_type in possible
            if not model.lists(group) and (kind, character, credit_type) not in present
        ]
        rows = pl.concat([rows, pl.DataFrame(added, schema=rows.schema)])
    return (
        rows.lazy()
        .with_columns(tax_status=pl.lit(model.company.statement["tax_status"]))
        .pipe(with_terms)
        .with_columns(own_closing="closing", closing=1.0)
        .with_columns(asset_line=line_of_item(), closing=-1.0)
        .with_columns(liability_line=line_of_item(), closing="own_closing")
        .collect()
        .to_dicts()
    )


def add_items(model: Model) -> tuple[list[Item], Table]:
    """Write the Items sheet, and return the items and their table."""
    page = model.pages["Items"]
    given = _given_rows(model)
    table = Table(
        page,
        **{"item": "Item", "kind": "<Kind", "character": "<Character", "through": "<Through"},
        **{"statutory": "Statutory basis", "tax": "Tax basis", "amount": "Or the amount"},
        **{"closing": "Deductible (taxable)", "opening": "Last year", "years": "Run-off, years"},
        **{f"reversal_{k}": f"Reverses in {model.year + k}" for k in FUTURE},
        source="<From",
    )
    items = [Item(row) for row in _item_rows(model)]
    items.sort(key=lambda item: (item.group is not None, given.get(item.row["item"], {}).get("row") or 10**9))
    for item in items:
        row = item.row
        name = row["item"]
        own = given.get(name) or given.get(name.rpartition(" (")[0], {})
        worked_out = bool(item.group and model.current and not model.lists(item.group))
        sources = {"premiums": "Tax DAC, from premiums", None: "last year's workpaper only"}
        source = "the Current tax sheet" if worked_out else sources.get(row["source"]) or model.source(own)
        cells = table.add(
            item=name,
            character=row["character"],
            through="carried" if item.group else row["through"],
            opening=Fixed(row["opening_difference"]),
            source=source,
        )
        item.opening = cells["opening"]
        typed = row["source"] in ("bases", "amount") and not worked_out
        if typed:
            item.closing = table.set(
                "closing", Published(_difference(model, table, row, own), row["closing_difference"])
            )
        elif not worked_out:
            item.closing = table.set("closing", Fixed(row["closing_difference"]))
        if item.group:
            table.set("kind", {"credits": "credit", CHARITABLE: "gift"}.get(item.group, "loss"))
        else:
            table.set("kind", Formula(when(item.closing < 0, "taxable", "deductible"), "text"))
        if not worked_out or any(row[f"reversal_{k}"] for k in FUTURE):
            item.reversals = _run_off(model, table, item, own if typed else {})
    for column, name in enumerate(("statutory", "tax", "amount"), start=4):
        if not any(row[name].known for row in table.rows):
            page.sheet.set_column(column, column, options={"hidden": True})
    page.note("A credit is tax already. A liability's bases are negative, unless its row in the file says liability.")
    return items, table


def _given_rows(model: Model) -> dict[str, Row]:
    """Return the typed and derived differences by name. A derived one's reversals are shares, so they follow it."""
    is_derived = pl.col("derived_from").is_not_null()
    shares = {
        f"reversal_share_{k}": pl.when(is_derived)
        .then((pl.col(f"reversal_{k}") / pl.col("amount")).fill_nan(0).fill_null(0))
        .otherwise(f"reversal_share_{k}")
        for k in FUTURE
    }
    return {row["item"]: row for row in current_rows(model.company, "differences").with_columns(**shares).to_dicts()}


def _difference(model: Model, table: Table, row: Row, own: Row) -> Term:
    name = row["item"]
    if row["source"] == "amount" or own.get("derived_from"):
        amount = table.set("amount", Input(own.get("amount"), f"{name}: amount"))
        if row["last_year"] is not None and row["last_year"] <= model.year:
            return ZERO
        return -amount if row["kind"] == "taxable" else amount
    statutory = table.set("statutory", Input(own.get("statutory_basis"), f"{name}: statutory basis"))
    tax = table.set("tax", Input(own.get("tax_basis"), f"{name}: tax basis"))
    if own.get("side") == "liability":
        return when(least(statutory, tax) >= 0, statutory - tax, tax - statutory)
    return tax - statutory


def _run_off(model: Model, table: Table, item: Item, own: Row) -> list[Term]:
    name, published = item.row["item"], {k: item.row[f"reversal_{k}"] or 0.0 for k in FUTURE}
    if not own:
        return [table.set(f"reversal_{k}", Fixed(published[k])) for k in FUTURE]
    shares = {k: own.get(f"reversal_share_{k}") for k in FUTURE}
    if any(share is not None for share in shares.values()):
        by_share = {k: absolute(item.closing) * (share or 0) for k, share in shares.items()}
        return [table.set(f"reversal_{k}", Published(by_share[k], published[k])) for k in FUTURE]
    if own["reversal_years"] and all(own[f"reversal_{k}"] is None for k in FUTURE):
        years = table.set("years", Input(own["reversal_years"], f"{name}: run-off", "plain"))
        evenly = absolute(item.closing) / years
        return [table.set(f"reversal_{k}", Published(when(years >= k, evenly, 0), published[k])) for k in FUTURE]
    if item.group and not any(published.values()):
        return []
    return [table.set(f"reversal_{k}", Input(published[k], f"{name}: reversal {k}")) for k in FUTURE]


def overscheduled(items: list[Item], model: Model) -> Term:
    """Write a count of the items that reverse by more than their amount, and return its rise since the run."""
    page = model.pages["Items"]
    typed = [item for item in items if not item.group and item.reversals]
    if not typed:
        return ZERO
    # The temporary differences are the table's first rows, so one range covers them. H is the amount, K to M reversals.
    first, last = (item.closing.text.rpartition("!H")[2] for item in (typed[0], typed[-1]))
    spans = {column: f"Items!{column}{first}:{column}{last}" for column in "HKLM"}
    excess = f"{spans['K']}+{spans['L']}+{spans['M']}-ABS({spans['H']})"
    count = sum(sum(cell.value for cell in item.reversals) - abs(item.closing.value) > 0.005 for item in typed)
    counted = page.line(
        "Items that reverse by more than their amount", Formula(Term(f"SUMPRODUCT(--({excess}>0.005))", count), "count")
    )
    return positive(rounded(counted - count, 0))


def add_roll_forward(model: Model, items: list[Item]) -> Table:
    """Write the Roll-forward sheet, and return its table."""
    page = model.pages["Roll-forward"]
    page.header("Rates", "")
    rates = (
        page.line("Enacted at last year-end", model.rate_enacted(-1)),
        page.line("On this year's income", model.rate_paid(0)),
        page.line("Enacted at this year-end", model.rate_enacted(0)),
    )
    movements = {f"through_{name}": name.capitalize() for name in THROUGH} | {"expired": "Expired"}
    amounts = {"opening": "Opening", **movements, "rate_change": "Change in rate", "closing": "Closing"}
    table = Table(page, item="DTA (DTL) by item", **amounts, character="<Character", side="<Side", line="<Note 9")
    for item in items:
        row, opening, closing = item.row, item.opening, item.closing
        old, rate, new = (ONE, ONE, ONE) if item.is_credit else rates
        remeasured = ZERO if item.is_credit else closing * (new - rate) + opening * (rate - old)
        unrealized = row["through"] == "unrealized"
        formulas = dict.fromkeys(amounts, ZERO) | {
            "opening": opening * old,
            f"through_{row['through']}": (closing - opening + item.expired) * rate
            + (remeasured if unrealized else ZERO),
            "expired": -(item.expired * rate),
            "rate_change": ZERO if unrealized else remeasured,
            "closing": closing * new,
        }
        cells = table.add(
            item=row["item"],
            character="ordinary" if item.is_credit else row["character"],
            **{name: Published(formula, row[name]) for name, formula in formulas.items()},
        )
        owed = cells["closing"] < 0
        table.set("side", Formula(when(owed, "DTL", "DTA"), "text"))
        table.set("line", Formula(when(owed, row["liability_line"], row["asset_line"]), "text"))
    rolls = all(item.opening.known for item in items)
    sums = page.across("Total", *(table.sum(n) if rolls or n == "closing" else UNKNOWN for n in amounts), bold=True)
    if rolls:
        moved = Term(f"SUM({sums[0].text}:{sums[-2].text.rpartition('!')[2]})", sum(cell.value for cell in sums[:-1]))
        model.ties.append(("Opening deferred tax and its movements, less closing", moved - sums[-1]))
    else:
        page.note("Last year has no workpaper, so the movements are unknown.")
    return table
