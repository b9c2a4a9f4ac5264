-- The last run, and whether the warehouse holds the demo's invented companies.
SELECT *, bool_or(command = 'demo' AND rows_loaded > 0 AND withdrawn_by IS NULL) OVER () AS holds_demo
FROM audit.runs
ORDER BY run_id DESC
LIMIT 1
