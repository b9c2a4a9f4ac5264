-- One wide row for each company-year. `schemas.company_year` lists its columns.
CREATE OR REPLACE VIEW mart.company_year AS
SELECT {columns}
FROM mart.statements AS statements
LEFT JOIN mart.positions AS positions USING (company_id, year)
LEFT JOIN mart.admissibility AS admissibility USING (company_id, year)
LEFT JOIN (FROM mart.rbc WHERE method = 'naic') AS naic USING (company_id, year)
LEFT JOIN (FROM mart.rbc WHERE method = 'dtabg') AS dtabg USING (company_id, year)
LEFT JOIN (FROM mart.rbc WHERE method = 'dtabg_uncapped') AS dtabg_uncapped USING (company_id, year);
