-- The DTA from unearned premium and loss discounting up to year $1: companies added up, and each industry row alone.
SELECT segment, CASE level WHEN 'company' THEN 'companies' ELSE company_id END AS population, year,
    sum(unearned_premium_dta) AS unearned_premium_dta, sum(loss_discount_dta) AS loss_discount_dta
FROM mart.dta_drivers
JOIN {chosen} USING (company_id, year)
WHERE year <= $1 AND level <> 'group'
GROUP BY ALL
ORDER BY ALL
