"""Parts (a) and (b) for one company, written plainly, as a check on the vectorised version."""


def rate_of(tax_year):
    return 0.35 if tax_year <= 2017 else 0.21


def loss_law(status, tax_year):
    """Years back, years forward, and the share of income that the loss may take."""
    if status == "nonlife" or (status == "other" and tax_year <= 2017):
        return 2, 20, 1.0
    return (3, 15, 1.0) if tax_year <= 2017 else (0, 999, 0.8)


class Returns:
    """A company's tax returns, which losses amend."""

    def __init__(self, paid):
        self.income = {year: (ordinary + capital) / rate_of(year) for year, (ordinary, capital) in paid.items()}
        self.gains = {year: capital / rate_of(year) for year, (_, capital) in paid.items()}
        self.as_filed = dict(self.income)

    def carry_back(self, loss, year, window, capital):
        for earlier in range(year - window, year):
            room = self.income.get(earlier, 0)
            used = min(loss, room, self.gains.get(earlier, 0)) if capital else min(loss, room)
            if used:
                self.income[earlier] -= used
                self.gains[earlier] -= used * capital
                loss -= used
        return loss

    def refund(self):
        return sum((filed - self.income[year]) * rate_of(year) for year, filed in self.as_filed.items())


def tax(case, add_back, losses, with_credits):
    year, status = case["year"], case["status"]
    returns, losses = Returns(case["paid"]), [dict(loss) for loss in losses]
    for k in range(1, case["horizon"] + 1):
        now = year + k
        ordinary = case["income"][k] + ("ordinary" in add_back) * case["reversals"]["ordinary"][k]
        gain = case["gain"][k] + ("capital" in add_back) * case["reversals"]["capital"][k]
        losses.sort(key=lambda loss: loss["origin"])
        if gain < 0:
            left = returns.carry_back(-gain, now, 3, capital=True)
            losses.append({"character": "capital", "origin": now, "left": left, "law": (3, 5, 1.0)})
            gain = 0
        gain -= use(losses, "capital", now, gain, 1.0)
        income = ordinary + gain
        if income < 0:
            law = loss_law(status, year + 1)
            left = returns.carry_back(-income, now, law[0], capital=False)
            losses.append({"character": "ordinary", "origin": now, "left": left, "law": law})
            income = 0
        income -= use(losses, "ordinary", now, income, 1.0)
        income -= use(losses, "ordinary", now, 0.8 * income, 0.8)
        returns.income[now], returns.gains[now] = income, gain
    total = -min(returns.refund(), case["parent"])
    for k in range(1, case["horizon"] + 1):
        total += max(returns.income[year + k] * rate_of(year + 1) - with_credits * case["credits"][k], 0)
    return total


def use(losses, character, now, room, limit):
    total = 0
    for loss in losses:
        _, forward, share = loss["law"]
        if loss["character"] == character and share == limit and now <= loss["origin"] + forward:
            used = min(loss["left"], room - total)
            loss["left"] -= used
            total += used
    return total


def carryback_and_realizable(case):
    """Each as (ordinary, capital), for a company with far more DTA than reverses."""
    year, returns, parts = case["year"], Returns(case["paid"]), {}
    parent = case["parent"]
    for character, window in (("capital", 3), ("ordinary", loss_law(case["status"], year + 1)[0])):
        before = returns.refund()
        counted = {k: case["reversals"][character][k] for k in range(1, min(window, case["reversal_years"]) + 1)}
        for k, loss in counted.items():
            returns.carry_back(loss, year + k, window, character == "capital")
        parts[character] = min(returns.refund() - before, rate_of(year + 1) * sum(counted.values()), parent)
        parent -= parts[character]
    without = tax(case, ("ordinary", "capital"), [], False)
    capital_only = tax(case, ("ordinary",), [loss for loss in case["losses"] if loss["character"] == "capital"], False)
    saved = {"capital": without - capital_only, "ordinary": capital_only - tax(case, (), case["losses"], True)}
    order = ("ordinary", "capital")
    return tuple(parts[c] for c in order), tuple(max(saved[c] - parts[c], 0) for c in order)
