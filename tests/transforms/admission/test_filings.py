"""Real Note 9 disclosures, each against the result that its README states."""

from pytest import approx
from support import one, rows_of, shared

import dtaflow


def test_every_real_filing_gives_its_stated_result():
    result = dtaflow.run(shared("filings/note9.csv"))
    tested, rbc = dtaflow.query("FROM mart.admissibility"), dtaflow.query("FROM mart.rbc WHERE method = 'dtabg'")

    def filing(company_id, year):
        return one(tested, company_id=company_id, year=year)

    assert result.status == 0
    assert tested.height == 8
    assert rows_of(
        "SELECT company_id, year FROM mart.statements ANTI JOIN mart.admissibility USING (company_id, year) ORDER BY 1"
    ) == [("aspida", 2025), ("camico", 2008)]
    assert result.findings.filter(code="filed_mismatch").select("company_id", "year").rows() == [("forethought", 2022)]
    assert filing("forethought", 2022)["difference_from_filed"] == -30_966_306
    assert (tested["difference_from_filed"].abs() < 1).sum() == 7

    commonwealth = filing("commonwealth", 2022)
    assert commonwealth["future_dta_capital"] == 0
    assert commonwealth["surplus_limit"] - 571_233_027 == approx(1.1e6, abs=0.05e6)
    for company_id, year, capital in [("commonwealth", 2025, 289_578_483), ("first-allmerica", 2024, 2_267_578)]:
        assert filing(company_id, year)["binding_limit"] == "surplus_limit"
        assert filing(company_id, year)["future_dta_capital"] == capital
    assert filing("aspida", 2024)["band_source"] == "filed_ex_dta_ratio"
    assert filing("athene", 2024)["surplus_limit"] == 553_870_855
    assert (filing("camico", 2009)["regime"], filing("camico", 2009)["surplus_limit"]) == ("ssap10r", 2_710_000)
    assert round(one(rbc, company_id="camico", year=2009)["dtabg_ratio"], 3) == 2.029
    weak = one(rbc, company_id="camico", year=2008)
    assert (round(weak["dtabg_ratio"], 3), weak["dta_charge"], weak["capital_deduction"]) == (1.953, 0, 4_811_000)
