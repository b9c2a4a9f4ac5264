-- The rows behind the views. A client cannot read a schema that has its file's name, so this one has an unlikely name.
CREATE SCHEMA dtaflow_store;

-- A finding about the results is stored once, and belongs to each run from first_run to last_run. While it holds,
-- last_run is null. Those that are `absent` are about a column that a file lacks, and each run tells them as one.
CREATE TABLE dtaflow_store.findings AS
SELECT run_id AS first_run, run_id AS last_run, false AS absent, * EXCLUDE (run_id) FROM audit.findings;

DROP TABLE audit.findings;
DROP TABLE audit.standing_findings;

CREATE VIEW audit.findings AS
SELECT run_id, severity, code, file, sheet, "row", "column", cell, input, field, company_id, year, subject, message
FROM dtaflow_store.findings AS kept
JOIN audit.runs ON run_id >= first_run AND run_id <= coalesce(last_run, 9223372036854775807)
WHERE NOT absent
ORDER BY run_id, severity, first_run DESC, kept.rowid;
