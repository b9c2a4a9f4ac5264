-- How each table was read, and the row or the page of a field that runs down the page.
CREATE TABLE audit.readings (source_id BIGINT, aspect VARCHAR, value VARCHAR, origin VARCHAR);

ALTER TABLE audit.source_columns ADD COLUMN field_row BIGINT;
ALTER TABLE audit.source_columns ADD COLUMN place VARCHAR;

-- What lets a run calculate only what it touched.
ALTER TABLE audit.runs ADD COLUMN calculation VARCHAR;
ALTER TABLE audit.runs ADD COLUMN recalculated BIGINT;

CREATE TABLE audit.standing_findings (
    severity VARCHAR, code VARCHAR, input VARCHAR, source_id BIGINT, "row" BIGINT, field VARCHAR, company_id VARCHAR,
    year BIGINT, subject VARCHAR, message VARCHAR, about_blank BOOLEAN, file VARCHAR
);
