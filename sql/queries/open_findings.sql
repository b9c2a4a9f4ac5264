-- The last run's findings, and the errors of earlier runs that were not withdrawn, whose rows are still left out.
SELECT findings.*
FROM audit.findings AS findings
JOIN audit.runs AS runs USING (run_id)
WHERE run_id = (SELECT max(run_id) FROM audit.runs) OR (severity = 'error' AND withdrawn_by IS NULL)
QUALIFY run_id = max(run_id) OVER (PARTITION BY code, file, sheet, "row", field, company_id, year, message)
ORDER BY severity, file NULLS FIRST, sheet, "row" NULLS FIRST, company_id, year, subject, code, field, message
