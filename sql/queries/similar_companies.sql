-- A few companies whose id or name contains the text $1.
SELECT DISTINCT company_id
FROM mart.statements
WHERE contains(lower(company_id), lower($1)) OR contains(lower(company_name), lower($1))
ORDER BY company_id
LIMIT 5
