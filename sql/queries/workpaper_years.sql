-- The company-years that have a statement, and either typed differences or records from which they are derived.
SELECT company_id, year
FROM mart.statements
SEMI JOIN (
    SELECT company_id, year FROM history.differences WHERE status = 'current'
    UNION SELECT company_id, year FROM history.trial_balance WHERE status = 'current'
    UNION SELECT company_id, year FROM history.unpaid_losses WHERE status = 'current'
    UNION SELECT company_id, year FROM history.life_reserves WHERE status = 'current'
    UNION SELECT company_id, year FROM history.investments WHERE status = 'current'
) USING (company_id, year)
ORDER BY company_id, year
