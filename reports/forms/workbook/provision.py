"""The Reconciliation sheet, with the year's movements in deferred tax, and the Journal sheet."""

from dtaflow.reports.forms.workbook.limits import Limits
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Fixed, Published, Table
from dtaflow.reports.forms.workbook.terms import UNKNOWN, ZERO, Term, positive, rounded, share, total
from dtaflow.transforms.close.journal import ENTRIES
from dtaflow.transforms.close.reconciliation import LINES

Figures = dict[str, Term]


def add_movements(model: Model, limits: Limits, deferred: Table | None, current: Figures) -> Figures:
    """Write the change in deferred tax and total tax, and return their cells by column of `mart.tax_provision`."""
    page, published, given, lines = model.pages["Reconciliation"], model.provision, model.given, limits.lines
    computed = lines.get("nonadmitted_dta", [UNKNOWN])[-1]
    nonadmitted = given["nonadmitted_dta"].otherwise(
        positive(limits.net_before_test - limits.filed).otherwise(computed)
    )
    balances = {
        "gross_dta": ("Gross DTA", lines["gross_dta"][2]),
        "allowance": ("Valuation allowance", lines["allowance"][2]),
        "dtl": ("Deferred tax liabilities", lines["dtl"][2]),
        "nonadmitted": ("Nonadmitted DTA", nonadmitted),
        "net_admitted": ("Net admitted DTA, as booked", limits.net_before_test - nonadmitted),
    }
    figures = dict(current)
    page.header("The change in deferred tax", str(model.year), str(model.year - 1), "Change")
    for name, (label, closing) in balances.items():
        row, change = page.next, published[f"change_in_{name}"]
        before = None if change is None or not closing.known else round(closing.value - change, 6)
        figures[name], figures[f"last_{name}"] = page.across(label, closing, Fixed(before))
        figures[f"change_in_{name}"] = page.put(row, 3, Published(figures[name] - figures[f"last_{name}"], change))

    def figure(label: str, name: str, formula: Term, bold: bool = False) -> Term:
        figures[name] = model.compare(label, page.line(label, Published(formula, published[name]), bold))
        return figures[name]

    page.header("Total tax", "")
    by_items = deferred and published["basis"] == "workpaper"
    on_gains = -deferred.sum("through_unrealized") if deferred and by_items else given["unrealized_tax"]
    unrealized = figure("Deferred tax on unrealized gains", "unrealized_tax", on_gains)
    rise = figures["change_in_gross_dta"] - figures["change_in_allowance"] - figures["change_in_dtl"]
    change = figure("Change in net deferred income tax", "change_in_deferred", rise + unrealized)
    tax = current.get("current_tax", given["current_tax"])
    figures["current_tax"] = page.line("Current tax", Published(tax, published["current_tax"]))
    figure("Total tax", "total_tax", figures["current_tax"] - change, bold=True)
    income = figure(
        "Pretax income plus realized gains",
        "book_income",
        given["pretax_income"] + given["realized_gains"].otherwise(0),
    )
    page.line(
        "Effective rate", Published(share(figures["total_tax"], income), published["effective_rate"], "fine_percent")
    )
    model.compare("Change in the nonadmitted DTA", figures["change_in_nonadmitted"])
    return figures


def add_reconciliation(model: Model, figures: Figures, deferred: Table) -> list[tuple[str, str, Term]]:
    """Write the rate reconciliation, and return each line's name, caption and amount."""
    page, rate, income = model.pages["Reconciliation"], figures["tax_rate"], figures["book_income"]
    untaxed = -(figures["exempt_share_taxed"].otherwise(0) - 1)
    losses_back = figures["carried_back"] - figures["losses_freed"]
    credits_back = figures["credits_carried_back"] - figures["credits_freed"]
    standing = {
        "statutory_rate": rate * income,
        "nonadmitted": -deferred.sum("through_nonadmitted"),
        "surplus": -deferred.sum("through_surplus"),
        "allowance": figures["change_in_allowance"],
        "expired": -deferred.sum("expired"),
        "refund_rate": rate * losses_back + credits_back - figures["refund"],
        "rate_change": -deferred.sum("rate_change"),
    }
    published = {row["line"]: row["amount"] for row in model.results("rate_reconciliation")}
    lines: list[tuple[str, str, Term | Fixed]] = [(name, LINES[name][0], tax) for name, tax in standing.items()]
    if "true_up" in published:
        lines.insert(-1, ("true_up", LINES["true_up"][0], Fixed(published["true_up"])))
    for place, (row, amount) in enumerate(model.adjustments, start=1):
        tax = {"permanent": rate * amount, "tax_exempt": -(rate * amount * untaxed), "credit": -amount}
        tax["dividends"] = -(rate * amount * figures.get(f"share_deducted_{row['ownership']}", ZERO))
        tax["charitable"] = rate * amount * figures.get("share_of_gifts_lost", ZERO)
        name = f"{row['item']} (adjustment)" if row["item"] in LINES else row["item"]
        lines.insert(place, (name, row["item"], tax.get(row["kind"], amount)))
    table = Table(page, caption="The rate reconciliation", amount="Tax", share="Share of income")
    for name, caption, formula in lines:
        content = formula if isinstance(formula, Fixed) else Published(formula, published.get(name, 0.0))
        amount = table.add(caption=caption, amount=content)["amount"]
        part = share(amount, income)
        table.set("share", Published(part, None if part.value == "n/a" else part.value, "fine_percent"))
    explained = page.line("Explained", table.sum("amount"), bold=True)
    gap = rounded(figures["total_tax"] - explained, 3)
    figures["unexplained"] = page.line(
        "Unexplained: total tax less that", Published(gap, model.provision["unexplained"]), True
    )
    page.note("Each line is worked out on its own, and none is a remainder.")
    model.ties.append(("Unexplained in the rate reconciliation", figures["unexplained"]))
    return [(name, caption, row["amount"]) for (name, caption, _), row in zip(lines, table.rows, strict=True)]


def add_journal(model: Model, figures: Figures) -> None:
    """Write the Journal sheet, and a check that each entry balances."""

    def cents(name: str) -> Term:
        return rounded(figures.get(name, UNKNOWN), 2)

    on_gains = cents("capital_gains_tax").otherwise(ZERO)
    debits = {
        "current_tax": [cents("current_tax") - on_gains, on_gains],
        "deferred_tax": [
            cents("change_in_gross_dta"),
            -cents("change_in_allowance"),
            -cents("change_in_dtl"),
            cents("unrealized_tax"),
        ],
        "nonadmitted_dta": [cents("change_in_nonadmitted")],
    }
    page, published = model.pages["Journal"], {(row["entry"], row["account"]): row for row in model.results("journal")}
    for entry, (accounts, other_side) in ENTRIES.items():
        title = entry.replace("_", " ").capitalize().replace("dta", "DTA")
        table = Table(page, account=title, debit="Debit", credit="Credit")
        if not total(debits[entry]).known:
            page.note("Its amount is unknown, so there is no entry.")
            continue
        for account, net in zip([*accounts, other_side], [*debits[entry], -total(debits[entry])], strict=True):
            row = published.get((entry, account), {"debit": 0.0, "credit": 0.0})
            table.add(
                account=account,
                debit=Published(positive(net), row["debit"], "cents"),
                credit=Published(positive(-net), row["credit"], "cents"),
            )
        sums = [table.sum(side) for side in ("debit", "credit")]
        debit, credit = page.across("Total", *(Published(side, side.value, "cents") for side in sums), bold=True)
        model.ties.append((f"Debits less credits: {title}", debit - credit))
