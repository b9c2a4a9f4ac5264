"""Closing from a trial balance, and posting its journal. Every company is invented, and every figure model-worked.

The ledger below has income of 5,100 and gains of 600. Add half the meals (50), take 75% of the exempt interest (600)
and 37.5% of the dividends (150), and add the rise in 20% of unearned premium (400) and in accruals (300): taxable
income is 5,700, and the tax 1,197, of which 126 is on gains. The ledger has booked 700.

Deductible differences go from 4,600 to 5,400 and taxable ones from 2,000 to 3,000. So the DTA goes from 966 to 1,134
and the DTL from 420 to 630: a net 546 becomes 504, by a change in deferred tax of 168 less 210 on unrealized gains.
"""

import csv
from collections import Counter

import polars as pl
import pytest
from pytest import approx

import dtaflow

# Each account's balance in 2023 and 2024, and its row of the map.
LEDGER = {
    "1000": (109_000, 115_000, None),
    "1110": (2_000, 3_000, {"item": "Stocks", "tax_share": 0, "character": "capital", "through": "unrealized"}),
    "1390": (-300, -400, {"item": "Nonadmitted", "tax_share": 0, "through": "nonadmitted", "reversal_years": 1}),
    "1800": (546, 546, {"role": "deferred_tax"}),
    "2000": (-48_000, -49_300, None),
    "2100": (-18_000, -20_000, {"item": "Unearned premium", "tax_share": 0.8, "reversal_years": 1}),
    "2200": (-500, -700, {"item": "Accruals", "tax_share": 0, "reversal_years": 1}),
    "2210": (-200, -300, {"item": "Accruals", "tax_share": 0, "reversal_years": 3}),
    "2900": (0, -700, {"journal_line": "tax_payable"}),
    "3000": (-44_546, -42_146, {"role": "surplus"}),
    "4000": (0, -43_000, {"role": "income"}),
    "4110": (0, -800, {"role": "income", "kind": "tax_exempt"}),
    "4120": (0, -400, {"role": "income", "kind": "dividends"}),
    "4500": (0, -600, {"role": "realized_gains"}),
    "5000": (0, 39_000, {"role": "income"}),
    "5200": (0, 100, {"role": "income", "item": "Meals", "tax_share": 0.5}),
    "6000": (0, 700, {"role": "current_tax"}),
}


def named(role, line, last=0, now=0):
    return (last, now, {"role": role, "journal_line": line})


APART = {
    "1800": named("deferred_tax", "dta", 966, 966),
    "1890": named("deferred_tax", "nonadmitted_dta"),
    "2800": named("deferred_tax", "dtl", -420, -420),
    "3100": named("surplus", "surplus_deferred"),
    "3200": named("surplus", "surplus_unrealized"),
    "=3300": named("surplus", "surplus_nonadmitted"),
    "6100": named("current_tax", "gains_tax"),
}
# Under 200% of ACL, and with no refund to be had, only the DTA that offsets the DTL is admitted, so 504 is not.
WEAK = {"acl": 40_000, "parent_refund_limit": 0}


def company(name, changes=None, statement=None, posted=(), years=(2023, 2024)):
    """Return one company's input rows. `posted` are (account, debit) pairs that are added to 2024's balances."""
    ledger, added = LEDGER | (changes or {}), Counter()
    for account, debit in posted:
        added[account] += debit
    moved = sum(debit for account, debit in added.items() if account < "3000")
    own = {"company_id": name}
    statements = {
        2023: {"tac": 44_546, "net_admitted_dta": 546, "nonadmitted_dta": 0},
        2024: {"tac": 47_146 + moved} | (statement or {}),
    }
    balances = [
        (year, account, row[year > 2023] + added[account] * (year > 2023))
        for year in years
        for account, row in ledger.items()
    ]
    return {
        "statements": [own | {"year": y, "segment": "pc", "acl": 5_000} | row for y, row in statements.items()],
        "trial_balance": [own | {"year": y, "account": a, "balance": b} for y, a, b in balances if b],
        "account_map": [own | {"account": a, "role": "balance_sheet"} | row[2] for a, row in ledger.items() if row[2]],
        "tax_years": [
            own | {"year": 2024, "tax_year": y, "income_before_reversals": 9_000} for y in (2025, 2026, 2027)
        ],
    }


