-- The companies whose action level in year $1 changes in a scenario, with ACL held or with ACL reset.
SELECT results.*, company_name, segment
FROM mart.scenario_results AS results
JOIN {chosen} USING (company_id, year)
WHERE year = $1 AND chosen.level = 'company'
    AND (action_level <> action_level_before OR action_level_if_reset <> action_level_before)
ORDER BY scenario, rbc_ratio, company_id
