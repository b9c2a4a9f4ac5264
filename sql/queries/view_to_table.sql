-- Replace a view with a table of its rows.
CREATE TABLE {schema}.{name}_table AS FROM {schema}.{name};
DROP VIEW {schema}.{name};
ALTER TABLE {schema}.{name}_table RENAME TO {name};
COMMENT ON TABLE {schema}.{name} IS 'Written by dtaflow.';
