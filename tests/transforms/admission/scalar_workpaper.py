"""Parts (a) and (b) for one company, worked as a preparer would: year by year, refiling after a capital carryback."""


def rate_of(tax_year):
    return 0.35 if tax_year <= 2017 else 0.21


def loss_law(status, tax_year):
    """Years back, years forward, and the share of income that the loss may take."""
    if status == "nonlife" or (status == "other" and tax_year <= 2017):
        return (2, 20, 1.0) if tax_year > 1997 else (3, 15, 1.0)
    return (3, 15, 1.0) if tax_year <= 2017 else (0, 999, 0.8)


class Returns:
    """The returns up to `last`, given the capital losses that later years send `back` to each."""

    def __init__(self, case, ordinary, gains, losses, back, last):
        self.case, self.losses, self.limit = case, [loss | {"used": 0} for loss in losses], 0
        self.as_filed = {year: sum(paid) / rate_of(year) for year, paid in case["paid"].items()}
        self.gains = {year: paid[1] / rate_of(year) - back.get(year, 0) for year, paid in case["paid"].items()}
        self.income = {year: income - back.get(year, 0) for year, income in self.as_filed.items()}
        self.before_losses = dict(self.income)
        for now in range(case["year"] + 1, last + 1):
            k = now - case["year"]
            self.file(now, ordinary[k], gains[k], back.get(now, 0), back.get(("from", now), 0))

    def file(self, now, ordinary, gain, received, sent):
        if now > self.case["changed"]:
            self.limit += self.case["limit"]
        if gain < 0:
            self.losses.append({"character": "capital", "origin": now, "left": -gain - sent, "law": (3, 5, 1.0)})
        gain = max(gain, 0)
        self.gains[now] = gain - self.use("capital", now, gain, 1.0) - received
        income = self.before_losses[now] = ordinary + self.gains[now]
        if income < 0:
            law, loss, income = loss_law(self.case["status"], self.case["year"] + 1), -income, 0
            for earlier in range(now - law[0], now):
                used = min(loss, self.income[earlier])
                self.income[earlier] -= used
                loss -= used
            self.losses.append({"character": "ordinary", "origin": now, "left": loss, "law": law})
        income -= self.use("ordinary", now, income, 1.0)
        self.income[now] = income - self.use("ordinary", now, 0.8 * income, 0.8)

    def use(self, character, now, room, share):
        total = 0
        for loss in sorted(self.losses, key=lambda loss: loss["origin"]):
            if loss["character"] == character and loss["law"][2] == share and now <= loss["origin"] + loss["law"][1]:
                used = min(loss["left"], room - total)
                if loss.get("schedule"):
                    used = min(used, sum(loss["schedule"][: now - self.case["year"]]) - loss["used"])
                if loss["origin"] <= self.case["changed"] < now:
                    used = min(used, self.limit)
                    self.limit -= used
                loss["left"], loss["used"] = loss["left"] - used, loss.get("used", 0) + used
                total += used
        return total

    def refund(self):
        return sum((filed - self.income[year]) * rate_of(year) for year, filed in self.as_filed.items())


def refiled(case, ordinary, gains, losses, years):
    back = {}
    for k in range(1, years + 1):
        now, loss = case["year"] + k, max(-gains[k], 0)
        so_far = Returns(case, ordinary, gains, losses, back, now - 1)
        for earlier in range(now - 3, now):
            used = max(min(loss, so_far.gains[earlier], so_far.before_losses[earlier]), 0)
            back[earlier], loss = back.get(earlier, 0) + used, loss - used
        back["from", now] = max(-gains[k], 0) - loss
    return Returns(case, ordinary, gains, losses, back, case["year"] + years)


def tax(case, deducted, losses, with_credits):
    def after(before, character):
        return {k: value - (character in deducted) * case["reversals"][character][k] for k, value in before.items()}

    returns = refiled(case, after(case["income"], "ordinary"), after(case["gain"], "capital"), losses, case["horizon"])
    total = -min(returns.refund(), case["parent"])
    for k in range(1, case["horizon"] + 1):
        due = returns.income[case["year"] + k] * rate_of(case["year"] + 1)
        total += max(due - with_credits * case["credits"][k], 0)
    return total


def carryback_and_realizable(case):
    """Each as (ordinary, capital), for a company with far more DTA than reverses."""
    year, rate, parent, refunded = case["year"], rate_of(case["year"] + 1), case["parent"], 0
    counted, parts = {character: dict.fromkeys((1, 2, 3), 0) for character in ("capital", "ordinary")}, {}
    for character, window in (("capital", 3), ("ordinary", loss_law(case["status"], year + 1)[0])):
        years = range(1, min(window, case["reversal_years"]) + 1)
        counted[character] |= {k: -case["reversals"][character][k] for k in years}
        refund = refiled(case, counted["ordinary"], counted["capital"], [], 3).refund() - refunded
        parts[character] = min(refund, -rate * sum(counted[character].values()), parent)
        parent, refunded = parent - parts[character], refund

    losses = [loss for loss in case["losses"] if loss["origin"] + loss["law"][1] > year]
    without = tax(case, (), [], False)
    capital_only = tax(case, ("capital",), [loss for loss in losses if loss["character"] == "capital"], False)
    with_all = tax(case, ("capital", "ordinary"), losses, True)
    realizable = []
    for character, saved, credits in (
        ("ordinary", capital_only - with_all, 1e5),
        ("capital", without - capital_only, 0),
    ):
        reversals = sum(case["reversals"][character][k] for k in range(1, case["horizon"] + 1))
        at_stake = rate * (reversals + sum(loss["left"] for loss in losses if loss["character"] == character))
        realizable.append(max(min(saved, at_stake + credits * case["has_credit"]) - parts[character], 0))
    return (parts["ordinary"], parts["capital"]), tuple(realizable)
