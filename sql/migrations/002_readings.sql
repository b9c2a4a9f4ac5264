-- How each table was read, and the row or the page of a field that runs down the page.
CREATE TABLE audit.readings (source_id BIGINT, aspect VARCHAR, value VARCHAR, origin VARCHAR);

ALTER TABLE audit.source_columns ADD COLUMN field_row BIGINT;
ALTER TABLE audit.source_columns ADD COLUMN place VARCHAR;
