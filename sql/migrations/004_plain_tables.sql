-- Findings become a table again, with a row for each run in which a finding held.
CREATE TABLE audit.findings_table AS FROM audit.findings;
DROP VIEW audit.findings;
ALTER TABLE audit.findings_table RENAME TO findings;
DROP TABLE dtaflow_store.findings;

-- Format 3 kept three more tables as views, which format 1 did not. Only `warehouse.migrate` can tell which it has, so
-- it runs queries/view_to_table.sql for each such view, and then queries/drop_store.sql.

-- How each file was loaded, which decides what it takes back from the earlier versions of its path.
ALTER TABLE audit.files ADD COLUMN reload BOOLEAN;
ALTER TABLE audit.files ADD COLUMN replace BOOLEAN;
ALTER TABLE audit.files ADD COLUMN earlier_path VARCHAR;
CREATE TABLE audit.ranks (source_id BIGINT, "row" BIGINT, field VARCHAR, precedence BIGINT);