def frames(*companies):
    rows = {name: [row for own in companies for row in own[name]] for name in companies[0]}
    # The rows of role surplus are beaten wherever they match, by a longer prefix or by the company's own row.
    general = {"1*": "balance_sheet", "2*": "surplus", "20*": "balance_sheet", "5200": "surplus"}
    rows["account_map"] += [{"company_id": "*", "account": a, "role": role} for a, role in general.items()]
    return {name: pl.DataFrame(own, infer_schema_length=None, strict=False) for name, own in rows.items()}


def journal(tables, name):
    rows = tables["journal_to_post"].filter(company_id=name)
    return rows.select("account", pl.col("debit") - pl.col("credit")).rows()


def figure(tables, table, name, column, **where):
    return tables[table].filter(company_id=name, year=2024, **where)[column].item()


def messages(tables, name, code):
    return " ".join(tables["findings"].filter(company_id=name, code=code)["message"])


def remap(account, **columns):
    return {account: (*LEDGER[account][:2], LEDGER[account][2] | columns)}


CURRENT = [("6000", 497), ("2900", -497)]
DEFERRED = [("1800", 168), ("2800", -210), ("3200", 210), ("3100", -168)]
# Each company's changes to the ledger and the statement, and its journal.
POSTINGS = {
    "netted": ({}, {}, [*CURRENT, ("1800", -42), ("3000", 42)]),
    "netted-weak": ({}, WEAK, [*CURRENT, ("1800", -42), ("3000", 42), ("3000", 504), ("1800", -504)]),
    "apart": (APART, {}, [("6000", 371), ("6100", 126), ("2900", -497), *DEFERRED]),
    "apart-weak": (
        APART,
        WEAK,
        [("6000", 371), ("6100", 126), ("2900", -497), *DEFERRED, ("=3300", 504), ("1890", -504)],
    ),
    "net-dta": (
        {"1800": named("deferred_tax", "net_dta", 546, 546), "1890": APART["1890"]},
        WEAK,
        [*CURRENT, ("1800", -42), ("3000", 42), ("3000", 504), ("1890", -504)],
    ),
}


@pytest.fixture(scope="module")
def tables():
    no_differences = {account: (*LEDGER[account][:2], None) for account in ("1110", "1390")}
    no_differences |= {account: (*LEDGER[account][:2], {"tax_share": 1}) for account in ("2100", "2200", "2210")}
    closed = {account: (0, 0, row[2]) for account, row in LEDGER.items() if account >= "4"}
    no_statement = company("no-statement")
    no_statement["statements"].pop()
    inputs = frames(
        *(company(name, changes, statement) for name, (changes, statement, _) in POSTINGS.items()),
        *(company(f"{name} posted", *posting) for name, posting in POSTINGS.items()),
        company("stale", {}, {"tac": 47_146}, POSTINGS["netted"][2]),
        company("interim", APART, {}, [("1800", 100), ("3100", -100)]),
        company("unnamed", {"1800": (966, 966, LEDGER["1800"][2]), "2800": (-420, -420, LEDGER["1800"][2])}),
        company("typed", statement={"pretax_income": 5_200}),
        company("filed", statement={"net_admitted_dta": 504, "nonadmitted_dta": 0}),
        company(
            "credit", {"6000": (0, 800, LEDGER["6000"][2]), "6200": (0, -100, LEDGER["6000"][2] | {"kind": "credit"})}
        ),
        company("none", no_differences),
        company("closed", closed | {"3000": (-44_546, -47_146, {"role": "surplus"})}),
        no_statement,
    )
    return dtaflow.calculate(**inputs)


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """Return a warehouse from a run on files, some of whose companies have errors."""
    faults = {f"7{n:03}": (0, 1, None) for n in range(12)} | remap("4000", is_guess=True)
    faults |= {"7999": (0, 0.25, None)} | remap("2210", character="capital") | remap("5000", kind="credit")
    no_statement = company("no-statement")
    no_statement["statements"].pop()
    inputs = frames(
        company("A", APART, WEAK),
        company("unnamed", remap("2900", journal_line=None)),
        company("no-ledger") | {"trial_balance": []},
        company("faulty", faults),
        company("late", {"7000": (5, 0, None), "7001": (-5, 0, None)}, years=(2023, 2024, 2025)),
        no_statement,
    )
    folder, path = tmp_path_factory.mktemp("ledgers"), tmp_path_factory.mktemp("out") / "dta.duckdb"
    for name, rows in inputs.items():
        rows.write_csv(folder / f"{name}.csv")
    dtaflow.run(folder, warehouse=path, engine="local")
    return path


