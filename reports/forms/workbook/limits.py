"""The Limits sheet: adjusted surplus, the band, and the three parts of the admissibility test."""

from collections.abc import Sequence

import polars as pl

from dtaflow.reports.content.company import BAND_SOURCES
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Fixed, Formula, Published, Table
from dtaflow.reports.forms.workbook.projection import Projection
from dtaflow.reports.forms.workbook.terms import (
    ONE,
    UNKNOWN,
    ZERO,
    Term,
    absolute,
    least,
    positive,
    rounded,
    term,
    total,
    when,
)
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.capital.naic_charge import SHARE_IN_ACL
from dtaflow.transforms.rules import in_force, rule_at

_BAND_RULES = {"guaranty_ratio": "band.guaranty", "dta_to_surplus": "band.non_rbc"}


class Limits:
    """Writes the Limits sheet. `lines` has each line's ordinary, capital and total cells, by its published name."""

    def __init__(self, model: Model, deferred: Table | None) -> None:
        self.model, self.page, self.given, self.test = model, model.pages["Limits"], model.given, model.company.test
        self.lines: dict[str, list[Term]] = {}
        self.ratio = self.adjusted_surplus = self.cap = self.horizon = self._beyond_carryback = UNKNOWN
        self.page.header("Gross amounts", "Ordinary", "Capital", "Total")
        gross = self.split("Gross DTA", "gross_dta", self._gross("gross_dta", deferred, "DTA"))
        booked = [self.given[f"valuation_allowance_{c}"] for c in CHARACTERS]
        self.lines["allowance"] = self._row("Valuation allowance", list(map(least, booked, gross)))
        adjusted = [a - b for a, b in zip(gross, self.lines["allowance"], strict=False)][:2]
        self.split("Adjusted gross DTA", "adjusted_gross_dta", adjusted)
        self.split("Deferred tax liabilities", "dtl", self._gross("dtl", deferred, "DTL"))
        self.filed = self._filed()

    def _row(
        self, label: str, parts: Sequence[Term | Published], whole: object = UNKNOWN, bold: bool = False
    ) -> list[Term]:
        row = self.page.next
        cells = self.page.across(label, *parts, bold=bold)
        added = total(cells)
        return [*cells, self.page.put(row, 3, added if whole is UNKNOWN else Published(added, whole), bold=bold)]

    def split(self, label: str, name: str, parts: Sequence[Term], bold: bool = False) -> list[Term]:
        """Write and return a line's ordinary, capital and total cells, checked against `mart.admissibility`."""
        if self.test:
            held = [Published(part, self.test[f"{name}_{c}"]) for part, c in zip(parts, CHARACTERS, strict=True)]
            self.lines[name] = self._row(label, held, self.test[name], bold)
            self.model.compare(label, self.lines[name][2])
        else:
            self.lines[name] = self._row(label, parts, bold=bold)
        return self.lines[name]

    def _gross(self, name: str, deferred: Table | None, side: str) -> list[Term]:
        """Return the ordinary and capital amounts from the statement if it gives them, and otherwise from the items."""
        ordinary, capital = (self.given[f"{name}_{c}"] for c in CHARACTERS)
        sums = [deferred.sum("closing", side=side, character=c) if deferred else UNKNOWN for c in CHARACTERS]
        sums = [-amount for amount in sums] if side == "DTL" else sums
        if deferred and (ordinary.known or capital.known):
            gap = ordinary.otherwise(sums[0]) + capital.otherwise(0) - total(sums)
            if gap.known:
                reason = f"The items' {side} has moved apart from the statement's, which stands"
                self.model.stale_when.append((reason, absolute(gap - gap.value) > 0.005))
        return [ordinary.otherwise(sums[0]), capital.otherwise(ZERO if ordinary.known else sums[1])]

    @property
    def net_before_test(self) -> Term:
        """Return the adjusted gross DTA less the DTL, before any DTA is nonadmitted."""
        return self.lines["adjusted_gross_dta"][2] - self.lines["dtl"][2]

    def _filed(self) -> Term:
        """Write and return the net admitted DTA as filed. It is unknown if the books are still open."""
        net, liability = self.given["net_admitted_dta"], self.given["net_dtl"].otherwise(0)
        if net.known:
            formula = when(net < 0, net, net - liability) if liability != ZERO else net
        else:
            formula = -liability if liability.value else self.net_before_test - self.given["nonadmitted_dta"]
        content = Published(formula, self.test["filed_net_dta"]) if self.test else Formula(formula)
        if (self.test["filed_net_dta"] if self.test else formula.value if net.known else None) is None:
            return UNKNOWN
        return self.page.row("Net admitted DTA, as filed", None, None, content)[3]

    def add_test(self, current_tax: Term, projection: Projection | None) -> None:
        """Write the admissibility test: Note 9, lines 2(a) to 2(d), and the net admitted DTA."""
        page, test, given = self.page, self.test, self.given
        surplus, capital = self._capital(current_tax)
        adjusted, owed = self.lines["adjusted_gross_dta"], self.lines["dtl"]
        if test["regime"] == "ssap101":
            # Line 2(a) comes first, because it does not depend on the band and a non-RBC filer's band depends on it.
            recoverable = self._recoverable(projection, term(rule_at("limits.full", self.model.year)["years"]))
            self._beyond_carryback = (adjusted[2] - total(recoverable)).otherwise(
                adjusted[2] - (test["carryback_dta"] or 0)
            )
            rate = self._band(surplus, capital)
        else:
            rate = self._band(surplus, capital)
            recoverable = self._recoverable(projection, self.horizon.otherwise(1))
        page.header("The test", "Ordinary", "Capital", "Total")
        carryback = self.split("2(a) Recoverable by carryback", "carryback_dta", recoverable)
        left = [adjusted[i] - carryback[i] for i in (0, 1)]
        if projection and test["basis"] == "workpaper":
            saved = [positive(s - c) for s, c in zip(projection.saved(self.horizon), carryback, strict=False)]
        elif "Projection" in self.model.pages and test["basis"] == "workpaper":
            saved = [UNKNOWN, UNKNOWN]
        else:
            stem = "realizable" if given["realizable_ordinary"].known else "future"
            saved = [given[f"realizable_{c}"].otherwise(given[f"{stem}_{c}"].otherwise(0)) for c in CHARACTERS]
            if self.horizon.known:
                reason = "The horizon has changed, and line 2(b)1 is as filed for the old one"
                self.model.stale_when.append((reason, absolute(self.horizon - self.horizon.value) * self.horizon > 0))
        realizable = self.split("2(b)1 Expected to be realized", "realizable_dta", list(map(least, saved, left)))
        self._cap(surplus, rate)
        on_capital = least(realizable[1], self.cap)
        future = self.split(
            "2(b) The lesser, capital first", "future_dta", [least(realizable[0], self.cap - on_capital), on_capital]
        )
        on_capital = least(left[1] - future[1], owed[1])
        offset = self.split(
            "2(c) Offset by liabilities", "offset_dta", [least(left[0] - future[0], owed[2] - on_capital), on_capital]
        )
        admitted = self.split(
            "2(d) Admitted DTA", "admitted_dta", [carryback[i] + future[i] + offset[i] for i in (0, 1)]
        )
        self.split("Nonadmitted DTA", "nonadmitted_dta", [adjusted[i] - admitted[i] for i in (0, 1)])
        net = self.split("Net admitted DTA", "net_admitted_dta", [admitted[i] - owed[i] for i in (0, 1)], bold=True)[2]
        if self.filed.known:
            page.row("Computed less filed", None, None, Published(net - self.filed, test["difference_from_filed"]))
            allowed = page.row("Allowed for rounding", None, None, Fixed(test["tolerance"]))[3]
            apart = rounded(absolute(net - self.filed), 2) > allowed
            self.model.cautions.append(("The computed net admitted DTA does not tie to the filed one", apart))
        else:
            self._after_booking(surplus, capital, net)

    def _recoverable(self, projection: Projection | None, years: Term) -> list[Term]:
        """Return the ordinary and capital formulas of line 2(a). They are unknown if the projection has no formulas."""
        adjusted, parent = self.lines["adjusted_gross_dta"], self.given["parent_refund_limit"]
        claimed = [self.given[f"carryback_{c}"].otherwise(0) for c in CHARACTERS]
        if "Projection" in self.model.pages and self.model.company.computes_carryback:
            claimed = projection.refunds(years) if projection else [UNKNOWN, UNKNOWN]
        on_capital = least(claimed[1], adjusted[1], *([parent] if parent.known else []))
        return [least(claimed[0], adjusted[0], *([parent - on_capital] if parent.known else [])), on_capital]

    def _capital(self, current_tax: Term) -> list[Term]:
        """Write and return surplus and TAC without the DTA. Surplus also leaves out EDP, software and goodwill."""
        page, given = self.page, self.given
        page.header("Capital without the DTA", "Surplus", "TAC")
        rows = [page.across("As given", given["surplus"], given["tac"])]
        if self.filed.known:
            rows.append(page.across("Less the net admitted DTA in it", *[positive(self.filed)] * 2))
        else:
            held = given["dta_in_surplus"].otherwise(-given["net_dtl"].otherwise(0))
            rows.append(page.across("Less the net DTA in the ledger", held, held))
            if (unbooked := current_tax - given["current_tax_in_surplus"]).known:
                rows.append(page.across("Less current tax not yet booked", unbooked, unbooked))
        rows.append(
            page.across("Less EDP, software and positive goodwill", given["edp"] + positive(given["goodwill"]), ZERO)
        )
        if given["surplus"].known and given["tac"].known:
            gap = given["surplus"] - given["tac"]
            reason = "Surplus and TAC were changed by different amounts. The band reads TAC, and the cap surplus"
            self.model.cautions.append((reason, absolute(gap - gap.value) > 0.005))
        return page.across(
            "Without them", *(first - total(rest) for first, *rest in zip(*rows, strict=True)), bold=True
        )

    def _horizon_for(self, amount: Term, base: Term | None) -> Term:
        """Return the horizon that `amount / base` earns, or that `amount` earns if it is already a ratio.

        Amounts are compared in cents and never divided, so a company exactly on a threshold gets the right band.
        """

        def margin(threshold: Term) -> Term:
            if base is None:
                return rounded(amount - threshold, 10)
            return rounded(rounded(amount, 2) - threshold * rounded(base, 2), 4)

        full, reduced = map(margin, self._thresholds)
        lower_is_better = self.test["band_source"] == "dta_to_surplus"
        wide, narrow = (full < 0, reduced <= 0) if lower_is_better else (full > 0, reduced >= 0)
        return when(wide, self._horizons[0], when(narrow, self._horizons[1], 0))

    def _band(self, surplus: Term, capital: Term) -> Term:
        """Write the band, set `self.horizon`, and return the cap rate."""
        page, test, given, source = self.page, self.test, self.given, self.test["band_source"]
        page.header("The band", "Wider limits", "Narrower limits")
        terms = [rule_at(f"limits.{tier}", self.model.year) for tier in ("full", "reduced")]
        self._horizons = page.across("Years", *(Fixed(rule["years"], "plain") for rule in terms))
        rates = page.across("Share of adjusted surplus", *(Fixed(rule["cap"], "percent") for rule in terms))
        horizon = self._horizons[1] if source == "regime" else UNKNOWN
        if test["regime"] == "ssap101" and source in BAND_SOURCES:
            rule = rule_at(_BAND_RULES.get(source, "band.rbc"), self.model.year)
            label = "Under, and up to" if source == "dta_to_surplus" else "Over, and from"
            self._thresholds = page.across(label, *(Fixed(rule[name], "percent") for name in ("full", "reduced")))
            page.header("This company", "")
            if source == "dta_to_surplus":
                amount, base = page.line("Adjusted gross DTA less line 2(a)", self._beyond_carryback), surplus
            elif source == "ex_dta_ratio":
                charge = ZERO if self.filed.known else given["dta_charge_in_acl"].otherwise(0)
                amount, base = (
                    capital,
                    page.line("ACL" if self.filed.known else "ACL before the DTA charge", given["acl"] - charge),
                )
            else:
                amount, base = given[source], None
            self._base, ratio = base, amount if base is None else when(base < 0.005, "n/a", amount / base)
            if self.filed.known or base is None:
                self.ratio = page.line(BAND_SOURCES[source], Published(ratio, test["band_ratio"], "fine_percent"))
                self.model.compare(BAND_SOURCES[source], self.ratio, "fine_percent")
            else:
                page.line(f"{BAND_SOURCES[source]}, before closing", Formula(ratio, "fine_percent"))
            horizon = self._horizon_for(amount, base)
        elif source in BAND_SOURCES:
            self.ratio = page.line(BAND_SOURCES[source], Fixed(test["band_ratio"], "fine_percent"))
        self.horizon = page.line("Horizon, in years", Published(horizon, test["horizon_years"], "plain"), bold=True)
        rate = when(self.horizon.equals(self._horizons[0]), rates[0], when(self.horizon > 0, rates[1], 0))
        self.model.compare("Horizon, in years", self.horizon, "plain")
        return self.model.compare(
            "Cap rate", page.line("Cap rate", Published(rate, test["cap_rate"], "percent"), True), "percent"
        )

    def _cap(self, surplus: Term, rate: Term) -> None:
        """Write adjusted surplus and the surplus limit of line 2(b)2."""
        page, test, lines, source = self.page, self.test, self.lines, self.test["cap_source"]
        limit = when(self.horizon.otherwise(1) > 0, self.given["filed_surplus_limit"], 0)
        if source == "prior_adjusted_surplus":
            surplus = self.given[source]
        elif not self.filed.known and surplus.known:
            # A net DTL lowers surplus and so the cap, which in turn changes the net DTL.
            # These formulas solve for both at once, to avoid a circular reference.
            floor = lines["adjusted_gross_dta"][0] + lines["carryback_dta"][1] - lines["dtl"][0]
            cap = rate * positive(surplus + floor) / (ONE - rate) if source == "adjusted_surplus" else limit
            net = least(0, self.net_before_test, floor + least(lines["realizable_dta"][1], cap))
            surplus += page.row("   Net DTL that surplus will bear", None, None, net.otherwise(0))[3]
        self.adjusted_surplus = page.row(
            "   Adjusted surplus", None, None, Published(surplus, test["adjusted_surplus"])
        )[3]
        if source != "filed_surplus_limit":
            limit = rate * positive(self.adjusted_surplus.otherwise(0))
            if not self.adjusted_surplus.known and self.horizon.known:
                self.model.stale_when.append(("The band now allows a cap, but there is no surplus", self.horizon > 0))
        self.cap = page.row("2(b)2 Surplus limit", None, None, Published(limit, test["surplus_limit"]))[3]
        self.model.compare("Adjusted surplus", self.adjusted_surplus)
        self.model.compare("2(b)2 Surplus limit", self.cap)

    def _after_booking(self, surplus: Term, capital: Term, net: Term) -> None:
        """Write the ratio that open books will show once the DTA is booked, and flag it if the band would fall."""
        page, source, statement = self.page, self.test["band_source"], self.model.company.statement
        page.header("Once the books are closed", "Surplus", "TAC")
        others = self.given["edp"] + positive(self.given["goodwill"])
        page.across("With the computed DTA", surplus + others + net, capital + net)
        if source not in ("ex_dta_ratio", "dta_to_surplus") or self._base is None:
            return
        liability = least(0, net.otherwise(0))
        if source == "dta_to_surplus":
            amount, base = self._beyond_carryback, surplus + liability
        else:
            rule, year = f"naic_charge.{statement['segment']}", pl.lit(self.model.year)
            factor, own = (self.model.law(in_force(rule, name, year)) for name in ("factor", "own_return_factor"))
            charge = self.lines["carryback_dta"][2] * (own if statement["files_own_return"] else factor)
            charge = page.line(
                "The NAIC's charge on lines 2(a) and 2(b)", charge + self.lines["future_dta"][2] * factor
            )
            acl = (self._base + charge * SHARE_IN_ACL).otherwise(self.given["acl"])
            amount, base = capital + liability, page.line("ACL with half of that charge", acl)
        ratio = Published(when(base < 0.005, "n/a", amount / base), self.test["band_ratio"], "fine_percent")
        self.ratio = self.model.compare(BAND_SOURCES[source], page.line(BAND_SOURCES[source], ratio), "fine_percent")
        supported = page.line("The horizon that it supports", Formula(self._horizon_for(amount, base), "plain"))
        self.model.stale_when.append(("Closing the books would lower the band", supported < self.horizon))
