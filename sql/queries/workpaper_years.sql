-- The company-years that have both a statement and a workpaper.
SELECT company_id, year
FROM mart.statements
SEMI JOIN (FROM history.differences WHERE status = 'current') USING (company_id, year)
ORDER BY company_id, year