@pytest.fixture(scope="module")
def published(warehouse):
    names = ("mart.tax_provision", "mart.journal_to_post", "audit.findings")
    return {name.split(".")[1]: dtaflow.query(f"FROM {name}", warehouse=warehouse) for name in names}


def test_the_ledger_gives_the_statement_and_the_tax(tables):
    tie = tables["ledger_tie"].filter(company_id="netted", year=2024)
    assert dict(tie.select("figure", "ledger").rows()) == {
        **{"debits": 158_346, "credits": 158_346, "surplus": 47_146, "dta_in_surplus": 546},
        **{"pretax_income": 5_100, "realized_gains": 600, "current_tax_in_surplus": 700},
    }
    columns = ("taxable_income", "current_tax", "change_in_deferred", "unrealized_tax", "unexplained")
    assert [figure(tables, "tax_provision", "netted", name) for name in columns] == approx([5_700, 1_197, 168, 210, 0])


def test_an_items_accounts_add_up_and_each_runs_off_over_its_own_years(tables):
    columns = ("amount", "reversal_1", "reversal_2", "reversal_3")
    accruals = [figure(tables, "differences", "netted", name, item="Accruals") for name in columns]
    assert accruals == approx([700 + 300, 700 + 100, 100, 100])


def test_the_companys_own_row_and_then_the_longest_prefix_wins(tables):
    accounts = tables["ledger_accounts"].filter(company_id="netted", year=2024)
    matched = {account: rest for account, *rest in accounts.select("account", "mapped_by", "role").rows()}
    assert (matched["2000"], matched["5200"]) == (["20*", "balance_sheet"], ["5200", "income"])


def test_a_typed_figure_wins_with_a_warning_of_the_gap(tables):
    assert figure(tables, "tax_provision", "typed", "current_tax") == approx(1_197 + 21)
    assert figure(tables, "ledger_tie", "typed", "gap", figure="pretax_income") == 100
    assert "a gap of 100" in messages(tables, "typed", "typed_overrides_derived")


def test_a_credit_in_a_tax_account_lowers_the_tax_and_takes_no_posting(tables):
    assert figure(tables, "tax_provision", "credit", "current_tax") == approx(1_097)
    assert journal(tables, "credit")[:2] == [("6000", 397), ("2900", -397)]


def test_a_year_with_no_differences_still_closes(tables):
    assert figure(tables, "tax_provision", "none", "current_tax") == approx(0.21 * 5_000)


def test_a_year_with_no_statement_closes_as_the_company_was(tables):
    assert figure(tables, "tax_provision", "no-statement", "current_tax") == approx(1_197)
    assert "as it was in 2023" in messages(tables, "no-statement", "statement_assumed")
    assert journal(tables, "no-statement") == CURRENT
    assert "no deferred tax" in messages(tables, "no-statement", "journal_incomplete")


