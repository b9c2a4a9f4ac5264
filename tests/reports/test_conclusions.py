"""What the openings of the study and of a company's report conclude. The companies are invented."""

import html

import pytest
from support import write_csv

import dtaflow
from dtaflow.flows.outputs import write_report
from dtaflow.transforms.rules import rulebook

# TAC, net admitted DTA and combined ratio. ACL is 10,000, and a P&C company under 300% fails the trend test above 120%.
FIGURES = {
    "Propped": (32_000, 5_000, 1.3),
    "Société": (40_000, 5_000, 0.9),
    "Trending": (25_000, -700, 1.3),
    "Close": (19_996, 0, 0.9),
    "Weak": (12_000, None, 0.9),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conclusions")
    common = {"year": 2024, "segment": "pc", "surplus": 50_000, "acl": 10_000}
    rows = [
        common | {"company_id": name, "tac": tac, "net_admitted_dta": dta, "combined_ratio": combined}
        for name, (tac, dta, combined) in FIGURES.items()
    ]
    life = {"year": 2024, "segment": "life", "surplus": 100, "net_admitted_dta": 1}
    others = [life | {"company_id": "Life 1"}, life | {"company_id": "Life 2"}]
    others.append(life | {"company_id": "Lost", "segment": "p&c", "surplus": "ten"})
    dtaflow.run(
        write_csv(folder / "a.csv", rows), write_csv(folder / "others.csv", others), warehouse=folder / "w.duckdb"
    )
    write_report(folder / "w.duckdb", folder / "study.html", segment="pc")
    return folder


def test_the_study_applies_the_trend_test_and_names_a_tie(folder):
    page = (folder / "study.html").read_text(encoding="utf-8")
    assert "1 other company would be at an action level: Propped. Propped would fail the trend test" in page
    assert "Trending failed the trend test" in page
    assert "Propped and Société tie for leaning most on the net admitted DTA, each at 10.0%" in page


def test_a_narrowed_study_has_only_the_findings_that_may_apply_to_it(folder):
    page = html.unescape((folder / "study.html").read_text(encoding="utf-8"))
    assert "5 rows need it.) This is about the whole file, not only its P&C companies." in page
    assert "others.csv, column" not in page
    assert "The inputs had 1 error" in page and "[Lost 2024]" in page


@pytest.mark.parametrize(
    ("company", "said"),
    [
        ("Propped", "270.0%, which would put the company at the company action level because the trend test fails"),
        ("Trending", "<dt>Net DTL</dt><dd>700.00</dd>"),
        ("Close", "199.96%, which puts the company at the company action level."),
        ("Weak", "The DTA is unknown, and so is the action level without it."),
    ],
)
def test_a_companys_opening(folder, company, said):
    write_report(folder / "w.duckdb", folder / "one.html", company_id=company)
    assert said in (folder / "one.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("from_year", "threshold"), [(2024, "210%"), (2025, "200%")])
def test_the_study_quotes_the_rules_of_its_own_year(folder, monkeypatch, from_year, threshold):
    for name, change in {"action_level": {"company_action": 2.1}, "band.rbc": {}, "dtabg_charge": {}}.items():
        versions = rulebook()[name]
        monkeypatch.setitem(rulebook(), name, [*versions, versions[-1] | change | {"from_year": from_year}])
    write_report(folder / "w.duckdb", folder / "dated.html")
    assert f"despite a ratio of {threshold} or more" in (folder / "dated.html").read_text(encoding="utf-8")


def test_the_list_sorts_by_severity_and_ignores_accents(browser, folder):
    page = browser.new_page()
    page.goto((folder / "study.html").as_uri())
    ids = page.locator("table.list tbody td:first-child")
    page.get_by_role("button", name="Action level").click()
    assert ids.all_inner_texts() == ["Weak", "Close", "Trending", "Propped", "Société"]
    page.get_by_role("searchbox").fill("societe")
    assert ids.all_inner_texts() == ["Société"]
