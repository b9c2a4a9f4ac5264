-- Company $1's capital position in the five years up to $2.
-- A warehouse that an earlier release wrote has no ex_dta_ratio_once_closed until its next run.
SELECT positions.*, rbc_ratio, coalesce(ex_dta_ratio_once_closed, ex_dta_ratio) AS ex_dta_ratio, action_level
FROM mart.positions
LEFT JOIN (FROM mart.rbc WHERE method = 'naic') USING (company_id, year)
WHERE company_id = $1 AND year BETWEEN $2 - 4 AND $2
ORDER BY year