def test_a_closed_ledger_gives_surplus_but_no_income(tables):
    assert [figure(tables, "statements", "closed", name) for name in ("surplus", "pretax_income")] == [47_146, None]
    assert messages(tables, "closed", "ledger_closed")


def test_every_fault_is_reported_at_once(published):
    assert all(f"7{n:03}" in messages(published, "faulty", "unmapped_account") for n in (*range(12), 999))
    assert "4000" in messages(published, "faulty", "unreviewed_guess")
    assert "out of balance by 12.25" in messages(published, "faulty", "out_of_balance")
    assert "2200, 2210" in messages(published, "faulty", "item_conflict")
    assert "needs the role current_tax" in messages(published, "faulty", "invalid_value")


@pytest.mark.parametrize("name", ["faulty", "late"])
def test_no_tax_is_published_from_or_after_a_ledger_that_cannot_close(published, name):
    assert published["tax_provision"].filter(company_id=name)["current_tax"].count() == 0
    assert journal(published, name) == []


def test_the_years_after_an_unclosed_one_say_why(published):
    assert published["findings"].filter(company_id="late", code="earlier_year_not_closed")["year"].to_list() == [
        2024,
        2025,
    ]


@pytest.mark.parametrize("name", POSTINGS)
def test_the_journal_is_what_is_left_and_posting_it_changes_no_figure(tables, name):
    assert journal(tables, name) == POSTINGS[name][2]
    assert journal(tables, f"{name} posted") == []
    for table, columns in [("tax_provision", None), ("admissibility", ["net_admitted_dta", "adjusted_surplus"])]:
        before, after = (tables[table].filter(company_id=own, year=2024) for own in (name, f"{name} posted"))
        columns = columns or before.drop("company_id").columns
        assert after.select(columns).row(0) == approx(before.select(columns).row(0))
    codes = tables["findings"].filter(pl.col("company_id").is_in([name, f"{name} posted"]))["code"]
    assert not [code for code in codes if code.startswith(("journal_", "tac_", "ledger_"))]


def test_what_an_interim_posting_leaves_goes_to_deferred_tax_with_a_warning(tables):
    assert journal(tables, "interim")[3:] == [("1800", 68), ("2800", -210), ("3100", 142)]
    assert "unrealized gains is 210" in messages(tables, "interim", "journal_split_unknown")


def test_accounts_that_the_map_does_not_tell_apart_are_left_blank(tables):
    assert journal(tables, "unnamed") == [*CURRENT, (None, -42), ("3000", 42)]
    assert "dta, allowance, dtl" in messages(tables, "unnamed", "journal_account_unknown")


def test_tac_or_a_ledger_from_before_the_posting_is_pointed_out(tables):
    assert "47,146" in messages(tables, "stale", "tac_may_be_stale")
    assert "filed as 504, but the trial balance holds 546" in messages(tables, "filed", "ledger_not_posted")


def test_the_journal_is_written_as_csv_or_refused(warehouse):
    out = dtaflow.report(warehouse.with_name("journal.csv"), company="A", warehouse=warehouse)
    header, first, *_, surplus, _ = csv.reader(out.read_text().splitlines())
    assert header == ["date", "journal", "account", "description", "debit", "credit"]
    assert first[:3] + first[4:] == ["2024-12-31", "TAX-2024-CURRENT-TAX", "6000", "371.00", ""]
    assert surplus[2] == "'=3300"
    for refusal, options in {
        "lacks an account for: tax_payable": {"company": "unnamed"},
        "no trial balance": {"company": "no-ledger"},
        "has no deferred tax": {"company": "no-statement"},
        "was not closed": {"company": "A", "year": 2023},
        "of one company": {},
    }.items():
        with pytest.raises(dtaflow.DtaflowError, match=refusal):
            dtaflow.report(out, warehouse=warehouse, **options)
