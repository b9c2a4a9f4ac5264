-- The tables of `staging` and `mart`, and the views, are made from the schemas on each run.
CREATE SCHEMA audit;
CREATE SCHEMA staging;
CREATE SCHEMA history;
CREATE SCHEMA mart;

CREATE TABLE audit.format (product VARCHAR, version INTEGER);

CREATE TABLE audit.runs (
    run_id BIGINT, started_at TIMESTAMP, command VARCHAR, version VARCHAR, engine VARCHAR, options VARCHAR,
    charge_basis VARCHAR, files_loaded BIGINT, files_skipped BIGINT, rows_read BIGINT, rows_loaded BIGINT,
    rows_set_aside BIGINT, errors BIGINT, warnings BIGINT, status BIGINT, withdrawn_by BIGINT
);

CREATE TABLE audit.files (
    run_id BIGINT, name VARCHAR, path VARCHAR, sha256 VARCHAR, options VARCHAR, status VARCHAR, reason VARCHAR,
    precedence BIGINT
);

CREATE TABLE audit.sources (
    source_id BIGINT, run_id BIGINT, file VARCHAR, sheet VARCHAR, input VARCHAR, precedence BIGINT
);

CREATE TABLE audit.source_columns (source_id BIGINT, field VARCHAR, caption VARCHAR, letter VARCHAR);

CREATE TABLE audit.set_aside (source_id BIGINT, "row" BIGINT);

CREATE TABLE audit.findings (
    run_id BIGINT, severity VARCHAR, code VARCHAR, file VARCHAR, sheet VARCHAR, "row" BIGINT, "column" VARCHAR,
    cell VARCHAR, input VARCHAR, field VARCHAR, company_id VARCHAR, year BIGINT, subject VARCHAR, message VARCHAR
);
