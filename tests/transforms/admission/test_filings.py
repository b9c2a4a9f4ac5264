"""Real Note 9 disclosures, each against the result that its README states."""

import pytest
from pytest import approx
from support import calculate, one, rows_of, shared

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


def test_real_statements_give_their_filed_total_tax():
    result = dtaflow.run(*[shared(f"filings/statements/{name}-2025.pdf") for name in ("commonwealth", "forethought")])
    provisions = dtaflow.query("FROM mart.tax_provision WHERE year = 2025")
    figures = provisions.sort("company_id").select("change_in_deferred", "deferred_gap", "total_tax").rows()
    assert figures[0] == approx((153_904_470, 0, -27_000_615), abs=2)
    assert figures[1] == approx((345_338_957, 214_639_585, -50_095_602), abs=2)
    for code in ("deferred_gap", "line_2b_above_2b1"):
        assert result.findings.filter(code=code, year=2025)["company_id"].to_list() == ["91642"]


# Quoted from Note 9, the balance sheet and the five-year table of each company's public annual statement.
QUOTED = {
    "Commonwealth Annuity and Life Insurance Company, 2025": {
        **{"year": 2025, "surplus": 6_879_864_050, "tac": 8_339_747_271, "acl": 992_282_777},
        **{"gross_dta_ordinary": 807_290_287, "gross_dta_capital": 336_663_849},
        **{"dtl_ordinary": 129_876_222, "dtl_capital": 16_831_452},
        **{"realizable_ordinary": 632_591_784, "realizable_capital": 289_578_483},
        **{"net_admitted_dta": 897_373_572, "nonadmitted_dta": 99_872_890},
    },
    "First Allmerica Financial Life Insurance Company, 2024": {
        **{"year": 2024, "surplus": 136_894_566, "tac": 200_592_702, "acl": 24_180_778},
        **{"gross_dta_ordinary": 156_172_713, "gross_dta_capital": 7_558_592, "dtl_ordinary": 34_965_110},
        **{"realizable_ordinary": 32_988_520, "realizable_capital": 2_267_578},
        **{"net_admitted_dta": 17_855_813, "nonadmitted_dta": 110_910_382},
    },
    "Forethought Life Insurance Company, 2025": {
        **{"year": 2025, "surplus": 4_628_214_064, "tac": 5_254_907_913, "acl": 662_762_196},
        **{"gross_dta_ordinary": 553_924_436, "gross_dta_capital": 162_951_577},
        **{"dtl_ordinary": 128_697_825, "dtl_capital": 62_406_791},
        **{"realizable_ordinary": 489_482_160, "realizable_capital": 100_544_786},
        **{"net_admitted_dta": 525_771_397, "nonadmitted_dta": 0},
    },
}


@pytest.mark.parametrize("filing", QUOTED)
def test_a_quoted_filing_ties_both_as_filed_and_with_its_books_open(filing):
    filed = QUOTED[filing] | {"company_id": "filed", "segment": "life"}
    net, nonadmitted = filed["net_admitted_dta"], filed["nonadmitted_dta"]
    reopened = filed | {"company_id": "open", "dta_in_surplus": net, "net_admitted_dta": None, "nonadmitted_dta": None}
    tested = calculate(statements=[filed, reopened])["admissibility"]
    assert tested.select("net_admitted_dta", "nonadmitted_dta").rows() == [approx((net, nonadmitted), abs=2)] * 2
